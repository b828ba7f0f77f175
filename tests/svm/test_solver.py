"""The native solver against libsvm, and against the optimality conditions."""

import _thread
import threading
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn import svm as libsvm
from sklearn.exceptions import ConvergenceWarning
from sklearn.multiclass import OneVsRestClassifier
from svm_data import blobs, mexican_hat, violation

from ecgfast import InputError
from ecgfast.svm import SVC
from ecgfast.svm._svr import fit_svr

KERNELS = [
    {"kernel": "rbf"},
    {"kernel": "linear"},
    {"kernel": "poly", "degree": 4, "coef0": 1.0, "gamma": "auto"},
    {"kernel": "sigmoid", "gamma": 0.01, "coef0": -0.3},
]


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel["kernel"])
def test_matches_libsvm(kernel, n_classes):
    X, y = blobs(n_classes=n_classes)
    X += 0.5
    options = {"C": 3.0, "tol": 1e-6, "class_weight": {0: 2.5}, **kernel}
    ours, theirs = SVC(**options).fit(X, y), libsvm.SVC(**options).fit(X, y)
    probe = blobs(seed=1)[0]
    np.testing.assert_array_equal(ours.predict(probe), theirs.predict(probe))
    np.testing.assert_array_equal(ours.support_, theirs.support_)
    for name in ("dual_coef_", "intercept_", "support_vectors_", "n_support_", "class_weight_", "coef_"):
        assert hasattr(ours, name) == hasattr(theirs, name)
        np.testing.assert_allclose(getattr(ours, name, 0), getattr(theirs, name, 0), atol=3e-3)
    for shape in ("ovr", "ovo"):
        ours.decision_function_shape = theirs.decision_function_shape = shape
        np.testing.assert_allclose(ours.decision_function(probe), theirs.decision_function(probe), atol=3e-4)


@pytest.mark.parametrize("gamma", [0.01, 0.1, 1e6])
def test_mexican_hat_matches_its_formula(gamma):
    X, y = blobs()
    ours = SVC(kernel="mexican_hat", gamma=gamma, tol=1e-6, decision_function_shape="ovo").fit(X, y)
    gram = np.nan_to_num(mexican_hat(X, X, gamma))
    theirs = libsvm.SVC(kernel="precomputed", tol=1e-6, decision_function_shape="ovo").fit(gram, y)
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(gram), atol=1e-4)


def test_one_against_all_matches_separate_machines():
    X, y = blobs(n_classes=4)
    ours = SVC(multiclass="ovr", tol=1e-6).fit(X, y)
    theirs = OneVsRestClassifier(libsvm.SVC(tol=1e-6)).fit(X, y)
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-4)
    np.testing.assert_array_equal(ours.predict(X), theirs.predict(X))


def test_sample_weights_match_libsvm():
    X, y = blobs(n_classes=2)
    weights = np.random.default_rng(0).uniform(0.1, 5, len(y))
    ours, theirs = (make(gamma=0.2, tol=1e-6).fit(X, y, weights) for make in (SVC, libsvm.SVC))
    np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=1e-4)


@pytest.mark.parametrize("multiclass", ["ovo", "ovr"])
def test_a_class_without_weight_is_never_predicted(multiclass):
    X, y = blobs()
    assert set(SVC(class_weight={0: 0}, multiclass=multiclass).fit(X, y).predict(X)) == {1, 2}
    assert set(SVC(multiclass=multiclass).fit(X, y, sample_weight=y != 1).predict(X)) == {0, 2}


@given(
    st.integers(0, 10**6), st.integers(5, 90), st.integers(1, 12), st.integers(-10, 10), st.integers(-12, 12)
)
def test_solutions_are_optimal(seed, n_rows, n_features, log_c, log_gamma):
    X, y = blobs(n_rows, 2, n_features, seed)
    X = X.round(seed % 3)  # makes repeats, some with both labels
    svc = SVC(C=2.0**log_c, gamma=2.0**log_gamma).fit(X, y)
    assert violation(svc, X, y, np.exp(-svc.gamma * cdist(X, X, "sqeuclidean"))) < 2e-3


@pytest.mark.parametrize(
    ("C", "gamma"), [(0.1, 0.1), (300, 0.02), (10, 5.0)], ids=["bound", "zigzag", "all free"]
)
def test_large_problems_are_optimal_with_any_cache(C, gamma):
    X, y = blobs(2200, 2, 6)
    svc = SVC(C=C, gamma=gamma).fit(X, y)
    assert violation(svc, X, y, np.exp(-gamma * cdist(X, X, "sqeuclidean"))) < 1.3e-3
    np.testing.assert_array_equal(SVC(C=C, gamma=gamma, cache_size=0.01).fit(X, y).dual_coef_, svc.dual_coef_)


def test_huge_c_with_tiny_gamma_keeps_its_precision():
    X, y = blobs(200, 2)
    svc = SVC(C=2.0**20, gamma=2.0**-20).fit(X, y)
    assert violation(svc, X, y, np.expm1(-svc.gamma * cdist(X, X, "sqeuclidean"))) < 1.1e-3


def test_newton_jumps_end_the_zigzag():
    X, y = blobs(120, 2, 4)
    ours, theirs = (make(C=300, kernel="linear").fit(X, y) for make in (SVC, libsvm.SVC))
    assert ours.n_iter_[0] < theirs.n_iter_[0] / 10
    assert violation(ours, X, y, X @ X.T) < 2e-3


def test_result_ignores_threads_row_order_and_origin():
    X, y = blobs(n_classes=4)
    expected = SVC().fit(X, y).decision_function(X)
    np.testing.assert_array_equal(SVC(n_jobs=3).fit(X[::-1], y[::-1]).decision_function(X), expected)
    moved = SVC(gamma=0.1).fit(X + 1e7, y).predict(X + 1e7)
    np.testing.assert_array_equal(moved, SVC(gamma=0.1).fit(X, y).predict(X))


def test_warm_start_saves_steps_and_reaches_the_same_optimum():
    X, y = blobs(300)
    svc = SVC(C=2, gamma=0.1, warm_start=True, decision_function_shape="ovo").fit(X, y)
    assert svc.fit(X, y).n_iter_.sum() == 0
    for changes, labels in [({"C": 2.2}, y), ({"C": 0.1}, y), ({"class_weight": {1: 0.2}}, y), ({}, y[::-1])]:
        svc.set_params(**changes).fit(X, labels)
        cold = SVC(**svc.get_params()).fit(X, labels)
        np.testing.assert_allclose(svc.decision_function(X), cold.decision_function(X), atol=5e-3)
    assert svc.fit(X[:50], y[:50]).converged_


def test_warns_at_the_cap():
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        svc = SVC(max_iter=5).fit(*blobs())
    assert not svc.converged_ and svc.n_iter_.tolist() == [5, 5, 5]


def test_overflow_is_an_error():
    X, y = blobs()
    with pytest.raises(InputError, match="overflows"):
        SVC(kernel="poly", degree=30, gamma=100.0).fit(X, y)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_answers_ctrl_c(n_jobs):
    X, y = blobs(3000, 3, 4, spread=9)
    endless = SVC(C=1e30, gamma=1e-2, tol=1e-30, max_iter=-1, n_jobs=n_jobs)
    timer = threading.Timer(0.1, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt), warnings.catch_warnings(action="error"):
        endless.fit(X, y)
    timer.join()


def test_regression_matches_libsvm():
    times = np.linspace(0, 6, 101)[:, None]
    values, gram = np.sin(times[:, 0] ** 2 / 3), np.exp(-2 * (times - times.T) ** 2)
    options = {"C": 5.0, "epsilon": 0.05, "tol": 1e-5}
    expected = libsvm.SVR(gamma=2.0, **options).fit(times, values).predict(times)
    coefficients, intercept = fit_svr(times, values, gamma=2.0, **options)
    np.testing.assert_allclose(gram @ coefficients + intercept, expected, atol=1e-3)
    assert np.count_nonzero(coefficients) < 50
