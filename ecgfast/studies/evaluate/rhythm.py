"""The rhythm classifier's score and calibration on the Challenge 2017 records."""

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedKFold

from ecgfast.rhythm import CLASSES, RhythmModel
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.rhythm import fit_model
from ecgfast.studies.train.rhythm_table import AF_ODDS, SCORE_COLUMNS, FeatureTable, confusion, f1_scores

_CONFIDENCE_EDGES = (0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


def evaluate_recipe(
    table: FeatureTable,
    noise: list[dict[str, float]],
    *,
    quick: bool = False,
    n_jobs: int | None = None,
    seed: int = 0,
) -> Findings:
    """Nested cross-validation: the whole training recipe runs anew without each outer fold."""
    scores = np.empty((len(table.rows), len(CLASSES)))
    folds = list(
        StratifiedKFold(2 if quick else 5, shuffle=True, random_state=seed).split(scores, table.classes)
    )
    for train, test in folds:
        model = fit_model(table.take(train), noise, quick=quick, n_jobs=n_jobs, seed=seed)
        scores[test] = _scores(model, table.take(test))
    parts = {f"fold {number}": test for number, (_, test) in enumerate(folds, 1)}
    parts["every third"] = np.arange(0, len(scores), 3)
    note = (
        "Each fold is scored by a model whose limits, search, SVM and calibration never saw it. "
        "Every third record was also kept out of the features' design and the AF model's training."
    )
    return _findings("F1 on outer folds", table.classes, scores, parts, note)


def evaluate_model(table: FeatureTable, model: RhythmModel) -> Findings:
    note = "The model as it is. On records that it was trained on, these figures are far too high."
    return _findings("F1 of the model", table.classes, _scores(model, table), {}, note)


def _scores(model: RhythmModel, table: FeatureTable) -> NDArray[np.float64]:
    scores = model._scores(table.columns(model.features), table.judged)
    return model._heeding(scores, np.nan_to_num(table.columns([AF_ODDS])[:, 0]))[0]


def _findings(
    title: str,
    classes: NDArray[np.intp],
    scores: NDArray[np.float64],
    parts: dict[str, NDArray[np.intp]],
    note: str,
) -> Findings:
    predicted = scores.argmax(axis=1)
    matrix = confusion(classes, predicted)
    rows = [[name, *f1_scores(confusion(classes[part], predicted[part]))] for name, part in parts.items()]
    reliability, error = _reliability(scores.max(axis=1), predicted == classes)
    tables = [
        Table(
            f"{title}, {len(classes):,} Challenge 2017 records",
            ["records", *SCORE_COLUMNS],
            [*rows, ["all", *f1_scores(matrix)]],
            f"The score is the mean F1 of normal, af and other. {note}",
            digits=3,
        ),
        Table(
            "Confusion",
            ["true, predicted", *CLASSES],
            [[c, *row] for c, row in zip(CLASSES, matrix, strict=True)],
        ),
        reliability,
    ]
    figures = dict(zip(SCORE_COLUMNS, f1_scores(matrix), strict=True))
    return Findings(
        tables, {"records": len(classes), "f1": figures, "confusion": matrix, "calibration_error": error}
    )


def _reliability(confidence: NDArray[np.float64], right: NDArray[np.bool_]) -> tuple[Table, float]:
    bins = np.digitize(confidence, _CONFIDENCE_EDGES[1:-1])
    rows, error = [], 0.0
    for number in np.unique(bins):
        members = bins == number
        claimed, found = confidence[members].mean(), right[members].mean()
        error += float(abs(claimed - found) * members.mean())
        span = f"{_CONFIDENCE_EDGES[number]:.2f} to {_CONFIDENCE_EDGES[number + 1]:.2f}"
        rows.append([span, int(members.sum()), claimed, found])
    columns = ["winning score", "records", "mean score", "share right"]
    return Table("Calibration", columns, rows, f"Expected calibration error: {error:.3f}.", digits=3), error
