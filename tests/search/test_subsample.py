from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import svm as libsvm
from sklearn.model_selection import cross_val_score
from svm_data import Accuracy, blobs

from ecgfast import InputError
from ecgfast.report import surface_figure
from ecgfast.search import (
    ConfusionScorer,
    CuckooSearch,
    GeneticSearch,
    GridSearch,
    Log2Range,
    SVMSearchCV,
    SwarmSearch,
    _samples,
)
from ecgfast.search._dataset import check_dataset
from ecgfast.svm import SVC

X, Y = blobs(1600, n_features=4, spread=0.5)
SPACE = {"C": Log2Range(-6, 4, 2), "gamma": Log2Range(-8, 2, 2)}


@pytest.fixture(scope="module", autouse=True)
def _small_samples():
    """So that 1,600 rows have the six sizes that 32,000 would."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_samples, "FEWEST_ROWS", 50)
        patch.setattr(_samples, "FEWEST_OF_A_CLASS", 8)
        yield


def new_search(**options):
    return SVMSearchCV(**{"estimator": SVC(), "space": SPACE, "cv": 2, "subsample": "auto"} | options)


@pytest.mark.parametrize("racing", [False, True])
@pytest.mark.parametrize(
    "strategy", [GridSearch(), GeneticSearch(8, 30), SwarmSearch(8, 30), CuckooSearch(8, 30)]
)
def test_the_winner_is_good_and_scored_on_all_rows(strategy, racing):
    search = new_search(strategy=strategy, racing=racing, cv=3).fit(X, Y)
    results, rows = search.cv_results_, search.history_["n_rows"]
    assert (
        results["n_rows"][search.best_index_] == rows[-1] == len(X)
        and results["rank_test_score"][search.best_index_] == 1
    )
    on_all = results["generation"][results["n_rows"] == len(X)]
    finalists, narrowed = on_all[on_all == on_all[0]], on_all[on_all > on_all[0]]
    assert len(finalists) <= 3 and len(narrowed) <= 2 and np.all(np.diff(rows) >= 0)
    assert isinstance(strategy, GridSearch) or rows[0] < rows[29] <= len(X) / 8
    expected = cross_val_score(libsvm.SVC(**search.best_params_), X, Y, cv=3).mean()
    assert search.best_score_ == pytest.approx(expected, abs=0.002)
    assert expected > cross_val_score(libsvm.SVC(), X, Y, cv=3).mean() - 0.015
    assert surface_figure(search).axes[0].collections


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([None, 8, 1500]))
def test_samples_are_nested_and_keep_rare_classes_and_groups(seed, n_groups):
    random = np.random.default_rng(seed)
    labels = np.where(np.arange(len(Y)) % 200 == 0, 3, Y)
    groups = n_groups and random.permutation(len(Y)) % n_groups
    samples = _samples.draw_samples(check_dataset(X, labels, groups, 2), groups, random)
    for larger, sample in pairwise(samples):
        for fold, side in np.ndindex(2, 2):
            rows, everything = sample.splits[fold][side], samples[0].splits[fold][side]
            assert set(everything[labels[everything] == 3]) <= set(rows) <= set(larger.splits[fold][side])
            if n_groups == 1500:
                assert set(rows) == set(everything[np.isin(groups[everything], groups[rows])])
            elif n_groups:  # too few to choose among, so each is thinned
                assert set(groups[rows]) == set(groups[everything])
    assert len(samples) == 6 and len(samples[-1].splits[0][0]) < len(X) / 20


def test_c_follows_the_rows_and_rare_classes_keep_their_weight():
    labels, seen = np.where(np.arange(len(Y)) % 100 == 0, 3, Y), []

    def note(svc, *_):
        seen.append((svc.C, svc.class_weight[3] / svc.class_weight[2]))
        return 1.0

    new_search(space={"C": [8]}, scoring=note).fit(X, labels)
    (small_c, small_weight), (full_c, full_weight) = seen[0], seen[-1]
    assert (full_c, full_weight) == (8, 1)
    assert small_c == pytest.approx(8 / 32**_samples.C_POWER) and small_weight == pytest.approx(1 / 32, 0.2)


@pytest.mark.parametrize("wanted", [2.0**-12, 2.0**-2])
def test_the_winner_narrows_while_all_rows_reward_it_and_stays_in_the_space(wanted):
    def score(svc, *_):  # samples want the widest kernel
        return -abs(np.log(svc.gamma / (wanted if svc.C == 1 else 2.0**-12)))

    gammas = [2.0**power for power in range(-12, -1)]
    search = new_search(space={"C": [1], "gamma": gammas}, scoring=score).fit(X, Y)
    assert search.best_params_["gamma"] == min(wanted, gammas[3])  # two finalists, then two steps
    points = [{"C": [1], "gamma": [gamma]} for gamma in gammas]
    assert new_search(space=points, scoring=score).fit(X, Y).best_params_["gamma"] == min(wanted, gammas[1])


def test_resumes_at_any_stage_and_after_running_out_of_time(tmp_path):
    options, whole = {"strategy": SwarmSearch(5, 16), "select_features": True}, Accuracy()
    expected = new_search(scoring=ConfusionScorer(whole), **options).fit(X, Y)
    options["checkpoint"] = tmp_path / "run.npz"
    hurried = new_search(time_budget=1e-9, **options).fit(X, Y)
    assert hurried.stop_reason_ == "time" and hurried.cv_results_["n_rows"][hurried.best_index_] == len(X)
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            new_search(scoring=ConfusionScorer(Accuracy(whole.calls // 3 - 2)), **options).fit(X, Y)
    resumed = new_search(n_jobs=2, **options).fit(X, Y)
    np.testing.assert_equal(resumed.history_, expected.history_)
    np.testing.assert_equal(resumed.cv_results_["mean_test_score"], expected.cv_results_["mean_test_score"])
    with pytest.raises(InputError, match="differs in its subsample"):
        new_search(subsample=None, **options).fit(X, Y)


def test_few_rows_are_not_sampled_and_patience_still_ends_on_all():
    assert set(new_search().fit(X[:90], Y[:90]).cv_results_["n_rows"]) == {90}
    search = new_search(strategy="pso", patience=2).fit(X, Y)
    assert search.stop_reason_ == "plateau" and search.history_["n_rows"][-1] == len(X)
