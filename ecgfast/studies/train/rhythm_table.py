"""The features of the Challenge 2017 records, and the Challenge's score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
from ecgfast.rhythm._shared import (
    AF_MODELS,
    FEATURE_SET,
    MODEL_FEATURES,
    beat_odds,
    find_beats,
    strip_features,
)
from ecgfast.search import ConfusionScorer

_QUICK_A_CLASS = 30
_FEWEST_A_CLASS = 10
_SPED_UP, _SPEEDS = (0.08, 0.3, 0.06, 0), (1.6, 2.6)  # the share of each class, and by how much
AF_ODDS = "af_odds"  # a column beside the features: the AF model's verdict
SCORE_COLUMNS = (*CLASSES, "score")


@dataclass(frozen=True)
class FeatureTable:
    """A row for each record. `classes` are positions in CLASSES; `judged` is false with too few beats.

    `faster` has the features of some records when sped up towards a newborn's pace, and NaN for the rest.
    """

    names: tuple[str, ...]
    rows: NDArray[np.float64]
    classes: NDArray[np.intp]
    judged: NDArray[np.bool_]
    faster: NDArray[np.float64]

    def take(self, records: NDArray[Any]) -> "FeatureTable":
        parts = (self.rows, self.classes, self.judged, self.faster)
        return FeatureTable(self.names, *(part[records] for part in parts))

    def with_faster(self, names: Sequence[str]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """Rows and classes, with the sped-up records added. At such a rate, a normal rhythm is "other"."""
        fast = replace(self, rows=self.faster).take(np.flatnonzero(~np.isnan(self.faster).all(axis=1)))
        classes = np.where(fast.classes == CLASSES.index("af"), fast.classes, CLASSES.index("other"))
        return np.vstack((self.columns(names), fast.columns(names))), np.append(self.classes, classes)

    def columns(self, names: Sequence[str]) -> NDArray[np.float64]:
        return self.rows[:, [self.names.index(name) for name in names]]


def feature_table(
    data: PathLike | None,
    *,
    feature_set: str | None,
    to_train: bool = False,
    quick: bool = False,
    n_jobs: int | None = None,
) -> FeatureTable:
    """All features of a model's set, or with None the paper's forty."""
    paths, labels = labelled_records(data)
    classes = np.array([CLASSES.index(label) for label in labels])
    if np.bincount(classes, minlength=len(CLASSES)).min() < _FEWEST_A_CLASS:
        raise MissingDataError(
            f"cinc2017 has fewer than {_FEWEST_A_CLASS} records of some class; run: ecgfast fetch cinc2017"
        )
    chosen = np.arange(len(paths))
    if quick:
        chosen = np.concatenate([chosen[classes == k][:_QUICK_A_CLASS] for k in range(len(CLASSES))])

    def measure(speeds: NDArray[np.float64]) -> list[dict[str, float]]:
        return list(ordered_map(lambda at: _measure(feature_set, paths[at], speeds[at]), chosen, n_jobs))

    rng, measured = np.random.default_rng(0), measure(np.ones(len(paths)))
    is_sped_up = to_train & (rng.random(len(paths)) < np.take(_SPED_UP, classes))
    names = tuple(next(features for features in measured if features))
    rows, faster = (
        np.array([[features.get(name, np.nan) for name in names] for features in part])
        for part in (measured, measure(is_sped_up * rng.uniform(*_SPEEDS, len(paths))))
    )
    return FeatureTable(names, rows, classes[chosen], np.array(list(map(bool, measured))), faster)


def _measure(feature_set: str | None, path: Path, speed: float) -> dict[str, float]:
    if not speed:
        return {}
    record = read(path)
    x, fs = record.signal[:, 0], speed * record.fs
    return offered_features(x, fs, feature_set) if feature_set else rhythm_features(x, fs)


def offered_features(x: NDArray[Any], fs: float, feature_set: str = FEATURE_SET) -> dict[str, float]:
    """What `classify_rhythm` measures on a single window; nothing if that has too few beats."""
    found, edges = find_beats(PreparedLead(x, fs)), np.array([0, len(x)])
    (row,), (is_judged,) = strip_features(found, edges, feature_set)
    if not is_judged:
        return {}
    features = dict(zip(MODEL_FEATURES, row.tolist(), strict=True))
    return features | {AF_ODDS: float(beat_odds(found, AF_MODELS.shipped)[0].mean())}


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
