"""SVM training, prediction and sweeps, on the 57 features of MIT-BIH beats.

Sweeps run on two cores, with the same candidates and folds for every contender, and without racing.
ThunderSVM and scikit-learn-intelex run only one of them. Larger sweeps are in large_svm.py.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from scipy.stats import loguniform
from sklearn import svm as libsvm
from sklearn.model_selection import GridSearchCV
from workload import Workload, case

from ecgfast.search import Strategy, SVMSearchCV, SwarmSearch
from ecgfast.studies.papers.beats_grid_data import grid_paper_split
from ecgfast.svm import SVC, thundersvm_status

POINT = {"C": 64.0, "gamma": 4.0}
CORES = 2
FOLDS = 4
FIT_CACHE_MB, SWEEP_CACHE_MB = 256, 2048 // CORES  # for the peers, as large as our defaults
SWARM_SPACE = {"C": loguniform(1, 1e5), "gamma": loguniform(1e-4, 1)}

_split = cache(grid_paper_split)


def _beats(n_rows=None):
    return _split().train_features[:n_rows], _split().train_labels[:n_rows]


def _peer_estimators():
    peers = {"scikit-learn": libsvm.SVC}
    try:
        from sklearnex.svm import SVC as IntelSVC
    except ImportError:
        return peers
    return peers | {"scikit-learn-intelex": partial(IntelSVC, n_jobs=1)}


def _same_labels(ours, theirs, name):
    assert np.mean(ours == theirs) > 0.998, name


@case("SVM fit, 24,678 beats", target=5, against="scikit-learn")
def fit() -> Workload:
    X, y = _beats()
    probe = _split().test_features[::10]
    makers = _peer_estimators()
    if thundersvm_status().usable:
        makers["ThunderSVM"] = partial(SVC, backend="thundersvm")
    return Workload(
        ours=lambda: SVC(**POINT, backend="native").fit(X, y),
        peers={
            name: lambda make=make: make(**POINT, cache_size=FIT_CACHE_MB).fit(X, y)
            for name, make in makers.items()
        },
        check=lambda ours, theirs, name: _same_labels(ours.predict(probe), theirs.predict(probe), name),
        threads=tuple(partial(SVC(**POINT, backend="native", n_jobs=n).fit, X, y) for n in (1, 2)),
    )


@case("SVM predict, 10,576 beats", target=15, against="scikit-learn")
def predict() -> Workload:
    rows = _split().test_features
    model, tenfold = SVC(**POINT).fit(*_beats()).model_, np.tile(rows, (10, 1))
    return Workload(
        ours=lambda: model.predict(rows),
        peers={
            name: partial(make(**POINT).fit(*_beats()).predict, rows)
            for name, make in _peer_estimators().items()
        },
        check=_same_labels,
        tenfold=lambda: model.predict(tenfold),
        units=(len(rows), "beat"),
    )


class Replay(Strategy):
    """Proposes the generations that another search did."""

    def __init__(self, recorded: Sequence[Sequence[dict]]):
        self.recorded = recorded

    def start(self, space, random):
        self.left = iter(self.recorded)

    def ask(self):
        return next(self.left, [])

    def tell(self, scores):
        pass


def _swarm_sample(n_candidates):
    """Candidates spread evenly over a real run on 900 beats, in their generations."""
    search = SVMSearchCV(SVC(), SWARM_SPACE, strategy=SwarmSearch(generations=20), cv=FOLDS, refit=False)
    results = search.fit(*_beats(900)).cv_results_
    generations = {}
    for row in (np.arange(n_candidates) + 0.5) * len(results["params"]) / n_candidates:
        generations.setdefault(results["generation"][int(row)], []).append(results["params"][int(row)])
    return list(generations.values())


def _sweep(n_rows, generations, all_peers=False):
    X, y = _beats(n_rows)
    singles = [{name: [value] for name, value in params.items()} for each in generations for params in each]

    def scores(search):
        return lambda: search.fit(X, y).cv_results_["mean_test_score"]

    def ours(backend="native", n_jobs=CORES):
        strategy = Replay(generations)
        return scores(
            SVMSearchCV(SVC(backend=backend), {}, strategy=strategy, cv=FOLDS, refit=False, n_jobs=n_jobs)
        )

    def check(our_scores, their_scores, name):
        assert np.abs(our_scores - their_scores).max() <= (0.003 if name == "scikit-learn" else 0.01), name

    peers = {
        name: scores(
            GridSearchCV(make(cache_size=SWEEP_CACHE_MB), singles, cv=FOLDS, refit=False, n_jobs=CORES)
        )
        for name, make in _peer_estimators().items()
        if all_peers or name == "scikit-learn"
    }
    if all_peers and thundersvm_status().usable:
        peers["ThunderSVM"] = ours("thundersvm")
    return Workload(
        ours(), peers, check, threads=(ours(n_jobs=1), ours()), units=(len(singles) * FOLDS, "fit")
    )


def _grid(c_exponents, gamma_exponents):
    return [[{"C": 2.0**c, "gamma": 2.0**gamma} for c in c_exponents for gamma in gamma_exponents]]


@case("grid sweep, 900 beats", target=10, against="scikit-learn")
def small_grid() -> Workload:
    return _sweep(900, _grid(range(-5, 16, 4), range(-15, 4, 3)), all_peers=True)


@case("PSO sweep, 900 beats", target=10, against="scikit-learn")
def small_swarm() -> Workload:
    return _sweep(900, _swarm_sample(100))


@case("grid sweep, 7,000 beats", target=10, against="scikit-learn")
def medium_grid() -> Workload:
    return _sweep(7000, _grid([2, 5, 8], [-2, 0, 2]))
