"""Checkpoints, clusters, progress and history."""

import csv
import itertools
import os
import shutil
import signal
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from svm_data import Accuracy, blobs

from ecgfast import FormatError, InputError
from ecgfast.report._search_plots import convergence_figure, surface_figure
from ecgfast.search import (
    ConfusionScorer,
    CuckooSearch,
    GeneticSearch,
    GridSearch,
    Log2Range,
    SVMSearchCV,
    SwarmSearch,
    _progress,
)
from ecgfast.svm import SVC

X, Y = blobs()
SPACE = {"C": Log2Range(-2, 4, 2), "gamma": Log2Range(-6, 0, 2)}
TESTS = Path(__file__).parents[1]


def new_search(**options):
    return SVMSearchCV(
        **{"estimator": SVC(), "space": SPACE, "strategy": SwarmSearch(6, 4), "cv": 3} | options
    )


def assert_same_run(search, expected):
    np.testing.assert_equal(search.cv_results_["params"], expected.cv_results_["params"])
    np.testing.assert_array_equal(
        search.cv_results_["mean_test_score"], expected.cv_results_["mean_test_score"]
    )
    np.testing.assert_equal(search.history_, expected.history_)


@pytest.mark.parametrize("racing", [False, True])
@pytest.mark.parametrize(
    "strategy", [GridSearch(), GeneticSearch(6, 4), SwarmSearch(6, 4), CuckooSearch(6, 4)]
)
def test_resumes_after_ctrl_c_to_the_unbroken_result(strategy, racing, tmp_path):
    whole, rest = Accuracy(), Accuracy()
    expected = new_search(strategy=strategy, racing=racing, scoring=ConfusionScorer(whole)).fit(X, Y)
    options = {"strategy": strategy, "racing": racing, "checkpoint": tmp_path / "run.npz"}
    with pytest.raises(KeyboardInterrupt):
        new_search(scoring=ConfusionScorer(Accuracy(fatal_call=32)), **options).fit(X, Y)
    assert_same_run(new_search(scoring=ConfusionScorer(rest), n_jobs=2, **options).fit(X, Y), expected)
    assert rest.calls <= whole.calls - 17


KILLED_RUN = """
import os, sys
from svm_data import blobs
from ecgfast.search import *
from ecgfast.svm import SVC

ask = SwarmSearch.ask
SwarmSearch.ask = lambda self: os.kill(os.getpid(), 9) if self._generation == 2 else ask(self)
space = {"C": Log2Range(-2, 4, 2), "gamma": Log2Range(-6, 0, 2)}
SVMSearchCV(SVC(), space, strategy=SwarmSearch(6, 4), cv=3, checkpoint=sys.argv[1]).fit(*blobs())
"""


def test_resumes_after_kill(tmp_path):
    path, rest = tmp_path / "run.npz", Accuracy()
    assert subprocess.run([sys.executable, "-c", KILLED_RUN, path], cwd=TESTS).returncode == -signal.SIGKILL
    assert_same_run(
        new_search(checkpoint=path, scoring=ConfusionScorer(rest)).fit(X, Y), new_search().fit(X, Y)
    )
    assert rest.calls <= 1 + 2 * 6 * 3


def test_version_one_checkpoint_still_resumes(tmp_path):
    path, scorer = shutil.copy(TESTS / "golden" / "search-checkpoint-1.npz", tmp_path), Accuracy()
    search = SVMSearchCV(SVC(), {"C": [1, 4]}, cv=2, scoring=ConfusionScorer(scorer), checkpoint=path)
    assert search.fit(np.arange(8.0).reshape(8, 1) % 2, [0, 1] * 4).best_score_ == 1
    assert scorer.calls == 1  # the one that identifies the scorer


def test_version_two_checkpoint_resumes_with_its_solutions(tmp_path):
    path, scorer = shutil.copy(TESTS / "golden" / "search-checkpoint-2.npz", tmp_path), Accuracy()
    options = {"strategy": SwarmSearch(2, 3), "cv": 2, "scoring": ConfusionScorer(scorer), "checkpoint": path}
    search = SVMSearchCV(
        SVC(), {"C": [1, 2, 3, 4, 5, 6, 7, 8, 9]}, **options
    )  # it stopped after a generation
    assert search.fit(np.arange(8.0).reshape(8, 1) % 2, [0, 1] * 4).best_score_ == 1
    assert scorer.calls == 1 + 2 * np.count_nonzero(search.cv_results_["generation"])


def test_an_unseeded_search_resumes_with_its_own_seed(tmp_path):
    first, second = (
        new_search(random_state=None, checkpoint=tmp_path / "run.npz").fit(X, Y) for _ in range(2)
    )
    assert_same_run(second, first)


def test_refuses_a_checkpoint_of_another_search(tmp_path):
    path = tmp_path / "run.npz"
    with pytest.raises(InputError, match="C must be"):
        new_search(checkpoint=path, space={"C": [-1]}).fit(X, Y)  # leaves nothing worth protecting
    new_search(checkpoint=path).fit(X, Y)
    stored = path.read_bytes()
    for name, changes in {
        "folds": {"cv": 4},
        "estimator": {"estimator": SVC(scaling="range")},
        "space": {"space": {"C": [1, 2]}},
        "strategy": {"strategy": SwarmSearch(6, 4, c1=1)},
        "scoring": {"scoring": "f1_macro"},
        "random_state": {"random_state": 1},
        "racing": {"racing": True},
    }.items():
        with pytest.raises(InputError, match=f"differs in its {name};"):
            new_search(checkpoint=path, **changes).fit(X, Y)
    with pytest.raises(InputError, match="differs in its data;"):
        new_search(checkpoint=path).fit(X + 1e-9, Y)
    assert path.read_bytes() == stored
    path.write_bytes(stored[:-40])
    with pytest.raises(FormatError, match="damaged"):
        new_search(checkpoint=path).fit(X, Y)


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    mark, parent = tmp_path / "killed", os.getpid()

    def deadly_accuracy(matrix):
        distributed_worker = os.getpid() != parent
        if distributed_worker and (tmp_path / "armed").exists() and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return matrix.trace() / matrix.sum()

    class ArmingSwarm(SwarmSearch):
        def tell(self, scores):
            (tmp_path / "armed").touch()
            super().tell(scores)

    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        search = new_search(
            strategy=ArmingSwarm(6, 4), scoring=ConfusionScorer(deadly_accuracy), client=client
        )
        assert_same_run(search.fit(X, Y), new_search().fit(X, Y))
        assert mark.exists()
        large, options = (
            blobs(4000, spread=0.3),
            {"subsample": "auto", "select_features": True, "refit": False},
        )
        remote, local = (new_search(client=where, **options).fit(*large) for where in (client, None))
        assert_same_run(remote, local)
        assert not [name for name in cluster.scheduler.worker_plugins if name.startswith("ecgfast")]
        with pytest.raises(ZeroDivisionError):
            new_search(scoring=lambda *_: 1 / 0, client=client).fit(X, Y)


def test_silent_unless_asked_for_progress(capsys):
    new_search().fit(X, Y)
    assert capsys.readouterr() == ("", "")
    search = new_search(progress=True).fit(X, Y)
    out, err = capsys.readouterr()
    assert out == "" and all(part in err for part in ("4/4", f"best {search.best_score_:.4f}", "left"))


@pytest.mark.parametrize(("seconds_per_look", "hours"), [(0.5, False), (3600, True)])
def test_progress_warns_of_hours_and_names_the_remedy(seconds_per_look, hours, monkeypatch):
    clock, said = itertools.count(0, seconds_per_look), []
    monkeypatch.setattr(_progress, "time", types.SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(_progress.ProgressBar, "_update", lambda *parts: said.append(parts[-1]))
    new_search(progress=True, strategy=SwarmSearch(3, 2), refit=False).fit(*blobs(2000, spread=0.2))
    assert any("hours" in text and "subsample=auto" in text for text in said) == any(said) == hours


def test_history_and_results_as_csv(tmp_path):
    search = new_search(space={"class_weight": {0: [1, 2]}}, select_features=True).fit(X, Y)
    search.save_history(tmp_path / "history.csv")
    search.save_results(tmp_path / "results.csv")
    history, results = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("history.csv", "results.csv")
    )
    assert [float(row["best_score"]) for row in history] == search.history_["best_score"].tolist()
    best = results[search.best_index_]
    assert float(best["mean_test_score"]) == search.best_score_
    assert best["class_weight[0]"] == str(search.best_params_["class_weight"][0])
    assert [bit == "1" for bit in history[-1]["feature_mask"]] == search.best_params_["feature_mask"].tolist()


def test_plots_show_the_scores():
    grid, swarm = new_search(strategy=GridSearch(0)).fit(X, Y), new_search().fit(X, Y)
    curve = convergence_figure({"grid": grid, "swarm": swarm}).axes[0].lines[2]
    np.testing.assert_array_equal(curve.get_ydata(), swarm.history_["best_score"])
    cells = surface_figure(grid).axes[0].collections[0].get_array()
    np.testing.assert_array_equal(cells.T.ravel(), grid.cv_results_["mean_test_score"])
    star = surface_figure(swarm).axes[0].lines[0].get_xydata()
    np.testing.assert_allclose(2 ** star[0], [swarm.best_params_["C"], swarm.best_params_["gamma"]])
    with pytest.raises(InputError, match="surface"):
        surface_figure(new_search(space={"C": [1, 2]}).fit(X, Y))
