"""The solver for many rows. Most tests lower its thresholds, so that small problems take several levels."""

import _thread
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn import svm as libsvm
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from svm_data import blobs, violation

from ecgfast import InputError
from ecgfast._base.threads import Pool
from ecgfast.search import SVMSearchCV
from ecgfast.svm import SVC, _backends, _shrinking, _sums
from ecgfast.svm._kernel import Kernel

X, Y = blobs(500)


@pytest.fixture(scope="class")
def _small_levels():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_backends, "LARGE_LAYOUT", 50)
        patch.setattr(_shrinking, "LOWEST_LEVEL", 100)
        patch.setattr(_sums, "PRODUCTS_PER_PIECE", 1)
        yield


@pytest.mark.usefixtures("_small_levels")
class TestInLevels:
    @given(st.integers(0, 10**6), st.integers(1, 12), st.integers(-8, 6), st.integers(-10, 6), st.booleans())
    def test_solutions_are_optimal(self, seed, n_features, log_c, log_gamma, rare):
        rows, labels = blobs(260, 2, n_features, seed)
        labels = (np.arange(len(rows)) < 2).astype(int) if rare else labels
        svc = SVC(C=2.0**log_c, gamma=2.0**log_gamma).fit(rows, labels)
        assert violation(svc, rows, labels, np.exp(-svc.gamma * cdist(rows, rows, "sqeuclidean"))) < 2e-3

    @pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
    def test_matches_libsvm(self, kernel):
        options = {"kernel": kernel, "gamma": 0.1, "tol": 1e-5, "class_weight": {0: 2}}
        weights = np.random.default_rng(0).uniform(0.5, 2, len(Y))
        ours, theirs = (
            make(decision_function_shape="ovo", **options).fit(X, Y, weights) for make in (SVC, libsvm.SVC)
        )
        np.testing.assert_allclose(ours.decision_function(X), theirs.decision_function(X), atol=2e-3)

    def test_threads_and_cache_change_no_bit(self):
        for labels in (Y, Y > 1):
            plain, other = SVC().fit(X, labels), SVC(n_jobs=3, cache_size=0.01).fit(X, labels)
            np.testing.assert_array_equal(other.dual_coef_, plain.dual_coef_)

    def test_one_machine_keeps_two_threads_busy(self, monkeypatch):
        seen, both = set(), threading.Event()

        def share(pool, function, pieces, plain=Pool.share):
            def meet(piece):
                seen.add(threading.get_ident())
                both.set() if len(seen) == 2 else both.wait(30)
                function(piece)

            pieces = list(pieces)
            plain(pool, meet if len(pieces) > 1 else function, pieces)

        monkeypatch.setattr(Pool, "share", share)
        SVC(n_jobs=2).fit(X, Y > 1)
        assert len(seen) == 2

    def test_a_sweep_with_warm_starts_scores_like_gridsearchcv(self):
        space = {"C": [0.5, 2], "gamma": [0.1, 0.12]}
        ours = SVMSearchCV(SVC(tol=1e-5), space, cv=2, n_jobs=2).fit(X, Y).cv_results_
        theirs = GridSearchCV(libsvm.SVC(tol=1e-5), space, cv=2).fit(X, Y).cv_results_
        np.testing.assert_allclose(ours["mean_test_score"], theirs["mean_test_score"])

    def test_caps_overflow_and_empty_classes(self):
        with pytest.warns(ConvergenceWarning):
            assert SVC(max_iter=70).fit(X, Y).n_iter_.tolist() == [70] * 3
        with pytest.raises(InputError, match="overflows"):
            SVC(kernel="poly", degree=30, gamma=100.0).fit(X, Y)
        assert set(SVC(class_weight={0: 0}).fit(X, Y).predict(X)) == {1, 2}

    @pytest.mark.parametrize("n_jobs", [1, 2])
    def test_answers_ctrl_c(self, n_jobs):
        timer = threading.Timer(0.1, _thread.interrupt_main)
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            SVC(C=1e30, gamma=1e-2, max_iter=-1, n_jobs=n_jobs).fit(*blobs(3000, 2, 4, spread=9))
        timer.join()


def test_matches_libsvm_at_full_size():
    rows, labels = blobs(_shrinking.LARGE_LAYOUT + 2000, 2, 4, spread=0.25)
    ours, theirs = (make(C=3, gamma=0.5).fit(rows, labels) for make in (SVC, libsvm.SVC))
    probe = rows[::20]
    np.testing.assert_allclose(ours.decision_function(probe), theirs.decision_function(probe), atol=0.01)


@pytest.mark.parametrize("gamma", [1e-6, 0.1, 50])
def test_kernel_values_have_the_same_bits_in_every_tile(gamma):
    """With AVX-512, a lone panel is summed by the narrow loop, and wider blocks by tiles of four shapes."""
    random, kernel = np.random.default_rng(0), Kernel("rbf", gamma)
    vectors, points = random.normal(size=(88, 5)).astype("f4"), random.normal(size=(7, 5)).astype("f4")
    for at, weights in enumerate(np.eye(len(vectors))):
        alone = _sums.kernel_sums(kernel, vectors[at : at + 1], np.ones(1), points, Pool(1))
        assert np.array_equal(_sums.kernel_sums(kernel, vectors, weights, points, Pool(1)), alone)
