"""The recipe of the shipped event model."""

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit

from ecgfast._base.storage import PathLike, atomic_path
from ecgfast.rhythm import EventModel
from ecgfast.search import Log2Range, SVMSearchCV, SwarmSearch
from ecgfast.studies.train.event_windows import Windows, training_windows
from ecgfast.svm import SVC

_SPACE = {"C": Log2Range(-1, 4), "gamma": Log2Range(-9, -5)}
_SEARCHED_ROWS = 5000
_LIMIT_PERCENTILES = (0.2, 99.8)


def train_events(
    path: PathLike, data: PathLike | None, *, quick: bool = False, n_jobs: int | None = None, seed: int = 0
) -> EventModel:
    with atomic_path(path) as temporary:  # a path that cannot be written fails before the work
        windows = training_windows(data, quick=quick, n_jobs=n_jobs, seed=seed)
        model = fit_model(windows, quick=quick, n_jobs=n_jobs, seed=seed)
        model.save(temporary)
    return model


def fit_model(windows: Windows, *, quick: bool, n_jobs: int | None, seed: int) -> EventModel:
    """Limits, search, SVM and calibration. The search and the calibration keep the folds of `windows`."""
    limits = np.percentile(windows.rows, _LIMIT_PERCENTILES, axis=0).astype(np.float32)
    rows, classes = np.clip(windows.rows, limits[0], limits[1]), windows.classes
    some = np.random.default_rng(seed).permutation(len(rows))[:_SEARCHED_ROWS]
    search = SVMSearchCV(
        SVC(scaling="standard"),
        _SPACE,
        strategy=SwarmSearch(particles=3 if quick else 6, generations=2 if quick else 5),
        scoring="f1_macro",
        cv=PredefinedSplit(windows.folds[some]),
        refit=False,
        n_jobs=n_jobs,
        random_state=seed,
    ).fit(rows[some], classes[some])
    svc = SVC(scaling="standard", n_jobs=n_jobs, **search.best_params_)
    margins = np.empty((len(rows), 3))
    for train, test in PredefinedSplit(windows.folds).split():
        margins[test] = clone(svc).fit(rows[train], classes[train]).model_.margins(rows[test])
    logistic = LogisticRegression(max_iter=1000).fit(margins, classes)
    return EventModel(
        limits, svc.fit(rows, classes).model_, np.vstack((logistic.coef_.T, logistic.intercept_))
    )
