import numpy as np
import pytest
from scipy import sparse
from sklearn import svm as libsvm
from sklearn.utils.estimator_checks import parametrize_with_checks
from svm_data import blobs

from ecgfast import InputError
from ecgfast.svm import SVC


@parametrize_with_checks([SVC(), SVC(probability=True)])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize(("scaling", "spread"), [("standard", np.std), ("range", np.ptp)])
@pytest.mark.parametrize("kernel", ["rbf", "linear"])
def test_scaling_and_mask_equal_doing_it_by_hand(scaling, spread, kernel):
    X, y = blobs(n_classes=2)
    X, mask = X * np.logspace(-3, 6, 10) + 7, np.arange(10) % 3 > 0
    by_hand = ((X - X.mean(axis=0)) / spread(X, axis=0))[:, mask]
    svc = SVC(kernel=kernel, scaling=scaling, feature_mask=mask, tol=1e-6).fit(X, y)
    expected = libsvm.SVC(kernel=kernel, tol=1e-6).fit(by_hand, y).decision_function(by_hand)
    np.testing.assert_allclose(svc.decision_function(X), expected, atol=1e-4)
    if kernel == "linear":
        np.testing.assert_allclose(X @ svc.coef_[0] + svc.intercept_, expected, atol=1e-4)


def test_constant_features_are_harmless():
    X, y = blobs()
    padded = np.column_stack([X, np.full(len(X), 0.1)])
    svc = SVC(gamma=0.1, scaling="standard")
    np.testing.assert_array_equal(svc.fit(padded, y).predict(padded), svc.fit(X, y).predict(X))
    assert set(SVC().fit(np.ones((len(y), 2)), y).predict([[1, 1]])) == {2}


def test_balanced_weights_and_sparse_rows():
    X, y = blobs()
    ours = SVC(class_weight="balanced", tol=1e-6).fit(sparse.csr_array(X), y)
    np.testing.assert_array_equal(
        ours.predict(X), libsvm.SVC(class_weight="balanced", tol=1e-6).fit(X, y).predict(X)
    )


@pytest.mark.parametrize(
    "arguments",
    [
        {"C": 0},
        {"C": np.nan},
        {"C": 1e300},
        {"gamma": -1},
        {"gamma": "wide"},
        {"kernel": "precomputed"},
        {"kernel": np.dot},
        {"degree": 2.5},
        {"coef0": np.inf},
        {"class_weight": {"N": 1}},
        {"class_weight": {0: 0, 1: 0}},
        {"multiclass": "all"},
        {"scaling": "minmax"},
        {"feature_mask": [0, 3]},
        {"feature_mask": np.zeros(10, bool)},
        {"tol": 0},
        {"max_iter": 0},
        {"cache_size": -1},
        {"backend": "gpu"},
        {"n_jobs": 0},
        {"probability": "yes"},
        {"random_state": -1},
        {"decision_function_shape": None},
    ],
    ids=lambda arguments: ",".join(arguments),
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        SVC(**arguments).fit(*blobs())


def test_bad_data_is_named():
    X, y = blobs()
    with pytest.raises(InputError, match="one class"):
        SVC().fit(X, np.zeros(len(X)))
    with pytest.raises(InputError, match="negative"):
        SVC().fit(X, y, sample_weight=-np.ones(len(y)))
    with pytest.raises(InputError, match="rescale"):
        SVC(gamma=1.0).fit(X * 1e30, y)


def test_agrees_with_libsvm_on_beats(database):
    from ecgfast.studies.papers.beats_grid_data import grid_paper_split

    split = grid_paper_split(database("mitdb").parent)
    X, y, probe = split.train_features[:4000], split.train_labels[:4000], split.test_features[::5]
    ours, theirs = (
        make(C=64, gamma=4, decision_function_shape="ovo").fit(X, y) for make in (SVC, libsvm.SVC)
    )
    np.testing.assert_allclose(ours.decision_function(probe), theirs.decision_function(probe), atol=0.02)
    assert np.mean(ours.predict(probe) == theirs.predict(probe)) > 0.998
