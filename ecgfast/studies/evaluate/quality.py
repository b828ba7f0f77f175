"""Scores of a quality model: on set A by nested cross-validation, and on other recorders."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedKFold

from ecgfast._base.storage import PathLike
from ecgfast.datasets._shared import database_folder
from ecgfast.datasets.databases import cinc2017, ludb, mitdb, nstdb
from ecgfast.io import read
from ecgfast.quality import Quality, QualityModel, assess_quality
from ecgfast.quality._shared import judges
from ecgfast.record import Record
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.quality import QUICK_EVERY, GradedWindows, fit_window_judge, graded_windows
from ecgfast.studies.train.quality_mixtures import TRAINING_RECORDS
from ecgfast.studies.train.quality_noise import TRAINING_NOISE_SECONDS

_OUTER_FOLDS, _REPEATS = 5, 5


class Rates(NamedTuple):
    """Percentages; an unacceptable record is a positive."""

    accuracy: float
    sensitivity: float
    specificity: float

    @classmethod
    def of(cls, acceptable: NDArray[np.bool_], accepted: NDArray[np.bool_]) -> "Rates":
        right = accepted == acceptable
        return cls(*(100 * float(part.mean()) for part in (right, right[~acceptable], right[acceptable])))


def evaluate_quality(
    data: PathLike | None = None, *, model: PathLike | None = None, quick: bool = False, seed: int = 0
) -> Findings:
    loaded, every = QualityModel(*judges(model)), QUICK_EVERY if quick else 1
    lead_judge, window_judge = judges(loaded)
    windows = graded_windows(lead_judge, data, every)
    repeats = np.array([_nested(windows, seed + repeat) for repeat in range(1 if quick else _REPEATS)])
    nested = Rates(*repeats.mean(axis=0))
    lowest, highest = repeats[:, 0].min(), repeats[:, 0].max()
    set_a = Table(
        f"Challenge 2011 set A, {len(windows.acceptable)} graded records (%)",
        ("", *Rates._fields),
        [
            ("the rule on lost leads alone", *Rates.of(windows.acceptable, ~windows.lost_lead)),
            ("nested cross-validation", *nested),
            (
                "the model, on its training data",
                *Rates.of(windows.acceptable, windows.verdicts(window_judge)),
            ),
        ],
        "Sensitivity is the share of unacceptable records found. The nested figures are means over "
        f"{len(repeats)} x {_OUTER_FOLDS} folds; accuracy runs from {lowest:.2f} to {highest:.2f}.",
    )
    rows = [
        row for rows in (_holter, _resting, _noise_stress, _handheld) for row in rows(loaded, data, every)
    ]
    others = Table(
        "Other recorders: accepted (%)",
        ("", "windows", "of windows", "of lead windows", "of records"),
        rows,
        "None of these records was trained on, nor this part of the added noise.",
        digits=1,
    )
    return Findings(
        [set_a, others], {"nested": nested._asdict(), "windows": {row[0]: row[2] for row in rows}}
    )


def _nested(windows: GradedWindows, seed: int) -> Rates:
    """The lead network never saw set A; the window judge and its penalty are fitted anew in each fold."""
    accepted = np.empty_like(windows.acceptable)
    folds = StratifiedKFold(_OUTER_FOLDS, shuffle=True, random_state=seed)
    for train, test in folds.split(windows.features, windows.acceptable):
        accepted[test] = windows[test].verdicts(fit_window_judge(windows[train], seed))
    return Rates.of(windows.acceptable, accepted)


def _assess(record: Record, model: QualityModel) -> Quality:
    return assess_quality(record.signal, record.fs, model)


def _row(name: str, results: list[Quality], chosen: list[NDArray[np.bool_]] | None = None) -> tuple[Any, ...]:
    """Shares over whole records, or over the `chosen` windows of each."""
    rows = slice(None) if chosen is None else np.concatenate(chosen)
    windows = np.concatenate([result.window_acceptable for result in results])[rows]
    leads = np.concatenate([result.usable for result in results])[rows]
    records = 100 * np.mean([result.acceptable for result in results]) if chosen is None else None
    return name, len(windows), 100 * windows.mean(), 100 * leads.mean(), records


def _holter(model: QualityModel, data: PathLike | None, every: int) -> Iterator[tuple[Any, ...]]:
    results, noisy = [], []
    for name in [name for name in mitdb.RECORDS if name not in TRAINING_RECORDS][::every]:
        path = database_folder("mitdb", data) / name
        record = read(path)
        results.append(_assess(record, model))
        marked = nstdb.marked_noisy(path, len(record)).any(axis=1)
        noisy.append(np.logical_or.reduceat(marked, results[-1].windows[:, 0]))
    yield _row("MIT-BIH, all", results)
    yield _row("MIT-BIH, no noise marked", results, [~marked for marked in noisy])


def _resting(model: QualityModel, data: PathLike | None, every: int) -> Iterator[tuple[Any, ...]]:
    folder = database_folder("ludb", data)
    yield _row("LUDB", [_assess(read(folder / str(number)), model) for number in ludb.TEST_HALF[::every]])


def _noise_stress(model: QualityModel, data: PathLike | None, every: int) -> Iterator[tuple[Any, ...]]:
    for decibels in nstdb.DECIBELS:
        results = [
            _assess(nstdb.stress_record(source, decibels, data), model) for source in nstdb.SOURCES[::every]
        ]
        starts = [result.windows[:, 0] / nstdb.FS for result in results]
        unseen = [nstdb.has_added_noise(start) & (start >= TRAINING_NOISE_SECONDS) for start in starts]
        yield _row(f"motion noise, {decibels} dB", results, unseen)


def _handheld(model: QualityModel, data: PathLike | None, every: int) -> Iterator[tuple[Any, ...]]:
    paths, labels = cinc2017.labelled_records(data)
    for label in ("normal", "af", "other", "noisy"):
        chosen = np.flatnonzero(labels == label)[:: every**2]
        yield _row(f"Challenge 2017, {label}", [_assess(read(paths[index]), model) for index in chosen])
