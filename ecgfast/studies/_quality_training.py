"""Training of the quality model: the lead network on generated mixtures, the window judge on set A."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from ecgfast._storage import PathLike
from ecgfast.datasets._cinc2011 import graded_records
from ecgfast.quality._features import window_features
from ecgfast.quality._measures import measure
from ecgfast.quality._model import CAUSES, LeadJudge, QualityModel, WindowJudge, chance
from ecgfast.quality._verdicts import bounded_margins, has_lead_fall, judge_leads
from ecgfast.studies._network_fit import NetworkTrainer, softmax
from ecgfast.studies._quality_mixtures import Examples, mixed_examples

QUICK_EVERY = 8  # a quick run takes one record in so many
_STRIPS, _QUICK_STRIPS = 60_000, 500
_WIDTHS = (64, 32, 16)
_EPOCHS = 40
_CAUSE_WEIGHT = 0.3
_INVERSE_PENALTIES = (0.003, 0.01, 0.03, 0.1, 0.3, 1)
_INNER_FOLDS = 4


@dataclass(frozen=True)
class GradedWindows:
    """The graded records of set A, as the window judge sees them."""

    features: NDArray[np.float32]
    lead_margins: NDArray[np.float32]
    lead_fall: NDArray[np.bool_]
    acceptable: NDArray[np.bool_]

    def __getitem__(self, rows: NDArray[np.intp]) -> "GradedWindows":
        return GradedWindows(*(column[rows] for column in vars(self).values()))

    def verdicts(self, judge: WindowJudge) -> NDArray[np.bool_]:
        return bounded_margins(judge(self.features), self.lead_margins, self.lead_fall) >= 0


def train_quality(data: PathLike | None = None, *, quick: bool = False, seed: int = 0) -> QualityModel:
    every = QUICK_EVERY if quick else 1
    lead_judge = fit_lead_judge(mixed_examples(_QUICK_STRIPS if quick else _STRIPS, data, seed, every), seed)
    return QualityModel(lead_judge, fit_window_judge(graded_windows(lead_judge, data, every), seed))


def fit_lead_judge(examples: Examples, seed: int) -> LeadJudge:
    """Cross-entropy on being usable, and on the cause where a strip is not."""
    centre, scale = examples.features.mean(axis=0), examples.features.std(axis=0) + np.float32(1e-3)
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
            rows.append((window_features(measures, margins), margins, has_lead_fall(measures), [acceptable]))
    return GradedWindows(*map(np.concatenate, zip(*rows, strict=True)))


def fit_window_judge(windows: GradedWindows, seed: int) -> WindowJudge:
    """A logistic regression on the records without lead fall, its penalty chosen by cross-validation."""
    rest = windows[np.flatnonzero(~windows.lead_fall)]
    search = GridSearchCV(
        Pipeline([("scale", StandardScaler()), ("fit", LogisticRegression(max_iter=1000))]),
        {"fit__C": _INVERSE_PENALTIES},
        scoring="neg_log_loss",
        cv=StratifiedKFold(_INNER_FOLDS, shuffle=True, random_state=seed),
    )
    scaler, regression = search.fit(rest.features.astype(float), rest.acceptable).best_estimator_
    weights = regression.coef_[0] / scaler.scale_
    return WindowJudge(weights, float(regression.intercept_[0] - weights @ scaler.mean_))
