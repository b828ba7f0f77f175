import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logit
from sklearn import svm as libsvm
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from svm_data import blobs

from ecgfast import FormatError, InputError
from ecgfast.svm import SVC, SvmModel
from ecgfast.svm._probability import class_probabilities, fit_sigmoid

X, Y = blobs(600, 4)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("n_classes", [2, 4])
def test_probabilities_are_libsvms_but_for_the_shuffle(n_classes):
    rows, labels = blobs(1600, n_classes)
    ours, theirs = (
        make(probability=True, random_state=0).fit(rows[:800], labels[:800]).predict_proba(rows[800:])
        for make in (SVC, libsvm.SVC)
    )
    assert np.abs(ours - theirs).mean() < 0.015
    assert log_loss(labels[800:], ours) < log_loss(labels[800:], theirs) + 0.01


def test_the_sigmoid_is_a_logistic_regression_on_softened_labels():
    random = np.random.default_rng(0)
    positive, weights = random.random(200) < 0.3, random.uniform(0.5, 2, 200)
    margins, high, low = random.normal(size=200) + positive, weights[positive].sum(), weights[~positive].sum()
    soft = np.where(positive, (high + 1) / (high + 2), 1 / (low + 2))
    peer = LogisticRegression(C=1e12, tol=1e-10).fit(
        np.tile(margins, 2)[:, None],
        np.repeat([1, 0], 200),
        np.concatenate([soft * weights, (1 - soft) * weights]),
    )
    expected = -peer.coef_[0, 0], -peer.intercept_[0]
    np.testing.assert_allclose(fit_sigmoid(margins, positive, weights), expected, atol=1e-5)


@given(st.integers(0, 10**6), st.integers(3, 7))
def test_coupling_recovers_consistent_probabilities(seed, n_classes):
    truth = np.random.default_rng(seed).dirichlet(np.full(n_classes, 2), 5)
    first, second = np.triu_indices(n_classes, 1)
    margins = logit(truth[:, first] / (truth[:, first] + truth[:, second]))
    sigmoids = np.tile([-1.0, 0.0], (len(first), 1))
    np.testing.assert_allclose(class_probabilities(margins, sigmoids, n_classes, False), truth, atol=1e-9)


@pytest.mark.parametrize("multiclass", ["ovo", "ovr"])
def test_they_are_stored_and_change_no_label(multiclass, tmp_path):
    svc = SVC(probability=True, multiclass=multiclass).fit(X, Y)
    expected = svc.predict_proba(X)
    svc.model_.save(tmp_path / "model.npz")
    for model in (SvmModel.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(svc.model_))):
        np.testing.assert_array_equal(model.predict_proba(X), expected)
    np.testing.assert_array_equal(svc.predict(X), SVC(multiclass=multiclass).fit(X, Y).predict(X))
    assert np.mean(expected.argmax(axis=1) == svc.predict(X)) > 0.9
    assert svc.model_.predict_proba(X[:0]).shape == (0, 4)
    settings, arrays = svc.model_.to_parts()
    with pytest.raises(FormatError):
        SvmModel.from_parts(settings, arrays | {"sigmoids": arrays["sigmoids"][1:]})


def test_they_depend_on_the_seed_alone():
    def fitted(rows=X, labels=Y, **options):
        return SVC(probability=True, **options).fit(rows, labels).predict_proba(X)

    np.testing.assert_array_equal(fitted(X[::-1], Y[::-1], n_jobs=2, random_state=0), fitted())
    assert not np.array_equal(fitted(random_state=1), fitted())


def test_tiny_and_weightless_classes():
    labels = np.where(np.arange(len(Y)) == 0, 9, Y)
    chances = SVC(probability=True, class_weight={0: 0}).fit(X, labels).predict_proba(X)
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    assert chances[:, 0].max() < 1e-3 and chances[:, -1].mean() < 0.05
    assert SVC(probability=True).fit([[0], [1]], [0, 1]).predict_proba([[0]])[0, 0] > 0.5


def test_without_them_the_error_says_how():
    svc = SVC(random_state=0).fit(X, Y)
    assert not hasattr(svc, "predict_proba") and not svc.model_.has_probabilities
    with pytest.raises(InputError, match="probability=True"):
        svc.model_.predict_proba(X)
