import numpy as np
import pytest
from sklearn.metrics import confusion_matrix, precision_recall_fscore_support

from ecgfast._base.scores import Counts


def test_scores_are_scikit_learns():
    true, predicted = np.random.default_rng(0).integers((4, 3), size=(200, 2)).T
    counts = Counts.by_class(confusion_matrix(true, predicted))
    expected = precision_recall_fscore_support(true, predicted, zero_division=0)[:3]
    assert np.array([counts.precision(0), counts.sensitivity(0), counts.f1(0)]) == pytest.approx(
        np.array(expected)
    )


def test_nothing_counted_is_no_score():
    assert np.isnan(list(Counts().percentages().values())).all()
