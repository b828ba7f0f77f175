"""Labelled beats for the beat model, from every view of some annotated records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.beats import joint_features
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import ltafdb, ludb, svdb
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.datasets.databases.nstdb import noise_record
from ecgfast.io import read
from ecgfast.studies.train.beats_rhythms import Script, recorded_scripts
from ecgfast.studies.train.beats_views import KINDS, UNKNOWN, View, resting_views, views

_SAME_PATIENT = {"202": "201"}
_RESTING_PATIENTS = 1000  # added to the numbers of LUDB, which the other databases have too
_BORROWED = 10  # rhythms of other patients that each record's waves are set to


@dataclass(frozen=True)
class Examples:
    rows: NDArray[np.float32]
    labels: NDArray[np.str_]
    patients: NDArray[np.int64]
    kinds: NDArray[np.uint8]  # places in KINDS

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Examples":
        return Examples(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def chances(self, class_quotas: Mapping[str, float], kind_quotas: Sequence[float]) -> NDArray[np.float64]:
        """Of being drawn: the product of two quotas from each patient, so that none outweighs the rest."""
        is_of = [self.labels == label for label in class_quotas]
        classes = np.select(is_of, range(1, len(is_of) + 1))
        groups = (self.patients * (len(is_of) + 1) + classes) * len(KINDS) + self.kinds
        quotas = np.array([0, *class_quotas.values()])[classes] * np.array(kind_quotas)[self.kinds]
        return np.minimum(quotas / np.bincount(groups)[groups], 1)

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def patient_of(record: str) -> int:
    return int(_SAME_PATIENT.get(record, record))


def record_path(name: str, data: PathLike | None) -> Path:
    return database_folder("svdb" if name in svdb.TRAINING_RECORDS else "mitdb", data) / name


def noise_bank(data: PathLike | None, lead: int) -> NDArray[np.float32]:
    """Baseline wander, electrode motion and muscle noise as columns of unit SD."""
    noise = np.stack([noise_record(kind, data)[:, lead] for kind in ("bw", "em", "ma")], axis=1)
    return ((noise - noise.mean(axis=0)) / noise.std(axis=0)).astype(np.float32)


Features = Callable[[NDArray[Any], float, NDArray[np.int64]], NDArray[np.float32]]  # as `joint_features`


def _examples_of(patient: int, view: View, features: Features) -> Examples:
    rows = features(view.signal, view.fs, view.peaks)
    tags = np.full(len(rows), patient), np.full(len(rows), KINDS.index(view.kind), np.uint8)
    return Examples(rows, view.labels, *tags)[np.isfinite(rows[:, 0]) & (view.labels != UNKNOWN)]


def collect_examples(
    records: Sequence[str],
    data: PathLike | None,
    *,
    seed: int,
    quick: bool,
    n_jobs: int,
    features: Features = joint_features,
) -> Examples:
    paths = {name: record_path(name, data) for name in records}
    noise, scripts = _noise_and_scripts(data, np.random.default_rng(seed), quick)

    def of_record(name: str) -> Examples:
        rng = np.random.default_rng((seed, int(name)))
        borrowed = [scripts[index] for index in rng.permutation(len(scripts))[:_BORROWED]]
        seen = views(read(paths[name]), reference_beats(paths[name]), noise, borrowed, rng, quick=quick)
        return Examples.joined([_examples_of(patient_of(name), view, features) for view in seen])

    parts = list(ordered_map(of_record, records, n_jobs))
    for number in () if quick else ludb.TUNING_HALF:
        record, patient = read(database_folder("ludb", data) / str(number)), _RESTING_PATIENTS + number
        seen = resting_views(record, noise, np.random.default_rng((seed, patient)))
        parts += [_examples_of(patient, view, features) for view in seen]
    return Examples.joined(parts)


def _noise_and_scripts(
    data: PathLike | None, rng: np.random.Generator, quick: bool
) -> tuple[NDArray[np.float32], list[Script]]:
    noise, days = noise_bank(data, 0), [] if quick else ltafdb.records(data)
    noise = np.column_stack((noise, rng.standard_normal(len(noise), np.float32)))
    return noise, [script for day in days for script in recorded_scripts(ltafdb.intervals(day), rng)]
