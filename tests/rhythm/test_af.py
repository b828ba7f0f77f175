import itertools
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_rhythms import lead

import ecgfast
from ecgfast import FormatError, classify_rhythm
from ecgfast._base.network import Network
from ecgfast._base.storage import load_bundle, save_bundle
from ecgfast._core.rhythm import fibrillation
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs._shared import prepared_leads
from ecgfast.rhythm._beats import find_beats
from ecgfast.rhythm.af import _inputs, _model
from ecgfast.rhythm.af._episodes import episodes_of
from ecgfast.studies.train.af_network import gradients

FS = 250
RNG = np.random.default_rng(0)
IRREGULAR = 0.4 + RNG.gamma(4, 0.08, 400)


def ecg(rr, p=0.12, waves=None, seed=0):
    """Gaussian beats that owe nothing to the generator of the training set. `p` may differ by beat."""
    times = 0.5 + np.append(0, np.cumsum(rr[1:]))
    t = np.arange(round((times[-1] + 0.6) * FS)) / FS
    x = np.random.default_rng(seed).normal(0, 0.01, len(t))
    for time, height in zip(times, np.broadcast_to(p, len(times)), strict=True):
        near = slice(max(0, int((time - 0.3) * FS)), int((time + 0.5) * FS))
        for at, sd, size in ((-0.16, 0.022, height), (0, 0.01, 1), (0.027, 0.009, -0.2), (0.25, 0.04, 0.25)):
            x[near] += size * np.exp(-0.5 * ((t[near] - time - at) / sd) ** 2)
    return x + (waves(t) if waves else 0), times


def analyzed(signal):
    return ecgfast.analyze(ecgfast.Record(signal, FS))


def sawtooth(t):
    return sum(0.1 / k * np.sin(2 * np.pi * k * t / 0.22) for k in (1, 2, 3))


def sinus(count):
    return 0.85 + 0.02 * np.sin(1.3 * np.arange(count))


@pytest.mark.parametrize("count", [18, 35, 150])
def test_the_edges_of_an_episode_are_beats(count):
    heights = np.repeat([0.12, 0, 0.12], [70, count, 70])
    x, times = ecg(np.concatenate((sinus(70), IRREGULAR[:count], sinus(70))), heights)
    result = classify_rhythm(x, FS)
    assert np.isin(result.af_episodes, ecgfast.detect_qrs(x, FS)).all()
    np.testing.assert_allclose(times.searchsorted(result.af_episodes / FS - 0.1), [[70, 70 + count]], atol=2)


def breathing():
    return ecg(np.tile([1.3, 1.27, 1.24, 1.2, 1.15, 1.08, 1, 0.92, 0.86, 0.82, 0.83, 0.95, 1.15], 8), 0.05)[0]


def atrial_ectopy():
    rng = np.random.default_rng(1)
    early = rng.random(150) < 0.35
    return ecg(sinus(150) * np.where(early, rng.uniform(0.55, 0.8, 150), 1), np.where(early, -0.08, 0.12))[0]


def missed_beats():
    return ecg(sinus(150) * np.random.default_rng(2).choice([1, 1, 1, 2], 150))[0]


def flutter(count=150):
    rng = np.random.default_rng(3)
    return ecg(0.22 * rng.choice([2, 3, 4], count) + np.diff(rng.normal(0, 0.01, count + 1)), 0, sawtooth)[0]


def ventricular_ectopy():
    return synthetic_ecg(120, FS, ectopy=0.5).record.signal[:, 0]


def noise():
    return np.convolve(np.random.default_rng(4).normal(size=120 * FS), np.hanning(15), "same")


@pytest.mark.parametrize("make", [breathing, atrial_ectopy, missed_beats, flutter, ventricular_ectopy, noise])
def test_what_is_irregular_without_fibrillation_is_no_af(make):
    result = classify_rhythm(make(), FS)
    assert result.af_burden == 0 and "af" not in result.window_labels


def test_a_strip_of_flutter_is_another_rhythm():
    assert classify_rhythm(flutter(15), FS).label == "other"


def test_an_uneven_ventricular_rhythm_is_no_af():
    beats = [*[("N", rr) for rr in sinus(40)], *[("V", rr) for rr in IRREGULAR[:60]]]
    assert not len(classify_rhythm(lead([*beats, *beats[:40]])[0], FS).af_episodes)


def test_flutter_has_no_heart_rate_variability():
    assert analyzed(flutter()).heart_rate.n_intervals == 0


def test_p_waves_in_any_lead_refute_fibrillation():
    hidden, shown = (ecg(IRREGULAR[:100] + 0.15, p, seed=seed)[0] for seed, p in enumerate((0, 0.15)))
    assert classify_rhythm(hidden, FS).af_burden == 1
    assert analyzed(np.column_stack((hidden, shown))).rhythm.af_burden == 0


@pytest.mark.parametrize(("rhythm", "label"), [("normal", "normal"), ("af", "af")])
@pytest.mark.parametrize("fault", ["missing", "flat", "noise"])
def test_a_lead_that_fails_for_a_minute_costs_nothing(rhythm, label, fault):
    signal = synthetic_ecg(210, FS, rhythm=rhythm, heart_rate=85, n_leads=2).record.signal.copy()
    failed = {"missing": np.nan, "flat": 0, "noise": noise()[: 60 * FS]}[fault]
    signal[30 * FS : 90 * FS, 0] = signal[120 * FS : 180 * FS, 1] = failed
    result = analyzed(signal).rhythm
    assert set(result.window_labels) == {label} and result.af_burden == (label == "af")


@pytest.mark.parametrize("speed", [2, 2.5])
def test_a_newborn_is_in_af_only_when_it_is(speed):
    assert classify_rhythm(ecg(sinus(150))[0], speed * FS).label in ("normal", "other")
    assert classify_rhythm(ecg(IRREGULAR[:150], 0)[0], speed * FS).af_burden > 0.9


@pytest.mark.parametrize("mains", [50, 60])
def test_strong_hum_changes_no_verdict(mains):
    def hum(t):
        return 4 * np.sin(2 * np.pi * mains * t)

    assert classify_rhythm(ecg(sinus(40), waves=hum)[0], FS).label == "normal"
    x = synthetic_ecg(30, FS, rhythm="af", heart_rate=85).record.signal[:, 0]
    assert classify_rhythm(x + hum(np.arange(len(x)) / FS), FS).label == "af"


@given(st.lists(st.integers(-6, 6), min_size=1, max_size=9), st.integers(0, 8))
def test_the_path_is_the_best_of_all(values, switch):
    def worth(path):
        return np.dot(path, values) - switch * np.count_nonzero(np.diff(path))

    evidence, chosen = np.array(values, np.float32), np.empty(len(values), np.uint8)
    fibrillation.best_path(evidence, switch, np.empty_like(evidence), chosen)
    assert worth(chosen.astype(int)) == max(map(worth, itertools.product((0, 1), repeat=len(values))))


def test_a_long_silence_and_barred_beats_end_an_episode():
    peaks = np.concatenate((np.arange(20, 40), np.arange(60, 100)))
    found = episodes_of(np.full(60, 4, np.float32), peaks, 1, 101, (peaks >= 75) & (peaks < 80))
    assert found.tolist() == [[20, 39], [60, 75], [80, 101]]


def test_inputs_and_odds_depend_on_no_block_gain_or_polarity(monkeypatch):
    def odds(signal):
        inputs = _inputs.beat_inputs(prepared_leads(signal, FS), found.series, found.labelled.labels)
        return _model.AF_MODELS.shipped.log_odds(inputs)

    x = synthetic_ecg(200, FS, rhythm="af", ectopy=0.1, n_leads=2).record.signal
    found = find_beats(*prepared_leads(x, FS))
    whole = odds(x)
    monkeypatch.setattr(_inputs, "_BLOCK", 40)
    monkeypatch.setattr(_model, "_BLOCK", 50)
    np.testing.assert_allclose(odds(x * [-1024, 1 / 64]), whole, atol=0.01)


def test_gradients_are_the_slopes_of_the_applied_networks_loss():
    rng = np.random.default_rng(0)
    layers = [rng.normal(0, 0.5 * n**-0.5, (n + 1, m)).astype(np.float32) for n, m in _model.layer_sizes()]
    inputs, states = rng.normal(size=(1, 50, _inputs.INPUTS)).astype(np.float32), rng.integers(3, size=40)
    allowed = np.eye(3, dtype=bool)[np.append(states, [0] * 10)]

    def loss(depth, change):
        changed = [weights + change if at == depth else weights for at, weights in enumerate(layers)]
        odds = np.exp(
            _model.AfModel(tuple(Network([each]) for each in changed)).logits(inputs[0, :40]), dtype=float
        )
        return -np.log((odds * np.maximum(allowed[:40], 0.01)).sum(axis=1) / odds.sum(axis=1)).mean()

    for depth, gradient in enumerate(gradients(layers, inputs, allowed[None], np.arange(50)[None] < 40)):
        step = 1e-3 * gradient / np.linalg.norm(gradient)
        assert (loss(depth, step) - loss(depth, -step)) / 2e-3 == pytest.approx(
            np.linalg.norm(gradient), 0.03
        )


def test_a_model_for_other_inputs_is_refused(tmp_path):
    bundle = load_bundle(_model.AF_MODELS.shipped_path, "AF model", 1)
    save_bundle(tmp_path / "model.npz", "AF model", 1, {"input_set": "later"}, bundle.arrays)
    with pytest.raises(FormatError, match="train af"):
        _model.AF_MODELS.load(tmp_path / "model.npz")


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_a_missing_database_says_how_to_fetch_it(run_cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    outcome = run_cli(command, "af", "--data", tmp_path)
    assert outcome.code == 2 and "ecgfast fetch afdb" in outcome.err and not list(tmp_path.iterdir())


def test_quick_training_gives_a_usable_model(database, run_cli, tmp_path):
    for name in ("afdb", "ltafdb", "cinc2017", "ludb", "nstdb", "mitdb"):
        database(name)
    assert run_cli("train", "af", "--quick", "-j", 1, "-o", tmp_path / "af.npz").code == 0
    outcome = run_cli("evaluate", "af", "--quick", "-j", 1, "--model", tmp_path / "af.npz", "--json")
    figures = json.loads(outcome.out)["mitdb"]
    assert figures["af_sensitivity"] > 70 and figures["af_precision"] > 70
