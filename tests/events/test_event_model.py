"""The features of windows, the model's file, and its studies."""

import json
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from made_rhythms import FS, arrest, fibrillation, kinds_of
from scipy import signal, stats

from ecgfast import FormatError
from ecgfast._base.spans import NO_SPANS
from ecgfast._base.storage import load_bundle, save_bundle
from ecgfast.datasets.databases.vfdb import marked_rhythms
from ecgfast.qrs._shared import PADDING, PreparedLead
from ecgfast.rhythm import EVENT_KINDS, EventModel
from ecgfast.rhythm._shared import (
    COLUMNS,
    CONVOLUTIONS,
    EVENT_MODELS,
    MIDDLE,
    screened,
    traces_of,
    window_features,
    window_layer_sizes,
    window_samples,
)
from ecgfast.studies.evaluate.events import Compared, score_events
from ecgfast.studies.event_records import sources
from ecgfast.studies.train.event_network import gradients

GOLDEN = Path(__file__).parents[1] / "golden"


def named(row):
    return {name: row[column] for name, column in COLUMNS.items()}


@pytest.mark.parametrize("window", [0, 18, 30])
def test_features_against_scipy(window):
    cleaned = PreparedLead(arrest()[0], FS).cleaned
    ours = named(window_features(cleaned, np.array([window]))[0])
    notched = np.convolve(cleaned, np.array([1, 3**0.5, 1]) / (2 + 3**0.5), "same")
    own = slice(PADDING + 120 * window, PADDING + 120 * window + 480)
    slope = np.gradient(notched)
    for name, x in {"wave": notched[own], "slope": slope[own], "bend": np.gradient(slope)[own]}.items():
        z = stats.zscore(x)
        theirs = (
            np.log(stats.kurtosis(x, fisher=False)),
            abs(stats.skew(x)),
            np.abs(z).mean(),
            (abs(z) < 0.6).mean(),
        )
        measured = (
            ours[f"{name}_kurtosis"],
            ours[f"{name}_skew"] ** 2,
            ours[f"{name}_form"],
            ours[f"{name}_low"],
        )
        assert measured == pytest.approx(theirs, abs=3e-3)
    hertz, power = signal.periodogram(notched[own], 120, ("tukey", 1 / 3), 512)
    share = power[(hertz >= 4) & (hertz < 6)].sum() / power.sum()
    assert np.exp(ours["band_4"]) == pytest.approx(share, abs=0.02)


@given(st.floats(2, 9), st.sampled_from([-30, 0.1, 1]))
def test_a_sine_has_its_own_period_at_any_gain(hertz, gain):
    cleaned = (gain * np.sin(2 * np.pi * hertz * np.arange(900) / 120)).astype(np.float32)
    ours = named(window_features(cleaned, np.array([0]))[0])
    assert np.exp(-ours["wave_period"]) == pytest.approx(hertz, rel=0.02)
    assert np.exp(ours["peak"]) == pytest.approx(hertz, abs=0.13)
    assert np.exp(ours["cycles"]) == pytest.approx(4 * hertz, abs=1.3)
    assert ours["wave_repeat"] > 0.9 and ours["at_peak"] > 0.9


@pytest.mark.parametrize("fill", [0, 1e-30, 1e9])
def test_features_are_finite_for_a_flat_lead(fill):
    assert np.isfinite(window_features(np.full(900, fill, np.float32), np.array([0]))).all()


def test_the_screen_passes_fibrillation_and_spares_the_model_the_rest():
    x, start, stop = arrest()
    suspect = screened([PreparedLead(x, FS)]).suspect[:, 0]
    assert len(suspect) == len(x) // FS - 3 and suspect[int(start) + 1 : int(stop) - 4].all()
    assert not suspect[: int(start) - 4].any() and not suspect[int(stop) + 1 :].any()


def test_a_stored_model_and_its_feature_set_keep_their_values():
    model = EventModel.load(GOLDEN / "event-model-1.npz")
    with np.load(GOLDEN / "event-windows-1.npz") as golden:
        cleaned = PreparedLead(golden["lead"] / 200, FS).cleaned
        rows, samples = (
            window_features(cleaned, golden["windows"]),
            window_samples(cleaned, golden["windows"]),
        )
        np.testing.assert_allclose(rows, golden["rows"], rtol=1e-3, atol=5e-3)
        chances = model._probabilities(samples, golden["rows"])
        np.testing.assert_allclose(chances, golden["probabilities"], atol=1e-3)


@given(st.integers(0, 40), st.sampled_from([-30, -1, 0.05]))
def test_traces_depend_on_neither_gain_nor_polarity(window, gain):
    samples = window_samples(PreparedLead(arrest()[0], FS).cleaned, np.array([window]))
    traces = traces_of(samples)
    np.testing.assert_allclose(traces_of(np.float32(gain) * samples), traces, atol=1e-3)
    assert traces.std(axis=1) == pytest.approx(1, abs=1e-3) and stats.skew(traces[0, :, 0]) >= 0


def learnt_by_scipy(layers, traces, measures):
    """Of one window."""
    frames = traces.astype(float)
    for weights, (taps, stride, _) in zip(layers, CONVOLUTIONS, strict=False):
        filters = weights[:-1].T.reshape(weights.shape[1], taps, -1)
        sums = np.hstack([signal.correlate2d(frames, each, "valid") for each in filters])
        frames = np.maximum(sums[::stride] + weights[-1], 0)
    hidden, last = layers[len(CONVOLUTIONS) :][:2]
    row = np.concatenate((frames.mean(0), frames.max(0), frames[MIDDLE].mean(0), measures, [1]))
    return np.append(np.maximum(row @ hidden, 0), 1) @ last


def test_the_network_against_scipy():
    network, rng = EVENT_MODELS.shipped.network, np.random.default_rng(0)
    traces = traces_of(window_samples(PreparedLead(arrest()[0], FS).cleaned, np.arange(30)))
    measures = rng.normal(size=(30, len(COLUMNS))).astype(np.float32)
    layers = [layer for part in (*network.convolutions, network.head) for layer in part.layers]
    for at in (0, 23, 29):
        theirs = learnt_by_scipy(layers, traces[at], measures[at])
        np.testing.assert_allclose(network(traces, measures)[at], theirs, atol=2e-3)


@pytest.mark.parametrize("depth", range(7))
def test_the_gradients_against_differences(depth, monkeypatch):
    monkeypatch.setattr("ecgfast.studies.train.event_network._KIND", 1)
    monkeypatch.setattr("ecgfast.studies.train.event_network._DOUBT", 0)
    rng = np.random.default_rng(depth)
    layers = [rng.normal(0, n**-0.5, (n + 1, m)) for n, m in (*window_layer_sizes(), (16, 4))]
    traces, measures = rng.normal(size=(1, 480, 2)), rng.normal(size=(1, len(COLUMNS)))
    step = 1e-7 * rng.normal(size=layers[depth].shape)

    def loss():
        logits = np.append(learnt_by_scipy(layers, traces[0], measures[0]), 1) @ layers[-1]
        return np.logaddexp.reduce(logits) - logits[1]

    expected, before = np.sum(gradients(layers, traces, measures, np.array([1]))[depth] * step), loss()
    layers[depth] += step
    assert loss() - before == pytest.approx(expected, rel=1e-3)


def test_a_model_of_other_features_is_refused(tmp_path):
    bundle = load_bundle(EVENT_MODELS.shipped_path, "event model", 1)
    save_bundle(
        tmp_path / "later.npz", "event model", 1, {**bundle.settings, "feature_set": "x"}, bundle.arrays
    )
    with pytest.raises(FormatError, match="ecgfast train events"):
        EventModel.load(tmp_path / "later.npz")


def test_rhythm_marks_become_spans(tmp_path):
    symbols, notes = ["+", "+", "[", "]", "+", "["], ["(N\0", "(VT\0", "", "", "(NOISE", ""]
    wfdb.wrann("r", "atr", np.array([1, 10, 20, 30, 40, 70]), symbols, aux_note=notes, write_dir=tmp_path)
    spans = {kind: own.tolist() for kind, own in marked_rhythms(tmp_path / "r", 100).items() if len(own)}
    assert spans == {"vf": [[20, 30], [70, 100]], "vt": [[10, 40]], "noise": [[40, 100]]}


def test_time_in_tachycardia_or_noise_is_neither_a_hit_nor_false():
    marked = {"vf": np.array([[0, 40]]), "vt": np.array([[40, 50]]), "noise": np.array([[50, 60]])}
    found = dict.fromkeys(EVENT_KINDS, NO_SPANS) | {"vf": np.array([[10, 80]]), "vt": np.array([[90, 99]])}
    figures = score_events([Compared("vfdb", "made", 1, 100, marked, found)], "none").figures
    assert (figures["vf_sensitivity"], figures["vf_precision"]) == (75, 60)
    assert (figures["vt_sensitivity"], figures["vt_or_vf_sensitivity"], figures["vt_precision"]) == (
        0,
        100,
        0,
    )


def test_one_patient_and_one_noise_are_in_one_fold(database):
    database("mitdb"), database("nstdb")
    folds = {source.name: source.fold for source in sources(None, ["mitdb", "nstdb"])}
    assert folds["201"] == folds["202"] and len(set(folds.values())) == 5
    assert len({fold for name, fold in folds.items() if name[:3] in ("118", "119", "em", "ma", "bw")}) == 1


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_a_missing_database_says_how_to_fetch_it(run_cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    outcome = run_cli(command, "events", "--data", tmp_path)
    assert outcome.code == 2 and "ecgfast fetch cudb" in outcome.err and not list(tmp_path.iterdir())


def test_quick_training_and_folds(database, run_cli, tmp_path):
    for name in ("cudb", "vfdb", "mitdb", "svdb", "nstdb", "cinc2011", "cinc2017"):
        database(name)
    assert run_cli("train", "events", "--quick", "-j", 1, "-o", tmp_path / "model.npz").code == 0
    assert kinds_of(fibrillation(15), event_model=tmp_path / "model.npz") == ["vf"]
    outcome = run_cli("evaluate", "events", "--quick", "-j", 1, "--database", "cudb", "--json")
    figures = json.loads(outcome.out)
    assert figures["models"] == "one for each fold" and figures["vf_sensitivity"] > 60
