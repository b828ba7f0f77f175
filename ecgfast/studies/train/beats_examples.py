"""Labelled feature rows for the beat model, from every view of some MIT-BIH records."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.beats import relative_features
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.datasets.databases.nstdb import noise_record
from ecgfast.io import read
from ecgfast.studies.train.beats_views import views

_SAME_PATIENT = {"202": "201"}


@dataclass(frozen=True)
class Examples:
    rows: NDArray[np.float32]
    labels: NDArray[np.str_]
    patients: NDArray[np.str_]
    kinds: NDArray[np.str_]


def noise_bank(data: PathLike | None, lead: int) -> NDArray[np.float32]:
    """Baseline wander, electrode motion and muscle noise as columns of unit SD."""
    noise = np.stack([noise_record(kind, data)[:, lead] for kind in ("bw", "em", "ma")], axis=1)
    return ((noise - noise.mean(axis=0)) / noise.std(axis=0)).astype(np.float32)


def collect_examples(
    records: Sequence[str], data: PathLike | None, *, seed: int, quick: bool, n_jobs: int
) -> Examples:
    folder, noise = database_folder("mitdb", data), noise_bank(data, 0)

    def of_record(name: str) -> list[Examples]:
        signal = read(folder / name).signal.astype(np.float32)
        rng = np.random.default_rng((seed, int(name)))
        parts = []
        for view in views(signal, reference_beats(folder / name), noise, rng, quick=quick):
            rows = relative_features(view.lead, view.fs, view.peaks)
            readable = np.isfinite(rows[:, 0])
            patients, kinds = (
                np.full(readable.sum(), tag) for tag in (_SAME_PATIENT.get(name, name), view.kind)
            )
            parts.append(Examples(rows[readable], view.labels[readable], patients, kinds))
        return parts

    parts = [part for record in ordered_map(of_record, records, n_jobs) for part in record]
    return Examples(
        *(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Examples))
    )
