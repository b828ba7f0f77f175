"""The recipe of the shipped event model."""

from math import comb

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit

from ecgfast._base.storage import PathLike, atomic_path
from ecgfast.rhythm import EventModel
from ecgfast.rhythm._shared import ARTEFACT, OTHER_RHYTHM, WINDOW_CLASSES, traces_of, within
from ecgfast.search import Log2Range, SVMSearchCV, SwarmSearch
from ecgfast.studies.train.event_network import fit_network
from ecgfast.studies.train.event_rhythms import NEITHER
from ecgfast.studies.train.event_windows import Windows, training_windows
from ecgfast.svm import SVC

_SPACE = {"C": Log2Range(-2, 3), "gamma": Log2Range(-8, -5)}
_BATCHES = 6000
_SVM_ROWS, _SEARCHED_ROWS = 8000, 4000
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
    """Limits, network, search, SVM and calibration.

    The SVM gets windows that the network has not seen. Its search and calibration keep their folds.
    """
    limits = np.percentile(windows.rows, _LIMIT_PERCENTILES, axis=0).astype(np.float32)
    order = np.random.default_rng(seed).permutation(len(windows.rows))
    own, rest = map(windows.take, np.split(order, [min(_SVM_ROWS, len(order) // 4)]))
    batches = 150 if quick else _BATCHES
    network = fit_network(rest.samples, within(limits, rest.rows), rest.classes, batches, seed)
    rows = network(traces_of(own.samples.astype(np.float32)), within(limits, own.rows))
    classes = _settled(rows, own.classes)
    search = SVMSearchCV(
        SVC(scaling="standard"),
        _SPACE,
        strategy=SwarmSearch(particles=3 if quick else 6, generations=2 if quick else 5),
        scoring="f1_macro",
        cv=PredefinedSplit(own.folds[:_SEARCHED_ROWS]),
        refit=False,
        n_jobs=n_jobs,
        random_state=seed,
    ).fit(rows[:_SEARCHED_ROWS], classes[:_SEARCHED_ROWS])
    svc = SVC(scaling="standard", n_jobs=n_jobs, **search.best_params_)
    margins = np.empty((len(rows), comb(len(WINDOW_CLASSES), 2)))
    for train, test in PredefinedSplit(own.folds).split():
        margins[test] = clone(svc).fit(rows[train], classes[train]).model_.margins(rows[test])
    logistic = LogisticRegression(max_iter=1000).fit(margins, classes)
    calibration = np.vstack((logistic.coef_.T, logistic.intercept_))
    return EventModel(limits, network, svc.fit(rows, classes).model_, calibration)


def _settled(rows: NDArray[np.float32], classes: NDArray[np.intp]) -> NDArray[np.intp]:
    """The SVM needs one class for each window, so those of NEITHER go with the windows that they are like."""
    is_known = np.isin(classes, (OTHER_RHYTHM, ARTEFACT))
    likelier = LogisticRegression(max_iter=1000).fit(rows[is_known], classes[is_known]).predict(rows)
    return np.where(classes == NEITHER, likelier, classes)
