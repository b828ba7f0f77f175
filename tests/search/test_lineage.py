"""Starts and distances that candidates inherit."""

import numpy as np
import pytest
from sklearn import svm as libsvm
from sklearn.preprocessing import StandardScaler
from svm_data import blobs

from ecgfast.search import Strategy, SVMSearchCV
from ecgfast.svm import SVC
from ecgfast.svm.folds import _engine

X, Y = blobs(200, 2, 70)
FOLDS = [(np.arange(150), np.arange(150, 200)), (np.arange(50, 200), np.arange(50))]


class Drift(Strategy):
    """Each candidate is the one before, with another feature flipped and a little more C."""

    def start(self, space, random):
        self.random, self.mask, self.count = random, np.arange(70) < 55, 0

    def ask(self):
        generation = []
        for self.count in range(self.count + 1, min(self.count + 7, 31)):  # noqa: B020
            self.mask = self.mask ^ (np.arange(70) == self.random.integers(70))
            generation.append(
                {"C": 1.02**self.count, "gamma": 0.01 * 1.01**self.count, "feature_mask": self.mask}
            )
        return generation

    def tell(self, scores):
        pass


class Margins:
    """Shows the last bit of every solution, and presses Ctrl-C at one call."""

    def __init__(self, fatal_call=None):
        self.steps, self.fatal_call = [], fatal_call

    def __call__(self, svc, rows, labels):
        self.steps.append(svc.n_iter_[0])
        if len(self.steps) == self.fatal_call:
            raise KeyboardInterrupt
        return float(np.abs(svc.decision_function(rows)).mean())


def scores(scorer=None, **options):
    search = SVMSearchCV(SVC(scaling="standard"), {}, strategy=Drift(), cv=FOLDS, refit=False, **options)
    return search.set_params(scoring=scorer or Margins()).fit(X, Y).cv_results_


def test_updated_distances_and_starts_give_libsvms_margins_in_fewer_steps(monkeypatch):
    edited, scorer = [], Margins()
    monkeypatch.setattr(
        _engine, "editing_pays", lambda *a, pays=_engine.editing_pays: edited.append(pays(*a)) or edited[-1]
    )
    results, (train, test) = scores(scorer), FOLDS[0]
    rows = StandardScaler().fit(X[train]).transform(X)
    for params, score in zip(results["params"], results["split0_test_score"], strict=True):
        kept = rows[:, params["feature_mask"]]
        peer = libsvm.SVC(C=params["C"], gamma=params["gamma"]).fit(kept[train], Y[train])
        assert np.abs(peer.decision_function(kept[test])).mean() == pytest.approx(score, abs=1e-3)
    assert np.mean(edited) > 0.5
    assert np.mean(scorer.steps[12:]) < np.mean(scorer.steps[:12])


def test_threads_memory_and_resuming_change_no_bit(tmp_path):
    expected = scores()["mean_test_score"]
    for fatal_call in (20, 25):
        with pytest.raises(KeyboardInterrupt):
            scores(Margins(fatal_call), checkpoint=tmp_path / "run.npz")
    for options in ({"n_jobs": 3}, {"memory_mb": 0.01}, {"checkpoint": tmp_path / "run.npz"}):
        np.testing.assert_array_equal(scores(**options)["mean_test_score"], expected)
