"""Episodes of atrial fibrillation against the rhythm marks of MIT-BIH."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, merged, overlap
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases.afdb import rhythm_marks
from ecgfast.datasets.databases.mitdb import RECORDS
from ecgfast.io import read
from ecgfast.qrs._shared import prepared_leads
from ecgfast.rhythm import RhythmModel
from ecgfast.rhythm._shared import AfModel, classify_rhythm_from, find_beats
from ecgfast.studies.findings import Findings, Table

_QUICK_RECORDS = ("100", "202")
_LENGTH_EDGES = (0, 10, 30, 120, np.inf)
_LENGTH_NAMES = ("under 10 s", "10 to 30 s", "30 s to 2 min", "over 2 min")


@dataclass(frozen=True)
class Compared:
    """For each episode of a record, its seconds, and those that the other side calls AF too."""

    marked: NDArray[np.float64]
    found: NDArray[np.float64]
    in_flutter: float  # seconds of the episodes that were found
    seconds: float


def compared(record: Path, found: Spans, length: int, fs: float) -> Compared:
    starts, names = rhythm_marks(record)
    spans = np.minimum(np.column_stack((starts, np.append(starts[1:], length))), length)
    marked, flutter = (merged(spans[names == name]) for name in ("(AFIB", "(AFL"))
    in_flutter = float(overlap(flutter, *found.T).sum())
    return Compared(overlaps(marked, found) / fs, overlaps(found, marked) / fs, in_flutter / fs, length / fs)


def overlaps(spans: NDArray[np.int64], others: NDArray[np.int64]) -> NDArray[np.float64]:
    """For each span, its length and how much of it lies in `others`."""
    return np.column_stack((spans[:, 1] - spans[:, 0], overlap(others, *spans.T)))


def scored(title: str, records: Sequence[Compared]) -> Findings:
    marked = np.concatenate([record.marked for record in records])
    found = np.concatenate([record.found for record in records])
    by_length = [(_of_length(marked, *ends), _of_length(found, *ends)) for ends in pairwise(_LENGTH_EDGES)]
    rows = [
        [name, *_agreement(ours), *_agreement(theirs)]
        for name, (ours, theirs) in zip((*_LENGTH_NAMES, "all"), (*by_length, (marked, found)), strict=True)
    ]
    seconds, shared = found.sum(axis=0)
    short, hit, _ = _agreement(by_length[1][0])
    figures = {
        "af_sensitivity": _agreement(marked)[2],
        "af_precision": _agreement(found)[2],
        "af_precision_without_flutter": _percent(shared, seconds - sum(each.in_flutter for each in records)),
        "af_short_episodes_hit": _percent(hit, short),
    }
    note = (
        "Se and +P are shares of time; an episode is hit, or true, if any of it overlaps. Flutter is not AF; "
        f"with its time left out, +P is {figures['af_precision_without_flutter']:.1f}."
    )
    columns = ["length", "marked", "hit", "Se", "found", "true", "+P"]
    return Findings(
        [Table(f"AF episodes in {title}, {len(records)} records", columns, rows, note, 1)], figures
    )


def evaluate_episodes(
    data: PathLike | None,
    model: RhythmModel,
    af_model: AfModel | None = None,
    *,
    n_leads: int = 1,
    speed: float = 1,
    quick: bool = False,
    n_jobs: int | None = None,
) -> Findings:
    """With a `speed`, the records are read as if sampled that much faster; seconds stay the original's."""
    folder, names = database_folder("mitdb", data), _QUICK_RECORDS if quick else RECORDS
    compare = partial(_compare, model, af_model, n_leads, speed)
    records, burdens = zip(*ordered_map(compare, [folder / name for name in names], n_jobs), strict=True)
    found = scored(f"MIT-BIH ({'first lead' if n_leads == 1 else 'both leads'})", records)
    rows = [
        [name, 100 * record.marked[:, 0].sum() / record.seconds, 100 * burden]
        for name, record, burden in zip(names, records, burdens, strict=True)
        if len(record.marked) or len(record.found)
    ]
    table = Table("AF burden (%) where there is any", ["record", "marked", "found"], rows, digits=1)
    return Findings([*found.tables, table], found.figures)


def _compare(
    model: RhythmModel, af_model: AfModel | None, n_leads: int, speed: float, path: Path
) -> tuple[Compared, float]:
    record = read(path)
    found = find_beats(*prepared_leads(record.signal[:, :n_leads], speed * record.fs))
    rhythm = classify_rhythm_from(found, model, af_model)
    return compared(path, rhythm.af_episodes, len(record.signal), record.fs), rhythm.af_burden


def _of_length(episodes: NDArray[np.float64], least: float, limit: float) -> NDArray[np.float64]:
    seconds = np.rint(episodes[:, 0])
    return episodes[(seconds >= least) & (seconds < limit)]


def _agreement(episodes: NDArray[np.float64]) -> tuple[int, int, float]:
    seconds, shared = episodes.sum(axis=0)
    return len(episodes), int(np.count_nonzero(episodes[:, 1])), _percent(shared, seconds)


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else np.nan
