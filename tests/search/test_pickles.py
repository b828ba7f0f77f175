"""Estimators that an earlier release pickled. `tests/golden/estimators-0e9e9da.pickle` holds a list of
fitted SVCs and searches, the rows that they were shown, and what they answered then."""

import pickle
from pathlib import Path

import numpy as np
from sklearn.base import clone

GOLDEN = Path(__file__).parents[1] / "golden" / "estimators-0e9e9da.pickle"


def test_released_pickles_predict_and_fit_again(recwarn):  # scikit-learn warns of its own other version
    estimators, X, y, answers = pickle.loads(GOLDEN.read_bytes())
    for estimator, answer in zip(estimators, answers, strict=True):
        np.testing.assert_allclose(estimator.decision_function(X), answer, atol=1e-5)
        assert clone(estimator).fit(X, y).score(X, y) == estimator.score(X, y)
