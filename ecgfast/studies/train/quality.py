"""Training of the quality model: the lead network on generated mixtures, the window judge on set A."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from sklearn.model_selection import StratifiedKFold

from ecgfast._base.storage import PathLike
from ecgfast.datasets.databases.cinc2011 import graded_records
from ecgfast.quality import QualityModel
from ecgfast.quality._shared import (
    CAUSES,
    LeadJudge,
    WindowJudge,
    bounded_margins,
    chance,
    has_lost_lead,
    judge_leads,
    measure,
    window_features,
)
from ecgfast.studies.train.network import NetworkTrainer, softmax
from ecgfast.studies.train.quality_mixtures import Examples, mixed_examples

QUICK_EVERY = 8  # a quick run takes one record in so many
_STRIPS, _QUICK_STRIPS = 60_000, 500
_WIDTHS = (64, 32, 16)
_EPOCHS = 40
_CAUSE_WEIGHT = 0.3
_PENALTIES = (1, 3, 10, 30, 100)
_SMALLEST_SCALE = 1e-3  # for a feature that hardly varies
_INNER_FOLDS = 4


@dataclass(frozen=True)
class GradedWindows:
    """The graded records of set A, as the window judge sees them."""

    features: NDArray[np.float32]
    lead_margins: NDArray[np.float32]
    lost_lead: NDArray[np.bool_]
    acceptable: NDArray[np.bool_]

    def __getitem__(self, rows: NDArray[np.intp]) -> "GradedWindows":
        return GradedWindows(*(column[rows] for column in vars(self).values()))

    def verdicts(self, judge: WindowJudge) -> NDArray[np.bool_]:
        return bounded_margins(judge(self.features), self.lead_margins, self.lost_lead) >= 0


def train_quality(data: PathLike | None = None, *, quick: bool = False, seed: int = 0) -> QualityModel:
    every = QUICK_EVERY if quick else 1
    lead_judge = fit_lead_judge(mixed_examples(_QUICK_STRIPS if quick else _STRIPS, data, seed, every), seed)
    return QualityModel(lead_judge, fit_window_judge(graded_windows(lead_judge, data, every), seed))


def fit_lead_judge(examples: Examples, seed: int) -> LeadJudge:
    """Cross-entropy on being usable, and on the cause where a strip is not."""
    centre, scale = examples.features.mean(axis=0), examples.features.std(axis=0) + _SMALLEST_SCALE
    trainer = NetworkTrainer((len(centre), *_WIDTHS), np.random.default_rng(seed), rate=4e-3, decay=0.1)

    def gradient(outputs: NDArray[np.float32], rows: NDArray[np.intp]) -> NDArray[np.float32]:
        spoiled = examples.spoiled[rows, np.newaxis]
        error = np.zeros_like(outputs)
        error[:, :1] = chance(outputs[:, :1]) - (1 - spoiled)
        error[:, CAUSES] = (softmax(outputs[:, CAUSES]) - examples.causes[rows]) * _CAUSE_WEIGHT * spoiled
        return error

    inputs = (examples.features - centre) / scale
    for epoch in range(_EPOCHS):
        trainer.epoch(inputs, gradient, epoch / _EPOCHS)
    stored = trainer.network.to_arrays("")  # at the precision of a model file, so that saving changes nothing
    return LeadJudge(centre, scale, trainer.network.from_arrays(stored, ""))


def graded_windows(lead_judge: LeadJudge, data: PathLike | None, every: int) -> GradedWindows:
    rows = []
    for record, acceptable in graded_records(data, every):
        if acceptable is not None:
            measures = measure(record.signal, record.fs, np.array([0, len(record)]))
            margins = judge_leads(measures, lead_judge).margins
            rows.append((window_features(measures, margins), margins, has_lost_lead(measures), [acceptable]))
    return GradedWindows(*map(np.concatenate, zip(*rows, strict=True)))


def fit_window_judge(windows: GradedWindows, seed: int) -> WindowJudge:
    """Fit the records that have all their leads, with the penalty that cross-validation prefers."""
    rest = windows[np.flatnonzero(~windows.lost_lead)]
    splitter = StratifiedKFold(_INNER_FOLDS, shuffle=True, random_state=seed)
    folds = [(rest[train], rest[test]) for train, test in splitter.split(rest.features, rest.acceptable)]

    def held_out_loss(penalty: float) -> float:
        return sum(
            _log_loss(_regression(train, penalty)(test.features), test.acceptable) for train, test in folds
        )

    return _regression(rest, min(_PENALTIES, key=held_out_loss))


def _regression(windows: GradedWindows, penalty: float) -> WindowJudge:
    """A logistic regression in which no sign of trouble can raise a score; scikit-learn's has no bounds."""
    features = windows.features.astype(float)
    centre, scale = features.mean(axis=0), features.std(axis=0) + _SMALLEST_SCALE
    inputs = (features - centre) / scale

    def loss_and_gradient(parameters: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        weights = parameters[:-1]
        margins = inputs @ weights + parameters[-1]
        errors = chance(margins) - windows.acceptable
        loss = _log_loss(margins, windows.acceptable) + penalty * float(weights @ weights) / 2
        return loss, np.append(errors @ inputs + penalty * weights, errors.sum())

    bounds = [(None, 0)] * len(centre) + [(None, None)]
    best = minimize(loss_and_gradient, np.zeros(len(bounds)), jac=True, method="L-BFGS-B", bounds=bounds).x
    return WindowJudge(best[:-1] / scale, float(best[-1] - best[:-1] @ (centre / scale)))


def _log_loss(margins: NDArray[np.float64], acceptable: NDArray[np.bool_]) -> float:
    return float(np.logaddexp(0, np.where(acceptable, -margins, margins)).sum())
