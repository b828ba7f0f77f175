"""The cuckoo-search paper's Table 1: forty features, with libsvm's defaults and with tuned settings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import StratifiedKFold

from ecgfast.rhythm import CLASSES
from ecgfast.search import CuckooSearch, Log2Range, SVMSearchCV
from ecgfast.studies.findings import Findings, Table
from ecgfast.studies.train.rhythm_table import (
    CHALLENGE_SCORER,
    SCORE_COLUMNS,
    FeatureTable,
    confusion,
    f1_scores,
)
from ecgfast.svm import SVC

_DEFAULTS = {"C": 1.0, "gamma": 1 / 40}
_SPACE = {
    "C": Log2Range(-1, 5),
    "class_weight": dict.fromkeys(range(len(CLASSES)), Log2Range(-0.5, 1)),
}
_GAMMAS = {"standard": Log2Range(-8.5, -4), "range": Log2Range(-2, 2.5)}  # by the features' scaling
_PAPER = {
    "defaults": (0.911, 0.826, 0.728, 0.852, 0.822),
    "tuned": (0.921, 0.835, 0.739, 0.870, 0.832),
    "hidden": (0.914, 0.805, 0.691, 0.737, 0.803),
}
_Folds = Sequence[tuple[NDArray[np.intp], NDArray[np.intp]]]


def reproduce_rhythm(
    table: FeatureTable, *, quick: bool = False, n_jobs: int | None = None, seed: int = 0
) -> tuple[Findings, SVMSearchCV]:
    """Also returns the search of the paper's protocol."""
    search = tuned_search(table, "standard", quick, n_jobs, seed)
    folds = search.cv
    outer = _folds(table, 2 if quick else 5, seed)
    inner = [table.take(train) for train, _ in outer]
    chosen = [
        _search(part, _folds(part, 3, seed), "standard", quick, n_jobs, seed).best_params_ for part in inner
    ]
    scores = {
        "defaults": _fold_scores(table, folds, [_DEFAULTS] * len(folds), n_jobs),
        "tuned": _fold_scores(table, folds, [search.best_params_] * len(folds), n_jobs),
        "nested": _fold_scores(table, outer, chosen, n_jobs),
    }
    means = {name: rows.mean(axis=0) for name, rows in scores.items()}
    tables = [
        _fold_table("Table 1, left: F1 with libsvm's defaults", scores["defaults"], "C = 1, gamma = 1/40."),
        _fold_table(
            "Table 1, right: F1 after cuckoo search", scores["tuned"], _settings(search.best_params_)
        ),
        _comparison(means, len(table.rows)),
    ]
    figures = {name: dict(zip(SCORE_COLUMNS, row, strict=True)) for name, row in means.items()}
    return Findings(tables, {"records": len(table.rows), **figures, "settings": search.best_params_}), search


def tuned_search(
    table: FeatureTable, scaling: str, quick: bool, n_jobs: int | None, seed: int
) -> SVMSearchCV:
    return _search(table, _folds(table, 3 if quick else 10, seed), scaling, quick, n_jobs, seed)


def _folds(table: FeatureTable, count: int, seed: int) -> _Folds:
    return list(StratifiedKFold(count, shuffle=True, random_state=seed).split(table.rows, table.classes))


def _search(
    table: FeatureTable, folds: _Folds, scaling: str, quick: bool, n_jobs: int | None, seed: int
) -> SVMSearchCV:
    return SVMSearchCV(
        SVC(scaling=scaling),
        _SPACE | {"gamma": _GAMMAS[scaling]},
        strategy=CuckooSearch(nests=4, generations=2) if quick else CuckooSearch(nests=10, generations=10),
        scoring=CHALLENGE_SCORER,
        cv=folds,
        refit=False,
        n_jobs=n_jobs,
        random_state=seed,
    ).fit(table.rows, table.classes)


def _fold_scores(
    table: FeatureTable, folds: _Folds, settings: Sequence[dict[str, Any]], n_jobs: int | None
) -> NDArray[np.float64]:
    scores = []
    for (train, test), arguments in zip(folds, settings, strict=True):
        svc = SVC(scaling="standard", n_jobs=n_jobs, **arguments).fit(table.rows[train], table.classes[train])
        scores.append(f1_scores(confusion(table.classes[test], svc.predict(table.rows[test]))))
    return np.array(scores)


def _fold_table(title: str, scores: NDArray[np.float64], note: str) -> Table:
    rows: list[list[Any]] = [[number, *row] for number, row in enumerate(scores, 1)]
    rows += [["mean", *scores.mean(axis=0)], ["SD", *scores.std(axis=0, ddof=1)]]
    return Table(title, ["fold", *SCORE_COLUMNS], rows, note, digits=3)


def _settings(params: dict[str, Any]) -> str:
    weights = ", ".join(f"{CLASSES[k]} {weight:.2f}" for k, weight in params["class_weight"].items())
    return f"C = {params['C']:.3g}, gamma = {params['gamma']:.3g}; weights: {weights}."


def _comparison(means: dict[str, NDArray[np.float64]], records: int) -> Table:
    rows = [
        ["defaults: paper", *_PAPER["defaults"]],
        ["defaults: ours", *means["defaults"]],
        ["tuned on the scored folds: paper", *_PAPER["tuned"]],
        ["tuned on the scored folds: ours", *means["tuned"]],
        ["unseen: paper, hidden test set", *_PAPER["hidden"]],
        ["unseen: ours, outer folds", *means["nested"]],
    ]
    note = (
        "The score is the mean F1 of normal, af and other. The paper does not say which version of the "
        f"labels it used; ours are version 3. We used {records:,} records, and the paper 8,528. Scores tuned "
        "on the scored folds were picked by the search, and are optimistic."
    )
    return Table("The paper's figures beside ours", ["protocol", *SCORE_COLUMNS], rows, note, digits=3)
