"""Strategies on functions whose optimum is known, and within a search."""

import numpy as np
import pytest
from scipy.stats import loguniform, randint, uniform
from svm_data import blobs

from ecgfast import InputError
from ecgfast.search import (
    ConfusionScorer,
    CuckooSearch,
    GeneticSearch,
    GridSearch,
    Log2Range,
    SearchSpace,
    SVMSearchCV,
    SwarmSearch,
)
from ecgfast.svm import SVC

SQUARE = {"C": Log2Range(0, 1), "gamma": Log2Range(0, 1)}


def generations_of(strategy, objective, space=SQUARE):
    """Each generation's exponents of (C, gamma), and its scores."""
    strategy.start(SearchSpace(space), np.random.default_rng(0))
    while candidates := strategy.ask():
        points = np.log2([[params["C"], params["gamma"]] for params in candidates])
        scores = objective(points)
        strategy.tell(scores)
        yield points, scores


def hill(points):
    return np.exp(-20 * np.sum((points - [0.3, 0.8]) ** 2, axis=1))


@pytest.mark.parametrize(
    ("strategy", "size", "length"),
    [
        (GeneticSearch(), 30, 240),
        (SwarmSearch(), 20, 200),
        (SwarmSearch(neighbourhood="ring"), 20, 200),
        (CuckooSearch(), 20, 50),
    ],
    ids=["ga", "pso", "ring", "cuckoo"],
)
def test_defaults_climb_a_hill_within_bounds(strategy, size, length):
    points, scores = map(np.array, zip(*generations_of(strategy, hill), strict=True))
    assert points.shape == (length, size, 2) and points.min() >= 0 and points.max() <= 1
    assert scores.max() > 0.9999
    assert scores[-10:].mean() > 1.5 * scores[0].mean()


@pytest.mark.parametrize("strategy", [GeneticSearch(5, 6), SwarmSearch(5, 6), CuckooSearch(5, 6)], ids=repr)
@pytest.mark.parametrize("score", [0.0, -2.0, -np.inf])
def test_flat_or_failed_scores_are_survived(strategy, score):
    points = [points for points, _ in generations_of(strategy, lambda points: np.full(len(points), score))]
    assert len(points) == 6 and np.isfinite(points).all()


def test_genetic_search_keeps_its_best_on_a_lattice():
    points, scores = map(
        np.array, zip(*generations_of(GeneticSearch(7, 30, 4, mutation=0.4), hill), strict=True)
    )
    assert np.all(np.diff(scores.max(axis=1)) >= 0)
    np.testing.assert_allclose(points * 15, np.round(points * 15), atol=1e-6)


def test_particles_obey_the_velocity_limit():
    points = np.array([points for points, _ in generations_of(SwarmSearch(5, 20, max_velocity=0.03), hill)])
    assert np.abs(np.diff(points, axis=0)).max() == pytest.approx(0.03)


def test_cuckoo_eggs_lie_at_the_golden_section():
    (nests, scores), (laid, _) = generations_of(CuckooSearch(generations=2), hill)
    top = nests[np.argsort(-scores)[:5]]
    sections = np.array(
        [top[b] + (top[a] - top[b]) * 0.6180339887 for a in range(5) for b in range(a + 1, 5)]
    )
    assert np.sum(np.abs(laid[:5, None] - sections).max(axis=2).min(axis=1) < 1e-8) >= 3


@pytest.mark.parametrize(
    ("peak", "widenings", "reached", "n_generations"),
    [((2, 2), 3, (2, 2), 1), ((7, -1), 3, (7, -1), 3), ((50, 2), 2, (8, 2), 3), ((50, 2), 0, (4, 2), 1)],
)
def test_grid_widens_while_the_best_is_on_its_edge(peak, widenings, reached, n_generations):
    space = {"C": Log2Range(0, 4), "gamma": Log2Range(0, 4)}
    run = list(
        generations_of(GridSearch(widenings), lambda points: -np.abs(points - peak).sum(axis=1), space)
    )
    points, scores = map(np.concatenate, zip(*run, strict=True))
    assert (tuple(points[scores.argmax()]), len(run)) == (reached, n_generations)
    assert len(np.unique(points, axis=0)) == len(points)


def test_grid_does_not_widen_lists_or_plateaus():
    assert (
        len(list(generations_of(GridSearch(), lambda p: p[:, 0], {"C": [1, 2], "gamma": Log2Range(0, 2)})))
        == 1
    )


def test_genes_decode_to_svc_arguments():
    space = SearchSpace(
        {
            "C": loguniform(1, 100),
            "class_weight": {"V": uniform(1, 2)},
            "degree": randint(2, 6),
            "kernel": ["a", "b"],
        },
        selectable=np.array([True, False, True]),
    )
    low, high = space.decode([[0.5, 0, 0, 0, 0.2, 0.5], [1, 1, 1, 1, 0.51, 0.5]])
    assert [params.pop("feature_mask").tolist() for params in (low, high)] == [[0, 0, 1], [1, 0, 0]]
    assert low == {
        "C": pytest.approx(10),
        "class_weight": {"V": pytest.approx(1)},
        "degree": 2,
        "kernel": "a",
    }
    assert (high["degree"], high["kernel"]) == (5, "b")


@pytest.mark.parametrize(
    "strategy",
    [
        GeneticSearch(1),
        GeneticSearch(mutation=2),
        SwarmSearch(inertia=1),
        SwarmSearch(5, 0),
        CuckooSearch(step=0),
    ],
    ids=repr,
)
def test_bad_settings_are_refused(strategy):
    with pytest.raises(InputError):
        next(generations_of(strategy, hill))


def test_a_swarm_finds_the_informative_features():
    X = np.random.default_rng(0).normal(size=(120, 6))
    search = SVMSearchCV(
        SVC(10), {}, strategy=SwarmSearch(12, 12, max_velocity=0.5), select_features=True, cv=3
    )
    assert np.flatnonzero(search.fit(X, X[:, 1] * X[:, 4] > 0).best_params_["feature_mask"]).tolist() == [
        1,
        4,
    ]


class Repeater:
    """A user's strategy that never ends."""

    def start(self, space, random):
        pass

    def ask(self):
        return [{"C": 1.0}, {"C": 2.0}, {"C": 1}]

    def tell(self, scores):
        assert scores[0] == scores[2]


def test_repeats_are_scored_once_and_a_plateau_stops():
    calls = []
    scorer = ConfusionScorer(lambda matrix: calls.append(matrix) or matrix.trace())
    search = SVMSearchCV(SVC(), {}, strategy=Repeater(), scoring=scorer, cv=3, patience=4).fit(*blobs())
    assert (len(calls), search.stop_reason_) == (6, "plateau")
    assert search.history_["n_candidates"].tolist() == [2] * 5


@pytest.mark.parametrize("strategy", ["grid", "ga", "pso", "cuckoo", Repeater()])
def test_a_spent_time_budget_still_gives_a_result(strategy):
    space = {"C": Log2Range(0, 3), "gamma": Log2Range(-9, 0)}
    search = SVMSearchCV(SVC(), space, strategy=strategy, cv=2, time_budget=1e-9).fit(*blobs())
    assert search.stop_reason_ == "time" and len(search.history_["generation"]) <= 2
    assert search.best_score_ == np.nanmax(search.cv_results_["mean_test_score"])
