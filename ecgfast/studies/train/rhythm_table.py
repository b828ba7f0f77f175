"""The features of the Challenge 2017 records, and the Challenge's score."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import MissingDataError
from ecgfast._base.scores import Counts
from ecgfast._base.storage import PathLike
from ecgfast._base.threads import ordered_map
from ecgfast.datasets.databases.cinc2017 import labelled_records
from ecgfast.io import read
from ecgfast.qrs._shared import PreparedLead
from ecgfast.rhythm import CLASSES, rhythm_features
from ecgfast.rhythm._shared import can_be_judged, find_beats, measured_windows, model_features
from ecgfast.search import ConfusionScorer

_QUICK_A_CLASS = 30
_FEWEST_A_CLASS = 10
SCORE_COLUMNS = (*CLASSES, "score")


@dataclass(frozen=True)
class FeatureTable:
    """A row for each record. `classes` are positions in CLASSES; `judged` is false with too few beats."""

    names: tuple[str, ...]
    rows: NDArray[np.float64]
    classes: NDArray[np.intp]
    judged: NDArray[np.bool_]

    def take(self, records: NDArray[Any]) -> "FeatureTable":
        return FeatureTable(self.names, self.rows[records], self.classes[records], self.judged[records])

    def columns(self, names: Sequence[str]) -> NDArray[np.float64]:
        return self.rows[:, [self.names.index(name) for name in names]]


def feature_table(
    data: PathLike | None, *, extended: bool, quick: bool = False, n_jobs: int | None = None
) -> FeatureTable:
    """The paper's forty features, or with `extended` all that the shipped model may choose from."""
    paths, labels = labelled_records(data)
    classes = np.array([CLASSES.index(label) for label in labels])
    if np.bincount(classes, minlength=len(CLASSES)).min() < _FEWEST_A_CLASS:
        raise MissingDataError(
            f"cinc2017 has fewer than {_FEWEST_A_CLASS} records of some class; run: ecgfast fetch cinc2017"
        )
    chosen = np.arange(len(paths))
    if quick:
        chosen = np.concatenate([chosen[classes == k][:_QUICK_A_CLASS] for k in range(len(CLASSES))])
    measured = list(ordered_map(partial(_measure, extended), [paths[i] for i in chosen], n_jobs))
    names = tuple(next(features for features in measured if features))
    rows = np.array([[features.get(name, np.nan) for name in names] for features in measured])
    return FeatureTable(names, rows, classes[chosen], np.array([bool(features) for features in measured]))


def _measure(extended: bool, path: Path) -> dict[str, float]:
    record = read(path)
    x, fs = record.signal[:, 0], record.fs
    return offered_features(x, fs) if extended else rhythm_features(x, fs)


def offered_features(x: NDArray[Any], fs: float) -> dict[str, float]:
    """What `classify_rhythm` measures on a single window; nothing if that has too few beats."""
    strip, labels = next(measured_windows(find_beats(PreparedLead(x, fs)), np.array([0, len(x)])))
    return model_features(strip, labels) if can_be_judged(strip) else {}


def confusion(true: NDArray[np.intp], predicted: NDArray[np.intp]) -> NDArray[np.intp]:
    size = len(CLASSES)
    return np.bincount(true * size + predicted, minlength=size * size).reshape(size, size)


def f1_scores(matrix: NDArray[Any]) -> list[float]:
    """The F1 of each class, then the Challenge's score: their mean without "noisy"."""
    f1 = Counts.by_class(matrix).f1(empty=0)
    return [*f1.tolist(), float(f1[:3].mean())]


def _challenge_score(matrix: NDArray[Any]) -> float:
    return f1_scores(matrix)[-1]


CHALLENGE_SCORER = ConfusionScorer(_challenge_score)
