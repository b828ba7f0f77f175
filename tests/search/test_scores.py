"""The evaluator against GridSearchCV."""

import tracemalloc

import numpy as np
import pytest
from scipy.stats import loguniform
from sklearn import model_selection as splitters
from sklearn import svm as libsvm
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.metrics import accuracy_score, get_scorer
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from svm_data import blobs

from ecgfast import InputError
from ecgfast.search import ConfusionScorer, GridSearch, SVMSearchCV, SwarmSearch, nested_cv
from ecgfast.search._scoring import choose_scorer
from ecgfast.svm import SVC

X, Y = blobs(240)
GROUPS = np.arange(len(Y)) % 12
GRID = {"C": [0.5, 4], "gamma": [0.02, 0.3]}
EXACT = {"tol": 1e-7}


def assert_same_scores(ours, theirs):
    for fold in range(theirs.n_splits_):
        name = f"split{fold}_test_score"
        np.testing.assert_allclose(ours.cv_results_[name], theirs.cv_results_[name], atol=1e-9)
    assert ours.best_index_ == theirs.best_index_


def compare(space=GRID, labels=Y, groups=None, **options):
    ours = SVMSearchCV(SVC(**EXACT), space, **options).fit(X, labels, groups)
    theirs = GridSearchCV(libsvm.SVC(**EXACT), space, **options).fit(X, labels, groups=groups)
    assert_same_scores(ours, theirs)
    return ours, theirs


def test_looks_like_gridsearchcv():
    space = [
        {"C": [0.1, 3], "gamma": [0.003, 0.01, 0.02, 0.03, 0.1, 0.2, 0.3, 1, "scale"]},
        {"kernel": ["linear", "poly"], "degree": [2, 3], "class_weight": ["balanced", {"a": 4}]},
    ]
    ours, theirs = compare(space, np.array(["c", "a", "b"])[Y], cv=2)
    assert set(theirs.cv_results_) <= set(ours.cv_results_)
    assert ours.cv_results_["params"] == theirs.cv_results_["params"]
    for name in ("rank_test_score", "param_C", "param_kernel"):
        assert ours.cv_results_[name].tolist() == theirs.cv_results_[name].tolist()
    assert (ours.best_params_, ours.best_score_) == (theirs.best_params_, theirs.best_score_)
    np.testing.assert_array_equal(ours.predict(X), theirs.predict(X))


@pytest.mark.parametrize(
    "cv",
    [
        splitters.ShuffleSplit(3, train_size=0.5, test_size=0.2, random_state=0),
        splitters.TimeSeriesSplit(2),
        splitters.PredefinedSplit(np.where(np.arange(240) < 60, -1, 0)),
        [(np.arange(240) // 2, np.arange(100, 240)), (np.arange(100), np.arange(50, 240))],
        [(np.flatnonzero(Y != 1), np.arange(240)), (np.flatnonzero(Y != 2), np.arange(240))],
    ],
    ids=["shuffle", "time", "predefined", "repeats and overlaps", "absent class"],
)
def test_any_splitter(cv):
    compare(cv=cv)


def test_groups_stay_together():
    compare(cv=splitters.GroupKFold(2), groups=GROUPS)
    by_number, by_splitter = (
        SVMSearchCV(SVC(), GRID, cv=cv).fit(X, Y, GROUPS) for cv in (3, splitters.StratifiedGroupKFold(3))
    )
    assert_same_scores(by_number, by_splitter)


@pytest.mark.parametrize("scoring", ["f1", "roc_auc", lambda svc, X, y: -svc.n_support_.sum() + svc.C])
def test_any_scorer(scoring):
    compare(labels=Y % 2, scoring=scoring, cv=2)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name", ["balanced_accuracy", "f1_macro", "f1_micro", "f1_weighted", "precision_macro", "recall_macro"]
)
def test_quick_scorers_equal_scikit_learns_even_with_absent_classes(name):
    svc = SVC(C=0.05).fit(X, Y)
    scorer = choose_scorer(name, svc.classes_)
    assert isinstance(scorer, ConfusionScorer)
    for rows in (Y >= 0, Y != 0, Y != 2):
        assert scorer(svc, X[rows], Y[rows]) == pytest.approx(get_scorer(name)(svc, X[rows], Y[rows]))


def test_scaling_is_fitted_inside_each_fold():
    rows = X * np.logspace(0, 4, 10)
    rows[0] *= 300  # would shrink every feature, if it leaked into the folds that only test it
    space = {f"svc__{name}": values for name, values in GRID.items()}
    theirs = GridSearchCV(make_pipeline(StandardScaler(), libsvm.SVC(**EXACT)), space, cv=3).fit(rows, Y)
    assert_same_scores(SVMSearchCV(SVC(scaling="standard", **EXACT), GRID, cv=3).fit(rows, Y), theirs)


def test_pipelines_are_fitted_inside_each_fold():
    rows, space = np.where(X > 2, np.nan, X), {"svc__C": [0.5, 4]}
    ours, theirs = (
        search(make_pipeline(SimpleImputer(), SelectKBest(k=4), svc(**EXACT)), space, cv=2).fit(rows, Y)
        for search, svc in ((SVMSearchCV, SVC), (GridSearchCV, libsvm.SVC))
    )
    assert_same_scores(ours, theirs)
    np.testing.assert_array_equal(ours.predict(rows), theirs.predict(rows))


@pytest.mark.parametrize(
    "options", [{"kernel": "mexican_hat"}, {"multiclass": "ovr", "scaling": "range"}], ids=str
)
def test_every_score_is_that_of_a_plain_fit(options):
    space = {"C": loguniform(1, 30), "gamma": loguniform(0.02, 0.1), "class_weight": {0: loguniform(0.5, 2)}}
    strategy, svc = SwarmSearch(particles=3, generations=2), SVC(**options, **EXACT)
    results = SVMSearchCV(svc, space, strategy=strategy, select_features=True, cv=2).fit(X, Y).cv_results_
    for params, score in zip(results["params"], results["mean_test_score"], strict=True):
        assert cross_val_score(svc.set_params(**params), X, Y, cv=2).mean() == pytest.approx(score)


@pytest.mark.parametrize("kernel", ["rbf", "poly"])
@pytest.mark.parametrize("racing", [False, True])
def test_threads_and_memory_change_nothing(kernel, racing):
    def margins_sum(svc, X, y):  # shows the last bit of every solution
        return float(svc.model_.margins(X).sum())

    space = {"C": loguniform(1, 5), "gamma": loguniform(0.05, 0.1)}
    search = SVMSearchCV(SVC(kernel=kernel), space, strategy=SwarmSearch(6, 2), scoring=margins_sum, cv=3)
    expected = search.set_params(racing=racing).fit(X, Y).cv_results_["mean_test_score"]
    for options in ({"n_jobs": 3}, {"n_jobs": 1, "memory_mb": 0.01}):
        np.testing.assert_array_equal(
            search.set_params(**options).fit(X, Y).cv_results_["mean_test_score"], expected
        )


def test_memory_stays_under_the_budget():
    rows, labels = blobs(9000, 2, spread=0.1)  # the matrix would take 324 MB
    search = SVMSearchCV(SVC(), {"gamma": np.linspace(0.1, 0.5, 8)}, cv=2, memory_mb=120, n_jobs=2)
    tracemalloc.start()
    try:
        search.fit(rows, labels)
        assert tracemalloc.get_traced_memory()[1] < 120 * 2**20
    finally:
        tracemalloc.stop()


def test_capped_and_overflowing_candidates_are_flagged():
    space = [{"max_iter": [3, None]}, {"kernel": ["poly"], "degree": [40], "gamma": [100.0]}]
    results = SVMSearchCV(SVC(), space, cv=2).fit(X, Y).cv_results_
    assert results["converged"].tolist() == [False, True, False]
    assert np.isnan(results["mean_test_score"]).tolist() == [False, False, True]
    with pytest.warns(ConvergenceWarning, match="best candidate"):
        search = SVMSearchCV(SVC(max_iter=3), GRID, cv=2, refit=False).fit(X, Y)
    with pytest.raises(NotFittedError, match="refit"):
        search.predict(X)


def test_racing_drops_only_losers():
    space = {"C": [1e-3, 1, 3], "gamma": [0.03, 0.1, 30]}
    full, raced = (SVMSearchCV(SVC(), space, cv=6, racing=racing).fit(X, Y) for racing in (False, True))
    dropped = raced.cv_results_["dropped"]
    assert raced.best_params_ == full.best_params_ and dropped.sum() >= 4
    assert np.isnan(raced.cv_results_["split2_test_score"][dropped]).all()
    assert raced.cv_results_["rank_test_score"][dropped].min() > np.sum(~dropped)


def test_nested_scores_equal_scikit_learns():
    search = SVMSearchCV(SVC(**EXACT), GRID, cv=2)
    expected = cross_val_score(GridSearchCV(libsvm.SVC(**EXACT), GRID, cv=2), X, Y, cv=2)
    nested = nested_cv(search, X, Y, cv=2)
    np.testing.assert_allclose([nested.scores, cross_val_score(search, X, Y, cv=2)], [expected] * 2)
    assert len(nested.params) == 2 and not hasattr(search, "best_params_")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": np.where(X > 2.5, np.nan, X)}, "NaN or infinity in .* rows, first at row"),
        ({"y": np.zeros(240)}, "one class"),
        ({"y": np.where(np.arange(240) < 3, 7, Y)}, "class 7 has only 3 rows, fewer than the 5 folds"),
        ({"y": np.sort(Y) > 0, "cv": splitters.KFold(2)}, "fewer than two classes"),
        ({"y": Y[:-1]}, "inconsistent"),
        ({"cv": 1}, "cv"),
        ({"cv": splitters.GroupKFold(2)}, "groups"),
        ({"estimator": libsvm.SVC()}, "ecgfast.svm.SVC"),
        ({"space": {"c": [1]}}, "'c' cannot be searched"),
        ({"space": {"C": 1}}, "in a list"),
        ({"space": {"C": [1, -1]}}, "C must be"),
        ({"space": {"C": loguniform(1, 2)}}, "a grid needs"),
        ({"space": {}, "strategy": "ga"}, "empty"),
        ({"select_features": True}, "cannot select"),
        ({"strategy": GridSearch}, "strategy must be"),
        ({"scoring": "f1"}, "f1_macro"),
        ({"scoring": ["accuracy"]}, "one scorer"),
        ({"scoring": accuracy_score}, "make_scorer"),
        ({"client": "somewhere"}, "Client"),
        ({"memory_mb": 0}, "memory_mb"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_before_any_fit(changes, message):
    def never(*_):
        raise AssertionError("a fit was scored")

    options = {"estimator": SVC(), "space": GRID, "scoring": never, "X": X, "y": Y} | changes
    rows, labels = options.pop("X"), options.pop("y")
    with pytest.raises(InputError, match=message):
        SVMSearchCV(**options).fit(rows, labels)
