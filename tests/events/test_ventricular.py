"""Fibrillation and ventricular tachycardia, and the artefacts that look like them."""

import numpy as np
import pytest
from made_rhythms import FS, arrest, events_of, fibrillation, kinds_of, lead, sinus
from pytest import approx

import ecgfast
from ecgfast import Record, analyze
from ecgfast.qrs import Interval
from ecgfast.qrs._shared import PreparedLead
from ecgfast.rhythm import EventRules
from ecgfast.rhythm._shared import EVENT_MODELS, find_beats
from ecgfast.rhythm.events._grave import sustained_events

VENTRICULAR = {"vf", "vt"}


def test_fibrillation_is_named_has_no_beats_and_is_no_noise():
    x, start, stop = arrest()
    result = analyze(Record(x, FS))
    (event,) = result.events
    assert (event.kind, event.start / FS, event.stop / FS) == (
        "vf",
        approx(start, abs=1.5),
        approx(stop, abs=1.5),
    )
    after = result.peaks.searchsorted(event.start)
    assert result.peaks[after] >= event.stop and result.series.kinds[after] == Interval.GAP
    assert len(result.peaks) == len(result.waves) == len(result.series) == approx(55, abs=3)
    assert result.heart_rate.mean_bpm == approx(75, abs=3) and result.variability.rmssd_ms < 25
    assert result.quality.usable.all() and result.quality.reasons == ()
    assert (result.rhythm.label, len(result.rhythm.af_episodes)) == ("other", 0)


@pytest.mark.parametrize(("hertz", "gain"), [(4, 1), (5.5, -0.3), (7, 4)])
def test_fibrillation_may_fill_the_recording(hertz, gain):
    result = analyze(Record(gain * fibrillation(12, hertz), FS))
    assert result.summary()["events"] == [{"kind": "vf", "start_s": 0, "stop_s": 12}]
    assert (len(result.peaks), result.rhythm.label, result.quality.acceptable) == (0, "other", True)
    assert result.summary()["heart_rate"]["mean_bpm"] is None


@pytest.mark.parametrize("other", ["missing", "flat", "noise"])
def test_a_lost_lead_does_not_hide_fibrillation(other):
    x = fibrillation(15)
    lost = {"missing": np.nan * x, "flat": 0 * x, "noise": np.random.default_rng(1).normal(0, 0.3, len(x))}
    assert kinds_of(np.column_stack((lost[other], x))) == ["vf"]


def test_fibrillation_lasts_through_artefact_and_asystole_ends_it():
    rng = np.random.default_rng(0)
    x = np.concatenate((lead(sinus(20))[0], fibrillation(40), rng.normal(0, 0.01, 20 * FS)))
    x[35 * FS : 41 * FS] += np.convolve(rng.normal(0, 1, 6 * FS), np.hanning(90) / 3, "same")
    assert events_of(x) == [
        ("vf", approx(16.5, abs=1.5), approx(56.5, abs=2)),
        ("pause", approx(56.5, abs=2), len(x) / FS),
    ]


def test_a_fast_sine_is_flutter_and_a_slow_one_is_tachycardia():
    t = np.arange(12 * FS) / FS
    assert kinds_of(np.sin(2 * np.pi * 4.2 * t)) == ["vf"]
    assert kinds_of(np.sin(2 * np.pi * 4.2 * t), event_rules=EventRules(vf_bpm=300)) == ["vt"]
    assert kinds_of(np.sin(2 * np.pi * 2.5 * t)) == ["vt"]


@pytest.mark.parametrize("bpm", [135, 170, 210])
def test_tachycardia_may_fill_the_recording(bpm):
    x, _ = lead([("V", 60 / bpm)] * (bpm // 3), tail=0.2)
    result = analyze(Record(x, FS))
    assert result.summary()["events"] == [{"kind": "vt", "start_s": 0, "stop_s": len(x) / FS}]
    assert set(result.labels) == {"V"} and result.rhythm.label == "other"
    assert np.isnan(result.variability.sdnn_ms)
    assert "vt" not in kinds_of(x, event_rules=EventRules(vt_bpm=230))


@pytest.mark.parametrize(("count", "rr"), [(3, 0.42), (8, 0.5), (30, 0.35)])
def test_a_run_of_ventricular_beats(count, rr):
    x, times = lead([*sinus(25), ("V", 0.5), *[("V", rr)] * (count - 1), ("N", 1.1), *sinus(25)])
    assert events_of(x) == [("vt", approx(times[25], abs=0.7), approx(times[24 + count] + rr, abs=0.8))]
    assert "vt" not in kinds_of(x, event_rules=EventRules(vt_beats=count + 6))


def test_a_slow_ventricular_rhythm_is_no_tachycardia():
    x, _ = lead([*sinus(25, 0.9), *[("V", 0.7)] * 6, ("N", 1.1), *sinus(25, 0.9)])
    assert not VENTRICULAR & set(kinds_of(x))
    assert "vt" in kinds_of(x, event_rules=EventRules(vt_bpm=80))


def test_steady_beats_in_one_lead_refute_another():
    x = lead(sinus(80))[0]
    shaken = x.copy()
    shaken[20 * FS : 40 * FS] = 2 * fibrillation(20)
    assert "vf" in kinds_of(shaken)
    assert kinds_of(np.column_stack((shaken, x))) == kinds_of(np.column_stack((x, shaken))) == []


@pytest.mark.parametrize(("hertz", "size", "start"), [(2.7, 1.0, 0), (2.9, 1.5, 15), (5, 1.0, 15)])
def test_beats_that_ride_on_swings_are_no_ventricular_rhythm(hertz, size, start):
    x = lead(sinus(90, 0.47), scale=0.85)[0]
    t = np.arange(len(x)) / FS
    x += size * np.sin(2 * np.pi * hertz * t + np.sin(t)) * np.clip(t - start, 0, 1)
    assert not VENTRICULAR & set(kinds_of(x))


@pytest.mark.parametrize(("bpm", "scale"), [(160, 0.4), (160, 0.6), (220, 0.45), (180, 0.9)])
def test_a_newborn_or_a_runner_has_only_a_fast_rate(bpm, scale):
    assert kinds_of(lead(sinus(bpm // 2, 60 / bpm), 0.2, scale, fs=500)[0], 500) == ["tachycardia"]


@pytest.mark.parametrize("smoothing", [1, 9, 25, 60])
def test_random_noise_is_no_event(smoothing):
    noise = np.convolve(np.random.default_rng(0).normal(size=60 * FS), np.hanning(smoothing + 2), "same")
    assert not {"pause", *VENTRICULAR} & set(kinds_of(0.4 * noise / noise.std()))


def test_the_rhythm_of_one_lead_knows_fibrillation():
    for x in (fibrillation(20), arrest()[0]):
        rhythm = ecgfast.classify_rhythm(x, FS)
        assert (rhythm.label, len(rhythm.af_episodes)) == ("other", 0)


@pytest.mark.parametrize("seed", range(4))
def test_tachycardia_decays_into_fibrillation(seed):
    before = lead([*sinus(25), *[("V", 0.33)] * 45], tail=0.3, seed=seed)[0]
    decay = len(before) / FS
    assert events_of(np.concatenate((before, 1.5 * fibrillation(30, seed=seed)))) == [
        ("vt", approx(20.3, abs=1.5), approx(decay, abs=2.5)),
        ("vf", approx(decay, abs=2.5), approx(decay + 30, abs=0.01)),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_fine_waves_count_only_if_they_last(seed):
    def episodes(seconds, gain):
        quiet = np.random.default_rng(seed).normal(0, 0.002, 10 * FS)
        x = gain * np.concatenate((quiet, 0.14 * fibrillation(seconds, seed=seed), quiet))
        return len(
            sustained_events(find_beats(PreparedLead(x, FS)), EVENT_MODELS.shipped, EventRules()).ventricular
        )

    assert (episodes(2, 1), episodes(2, 7), episodes(15, 1)) == (0, 1, 1)


def test_a_flat_line_after_a_shock_is_a_pause():
    t = np.arange(15 * FS) / FS
    shock = 4 * np.exp(-t / 0.8) + np.random.default_rng(0).normal(0, 0.01, len(t))
    assert kinds_of(np.concatenate((lead(sinus(25))[0], fibrillation(30), shock))) == ["vf", "pause"]


@pytest.mark.parametrize("seed", range(4))
def test_atrial_waves_alone_are_a_pause_and_no_fibrillation(seed):
    x, times = lead([*sinus(40), ("N", 25), *sinus(40)], seed=seed)
    x = 3 * x + 0.15 * fibrillation(len(x) // FS + 1, seed=seed)[: len(x)]
    grave = [event for event in events_of(x) if event[0] in {"pause", *VENTRICULAR}]
    assert grave == [("pause", approx(times[39], abs=1), approx(times[40], abs=1))]


@pytest.mark.parametrize("seed", range(12))
def test_a_jolt_is_no_run_of_ventricular_beats(seed):
    x = lead(sinus(40), seed=seed)[0]
    jolt = np.convolve(np.random.default_rng(seed).normal(size=int(1.5 * FS)), np.hanning(30), "same")
    x[15 * FS : 15 * FS + len(jolt)] += jolt / jolt.std() * np.hanning(len(jolt)) ** 0.5
    assert not VENTRICULAR & set(kinds_of(x))


def test_five_minutes_of_real_fibrillation(database):
    result = analyze(ecgfast.read(database("cudb") / "cu01"))
    (event,) = (event for event in result.events if event.kind == "vf")
    assert (event.start / result.fs, event.stop) == (approx(214.2, abs=1.5), result.n_samples)
    assert result.peaks[-1] < event.start and len(result.peaks) == approx(203, abs=3)
    assert result.quality.acceptable and result.rhythm.label == "other"
