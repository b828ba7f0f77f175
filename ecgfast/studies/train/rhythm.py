"""The recipe of the shipped rhythm model."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold

from ecgfast._base.storage import PathLike, atomic_path
from ecgfast.rhythm import CLASSES, RhythmModel
from ecgfast.rhythm._shared import FEATURE_SET, within_limits
from ecgfast.search import CuckooSearch, Log2Range, SVMSearchCV
from ecgfast.studies.train.rhythm_noise import noise_features
from ecgfast.studies.train.rhythm_table import AF_ODDS, CHALLENGE_SCORER, FeatureTable, feature_table
from ecgfast.svm import SVC

# These follow the strip's length or a single outlier; extended features stand in for them.
_NOT_OFFERED = {"noRR", "AFEv", "sSQI", "kSQI", "mRR", "minRR", "maxRR", "SDNN", "RMSSD"}
# Only the first feature set measures these.
_NOT_OFFERED |= {"bSQI", "fSQI", "good_episode_share", "least_agreement", "confirmed_share"}
_NOT_OFFERED |= {AF_ODDS}  # that model has learned from these records
_SPACE = {
    "C": Log2Range(0.5, 4),
    "gamma": Log2Range(-10, -7),
    "class_weight": {0: [1.0], **dict.fromkeys((1, 2, 3), Log2Range(0, 1))},
}
_LIMIT_PERCENTILES = (0.5, 50, 99.5)
_FIRST_SHARE = 0.85


class _CuckooFromMostFeatures(CuckooSearch):
    """Half of the features drawn at random is a poor start when most of them help a little."""

    def _first_genes(self, n_genes: int) -> NDArray[np.float64]:
        genes = super()._first_genes(n_genes)
        features = genes[:, 2 + len(CLASSES) :]
        features[:] = np.interp(features, (0, 1 - _FIRST_SHARE, 1), (0, 0.5, 1))
        return genes


def train_rhythm(
    path: PathLike,
    data: PathLike | None = None,
    *,
    quick: bool = False,
    n_jobs: int | None = None,
    seed: int = 0,
) -> RhythmModel:
    with atomic_path(path) as temporary:  # a path that cannot be written fails before the work
        noise = noise_features(data, quick=quick, seed=seed)
        table = feature_table(data, feature_set=FEATURE_SET, to_train=True, quick=quick, n_jobs=n_jobs)
        model = fit_model(table, noise, quick=quick, n_jobs=n_jobs, seed=seed)
        model.save(temporary)
    return model


def fit_model(
    table: FeatureTable, noise: list[dict[str, float]], *, quick: bool, n_jobs: int | None, seed: int
) -> RhythmModel:
    """Limits, search, SVM and calibration, all from `table` and the features of pure `noise`."""
    table = table.take(table.judged)
    names = np.array([name for name in table.names if name not in _NOT_OFFERED])
    rows, classes = table.with_faster(names.tolist())
    limits = np.nanpercentile(rows, _LIMIT_PERCENTILES, axis=0)
    rows = within_limits(np.vstack([rows, *([strip[name] for name in names] for strip in noise)]), limits)
    classes = np.append(classes, np.full(len(noise), CLASSES.index("noisy")))
    strategy = _CuckooFromMostFeatures(nests=10, generations=15, abandon=0.5, step=0.1)
    search = SVMSearchCV(
        SVC(scaling="standard"),
        _SPACE,
        strategy=replace(strategy, nests=4, generations=2) if quick else strategy,
        select_features=True,
        scoring=CHALLENGE_SCORER,
        cv=StratifiedKFold(3, shuffle=True, random_state=seed),
        refit=False,
        n_jobs=n_jobs,
        random_state=seed,
    ).fit(rows, classes)
    settings = dict(search.best_params_)
    kept = np.asarray(settings.pop("feature_mask"), bool)
    svc = SVC(scaling="standard", n_jobs=n_jobs, **settings)
    calibration = _calibrate(svc, rows[:, kept], classes, seed)
    svc.fit(rows[:, kept], classes)
    return RhythmModel(tuple(names[kept].tolist()), limits[:, kept], svc.model_, calibration, FEATURE_SET)


def _calibrate(
    svc: SVC, rows: NDArray[np.float64], classes: NDArray[np.intp], seed: int
) -> NDArray[np.float64]:
    """Multinomial logistic regression on margins of rows that their SVM did not train on."""
    margins = np.empty((len(rows), len(CLASSES) * (len(CLASSES) - 1) // 2))
    for train, test in StratifiedKFold(5, shuffle=True, random_state=seed).split(rows, classes):
        margins[test] = clone(svc).fit(rows[train], classes[train]).model_.margins(rows[test])
    logistic = LogisticRegression(max_iter=1000).fit(margins, classes)
    return np.vstack((logistic.coef_.T, logistic.intercept_))
