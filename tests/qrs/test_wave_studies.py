import json

import numpy as np
import pytest
from scipy.special import expit, softmax

from ecgfast import FormatError
from ecgfast._base.network import Network
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets.databases import qtdb
from ecgfast.qrs._shared import WAVE_MODELS, WaveModel, mark_span, save_wave_model
from ecgfast.studies.evaluate.waves import _Tally
from ecgfast.studies.train.network import NetworkTrainer
from ecgfast.studies.train.wave_lessons import Lesson
from ecgfast.studies.train.wave_network import WaveTrainer
from ecgfast.studies.train.waves import holter_records, train_models


@pytest.mark.parametrize("rows", [0, 1, 7, 53])
def test_the_network_kernel_matches_numpy_for_any_batch(rows):
    rng = np.random.default_rng(0)
    layers = [rng.normal(0, 0.3, shape).astype(np.float32) for shape in ((6, 32), (33, 128), (129, 16))]
    inputs = expected = rng.normal(size=(rows, 5)).astype(np.float32)
    for weights in layers:
        outputs = expected @ weights[:-1] + weights[-1]
        expected = np.maximum(outputs, 0)
    found = Network(layers)(inputs)
    np.testing.assert_allclose(found, outputs, atol=1e-4)
    np.testing.assert_array_equal(Network(layers)(inputs[-1:]), found[-1:])


def test_the_trainer_learns_a_curved_function():
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(1024, 16)).astype(np.float32)
    targets = np.abs(inputs)
    trainer = NetworkTrainer((16, 64, 16), rng, rate=0.02, decay=0)
    for epoch in range(100):
        trainer.epoch(inputs, lambda outputs, rows: outputs - targets[rows], epoch / 100)
    assert np.std(trainer.network(inputs) - targets) < 0.2 * targets.std()


@pytest.mark.parametrize("beats", [1, 5, 6, 13])
def test_the_convolution_kernel_matches_its_trainer_for_any_batch(beats):
    trainer, made = WaveTrainer(np.random.default_rng(beats)), synthetic_ecg(20, 250, ectopy=0.2)
    span = mark_span(WaveModel([trainer.network] * 3), made.record.signal[:, 0], 250, made.peaks[:beats])
    for inputs, scores in zip(span.inputs, span.scores, strict=True):
        np.testing.assert_allclose(scores, trainer.forward(inputs), atol=1e-4)


def test_the_convolutions_gradients_are_the_slopes_of_the_loss():
    rng = np.random.default_rng(0)
    trainer, inputs = WaveTrainer(rng), rng.normal(size=(3, 152)).astype(np.float32)
    wanted = rng.dirichlet(np.ones(31), (3, 3)).astype(np.float32)
    wanted[0, 1] = 0  # not known
    exists = np.array([1, 0, 0.3], np.float32)

    def loss():
        scores = trainer.forward(inputs).astype(float)
        given, said = softmax(scores.reshape(3, 3, 32)[..., :31], axis=2), expit(scores[:, -1])
        ranked = (np.cumsum(given - wanted, axis=2) ** 2).sum(axis=2) * wanted.sum(axis=2) / 2
        presence = 5 * exists * np.log(said) + 7 * (1 - exists) * np.log(1 - said)
        return ranked.sum() - (wanted * np.log(given)).sum() - presence.sum()

    error = Lesson(inputs, wanted, exists).loss_gradient(trainer.forward(inputs), np.arange(3))
    for weights, gradient in zip(trainer.weights, trainer.gradients(error), strict=True):
        size, losses = np.linalg.norm(gradient), []
        for step in 1e-3, -2e-3, 1e-3:
            weights += step * gradient / size
            losses.append(loss())
        assert (losses[0] - losses[1]) / 2e-3 == pytest.approx(size, rel=0.02)


def test_a_model_keeps_both_kinds_of_network_and_refuses_wrong_weights(tmp_path):
    qrs, t, p = WAVE_MODELS.shipped.networks
    save_wave_model(tmp_path / "same.npz", WAVE_MODELS.shipped)
    loaded = WAVE_MODELS.load(tmp_path / "same.npz").networks
    np.testing.assert_array_equal(loaded[:2], [qrs, t])
    np.testing.assert_array_equal(loaded[2].layers[0], p.layers[0])
    short = WaveModel([qrs, t[:-16], p])
    save_wave_model(tmp_path / "short.npz", short)
    with pytest.raises(FormatError, match="do not fit"):
        WAVE_MODELS.load(tmp_path / "short.npz")
    with pytest.raises(ValueError, match="do not fit"):
        mark_span(short, np.zeros(500), 250, np.array([250]))


def test_only_marks_within_the_annotated_span_count_as_invented():
    tally = _Tally()
    tally.add(np.array([1000, 2000, 3000]), np.array([100, 990, 1500, 2020, 4000]), (1000, 3000))
    assert tally.figures() == pytest.approx(
        {"sensitivity": 200 / 3, "precision": 200 / 3, "f1": 200 / 3, "mean_ms": 10, "sd_ms": 30}
    )


def test_quick_training_finds_the_complexes(database, run_cli, tmp_path):
    database("ludb"), database("qtdb"), database("cinc2011")
    assert run_cli("train", "waves", "--quick", "-o", tmp_path / "waves.npz").code == 0
    outcome = run_cli(
        "evaluate", "waves", "--quick", "--no-peers", "--json", "--model", tmp_path / "waves.npz"
    )
    assert json.loads(outcome.out)["methods"]["ecgfast"]["qrs_onset"]["sd_ms"] < 30


def test_a_fold_learns_nothing_from_its_own_records(database, monkeypatch):
    database("ludb"), database("qtdb"), database("cinc2011")
    held_out, marked_leads = holter_records(quick=True)[1], qtdb.marked_leads

    def inverted(name, data):
        """With the record's second lead upside down, which changes no random draw."""
        leads = marked_leads(name, data)
        leads[1].x[:] *= -1 if name == held_out else 1
        return leads

    def t_weights():
        return [model.networks[1] for model in train_models([[held_out], []], None, quick=True, seed=0)]

    without, with_it = t_weights()
    monkeypatch.setattr(qtdb, "marked_leads", inverted)
    assert [np.array_equal(*pair) for pair in zip((without, with_it), t_weights(), strict=True)] == [
        True,
        False,
    ]


def test_qtdb_has_the_marks_that_wfdb_reads(database):
    import wfdb

    path = str(database("qtdb") / "sel100")
    marks, (first, second) = wfdb.rdann(path, "q1c"), qtdb.marked_leads("sel100")
    ours = np.sort(np.concatenate([rows[rows >= 0] for rows in first.waves.values()]))
    np.testing.assert_array_equal(np.diff(ours), np.diff(marks.sample))
    np.testing.assert_allclose(second.x[ours], wfdb.rdrecord(path).p_signal[marks.sample, 1])
    assert 4 * np.mean(first.waves["t"][:, 2] - first.waves["qrs"][:, 0]) == pytest.approx(398, abs=2)


def test_folds_take_no_model(run_cli):
    assert "leave out --model" in run_cli("evaluate", "waves", "--folds", "--model", "mine.npz").err


def test_a_last_layer_of_one_gives_a_score():
    rng = np.random.default_rng(0)
    hidden, last, inputs = (
        rng.normal(size=shape).astype(np.float32) for shape in ((6, 16), (17, 1), (30, 5))
    )
    expected = np.maximum(inputs @ hidden[:-1] + hidden[-1], 0) @ last[:-1] + last[-1]
    np.testing.assert_allclose(Network([hidden, last])(inputs), expected, atol=1e-4)
