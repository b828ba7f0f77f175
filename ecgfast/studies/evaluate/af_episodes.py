"""Episodes of atrial fibrillation against the rhythm marks of MIT-BIH."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import overlap
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.mitdb import RECORDS, reference_beats
from ecgfast.io import read
from ecgfast.rhythm import RhythmModel, classify_rhythm
from ecgfast.studies.findings import Findings, Table

_QUICK_RECORDS = ("100", "202")
_LENGTH_EDGES = (0, 30, 120, np.inf)
_LENGTH_NAMES = ("under 30 s", "30 s to 2 min", "over 2 min")


@dataclass(frozen=True)
class _Overlaps:
    """For each episode of a record, its seconds, and those that the other side calls AF too."""

    reference: NDArray[np.float64]
    found: NDArray[np.float64]
    seconds: float
    burden: float


def evaluate_episodes(
    data: PathLike | None, model: RhythmModel, *, quick: bool = False, n_jobs: int | None = None
) -> Findings:
    folder, names = database_folder("mitdb", data), _QUICK_RECORDS if quick else RECORDS
    records = list(ordered_map(partial(_compare, model), [folder / name for name in names], n_jobs))
    reference = np.concatenate([record.reference for record in records])
    found = np.concatenate([record.found for record in records])
    rows = [
        [name, *_agreement(_of_length(reference, *limits)), *_agreement(_of_length(found, *limits))]
        for name, limits in zip(_LENGTH_NAMES, pairwise(_LENGTH_EDGES), strict=True)
    ]
    rows.append(["all", *_agreement(reference), *_agreement(found)])
    burdens = [
        [name, 100 * record.reference[:, 0].sum() / record.seconds, 100 * record.burden]
        for name, record in zip(names, records, strict=True)
        if len(record.reference) or len(record.found)
    ]
    note = (
        f"{len(names)} records, first channel. Se and +P are shares of time; an episode is hit, or true, if "
        "any of it overlaps. Flutter is not AF. No rhythm mark of MIT-BIH was used in training."
    )
    columns = ["length", "marked", "hit", "Se", "found", "true", "+P"]
    tables = [
        Table("AF episodes in MIT-BIH, by duration", columns, rows, note, digits=1),
        Table("AF burden (%) where there is any", ["record", "marked", "found"], burdens, digits=1),
    ]
    return Findings(
        tables, {"af_sensitivity": _agreement(reference)[2], "af_precision": _agreement(found)[2]}
    )


def _compare(model: RhythmModel, path: Path) -> _Overlaps:
    record = read(path)
    x = record.signal[:, 0]
    rhythm = classify_rhythm(x, record.fs, model)
    marked, found = np.minimum(reference_beats(path, fs=record.fs).af_spans, len(x)), rhythm.af_episodes
    return _Overlaps(
        overlaps(marked, found) / record.fs,
        overlaps(found, marked) / record.fs,
        len(x) / record.fs,
        rhythm.af_burden,
    )


def overlaps(spans: NDArray[np.int64], others: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each span, its length and how much of it lies in `others`."""
    return np.column_stack((spans[:, 1] - spans[:, 0], overlap(others, *spans.T)))


def _of_length(episodes: NDArray[np.float64], least: float, limit: float) -> NDArray[np.float64]:
    seconds = np.rint(episodes[:, 0])
    return episodes[(seconds >= least) & (seconds < limit)]


def _agreement(episodes: NDArray[np.float64]) -> tuple[int, int, float]:
    seconds, shared = episodes.sum(axis=0)
    return len(episodes), int(np.count_nonzero(episodes[:, 1])), 100 * shared / seconds if seconds else np.nan
