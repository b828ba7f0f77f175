import json

import numpy as np
import pytest
from sklearn.metrics import f1_score

from ecgfast import classify_rhythm
from ecgfast.datasets import synthetic_ecg
from ecgfast.studies.evaluate.af_episodes import overlaps
from ecgfast.studies.train.rhythm_table import confusion, f1_scores


def test_the_challenge_score_leaves_out_noisy():
    true, predicted = np.random.default_rng(0).integers(4, size=(2, 200))
    expected = f1_score(true, predicted, average=None)
    assert f1_scores(confusion(true, predicted)) == pytest.approx([*expected, expected[:3].mean()])


def test_overlaps_add_up_over_episodes():
    found = overlaps(np.array([[0, 10], [20, 30]]), np.array([[2, 4], [8, 15]]))
    assert found.tolist() == [[10, 4], [10, 0]]


@pytest.mark.parametrize("command", ["train", "evaluate", "reproduce"])
def test_a_missing_database_says_how_to_fetch_it(run_cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    outcome = run_cli(command, "rhythm", "--data", tmp_path)
    assert outcome.code == 2 and "ecgfast fetch" in outcome.err
    assert not list(tmp_path.iterdir())


def test_quick_reproduction(database, run_cli, tmp_path):
    database("cinc2017")
    outcome = run_cli("reproduce", "rhythm", "--quick", "-j", 1, "-o", tmp_path)
    figures = json.loads((tmp_path / "rhythm.json").read_text())
    assert figures["defaults"]["score"] > 0.55
    assert f"{figures['defaults']['score']:.3f}" in outcome.out
    assert (tmp_path / "rhythm-convergence.png").stat().st_size > 0


def test_quick_training_gives_a_usable_model(database, run_cli, tmp_path):
    database("cinc2017"), database("nstdb")
    assert run_cli("train", "rhythm", "--quick", "-j", 1, "-o", tmp_path / "model.npz").code == 0
    x = synthetic_ecg(30, 300, rhythm="af", heart_rate=100).record.signal[:, 0]
    assert classify_rhythm(x, 300, tmp_path / "model.npz").label == "af"


def test_quick_evaluation(database, run_cli):
    database("cinc2017"), database("mitdb"), database("nstdb")
    figures = json.loads(run_cli("evaluate", "rhythm", "--quick", "-j", 1, "--json").out)
    assert figures["f1"]["score"] > 0.55
    assert figures["af_sensitivity"] > 80 and figures["af_precision"] > 70
