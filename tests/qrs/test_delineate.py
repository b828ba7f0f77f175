from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wave_examples import assert_ordered, strip

import ecgfast
from ecgfast import InputError, delineate
from ecgfast._base.spans import LazySamples
from ecgfast.datasets import synthetic_ecg
from ecgfast.datasets.databases import ludb


@pytest.mark.parametrize("fs", [128, 257.3, 500, 10_000])
@pytest.mark.parametrize("beats", [1, 2, 10])
def test_marks_lie_on_waves_of_known_place_and_width(fs, beats):
    x, peaks = strip(fs, beats)
    waves = delineate(x, fs, peaks)
    expected = {
        "p_onset": (-0.21, 0.02), "p_peak": (-0.16, 0.009), "p_offset": (-0.11, 0.02),
        "qrs_onset": (-0.046, 0.012), "q": (-0.03, 0.008), "r": (0, 0), "s": (0.03, 0.008),
        "qrs_offset": (0.048, 0.012),
        "t_onset": (0.165, 0.035), "t_peak": (0.27, 0.009), "t_offset": (0.37, 0.025),
    }  # fmt: skip
    for name, (at, tolerance) in expected.items():
        found = getattr(waves, name)
        assert found.dtype == np.int64 and found.count() == beats, name
        assert np.abs((found - peaks) / fs - at).max() <= tolerance, name


@pytest.mark.parametrize("heart_rate", [40, 75, 120, 160, 200])
def test_every_rate_and_either_polarity(heart_rate):
    made = synthetic_ecg(20, 360, heart_rate=heart_rate)
    x = made.record.signal[:, 0]
    waves = delineate(x, 360, made.peaks)
    assert_ordered(waves, len(x))
    assert waves.t_peak.count() >= 0.9 * len(waves)
    # At 200 beats a minute the P wave lies on the T wave.
    assert waves.p_peak.count() >= (0.9 if heart_rate < 200 else 0.7) * len(waves)
    np.testing.assert_array_equal(delineate(-x, 360, made.peaks).marks, waves.marks)
    assert np.abs(delineate(1000 * x + 5000, 360, made.peaks).marks - waves.marks).max() <= 1


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("wave", "mark"), [("p", "p_peak"), ("q", "q"), ("s", "s"), ("t", "t_peak")])
def test_a_wave_that_is_not_there_is_masked(wave, mark, sign):
    x, peaks = strip(without=wave)
    assert getattr(delineate(sign * x, 500, peaks), mark).count() == 0


@pytest.mark.parametrize("r_size", [0.2, 1.0])
def test_a_deep_s_wave_is_not_taken_for_r(r_size):
    x, peaks = strip(without="q", r=(0, 0.008, r_size), s=(0.034, 0.01, -1.3))
    waves = delineate(x, 500, peaks + 17)
    assert waves.q.count() == 0
    assert np.abs(waves.r - peaks).max() <= 2
    np.testing.assert_array_equal(waves.s, waves.peaks)


def test_no_p_wave_in_fibrillation_or_before_a_ventricular_beat():
    made = synthetic_ecg(60, 250, rhythm="af", heart_rate=90)
    waves = delineate(made.record.signal[:, 0], 250, made.peaks)
    assert waves.p_peak.count() <= 0.05 * len(waves)
    made = synthetic_ecg(60, 250, ectopy=0.2)
    waves = delineate(made.record.signal[:, 0], 250, made.peaks)
    ventricular = made.labels == "V"
    assert waves.p_peak[ventricular].count() == 0
    assert waves.qrs[ventricular].min() > 0.12 > waves.qrs[~ventricular].max()


def test_intervals_follow_the_waves():
    x, peaks = strip()
    usual = delineate(x, 500, peaks)
    long = delineate(strip(p=(-0.26, 0.02, 0.15), t=(0.37, 0.045, -0.3))[0], 500, peaks)
    assert (long.pr - usual.pr).mean() == pytest.approx(0.1, abs=0.015)
    assert (long.qt - usual.qt).mean() == pytest.approx(0.1, abs=0.02)
    np.testing.assert_allclose(usual.qrs, (usual.qrs_offset - usual.qrs_onset) / 500)
    np.testing.assert_allclose(usual.qtc[1:], usual.qt[1:] / 0.9**0.5)
    np.testing.assert_allclose(usual.qtc_fridericia[1:], usual.qt[1:] / 0.9 ** (1 / 3))
    assert usual.qtc[0] is np.ma.masked


def test_waves_in_a_gap_or_past_an_end_are_masked():
    x, peaks = strip()
    x[peaks[3] + 110 : peaks[3] + 160] = np.nan
    x[peaks[6] - 150 : peaks[6] + 250] = np.inf
    waves = delineate(x[: peaks[-1] + 130], 500, peaks)
    np.testing.assert_array_equal(np.flatnonzero(waves.t_peak.mask), [3, 6, 9])
    assert np.all(waves.marks[6] == -1)
    assert waves.p_peak.count() == 9


@pytest.mark.parametrize("value", [0.0, 3.0, np.nan])
def test_a_flat_lead_has_no_waves(value):
    assert len(delineate(np.full(2000, value), 250)) == 0
    assert np.all(np.delete(delineate(np.full(2000, value), 250, [300, 600]).marks, 5, axis=1) == -1)


def test_an_empty_lead_gives_empty_arrays():
    waves = delineate([], 250)
    assert waves.p_onset.shape == waves.qtc.shape == (0,)


@given(st.integers(0, 2**32 - 1), st.integers(1, 3000), st.sampled_from([50, 99.5, 360, 10_000]))
def test_marks_are_ordered_on_any_input(seed, length, fs):
    rng = np.random.default_rng(seed)
    x = np.resize(strip(360)[0], length) + rng.normal(0, rng.choice([0, 0.1, 5]), length)
    x[rng.random(length) < rng.choice([0, 0.01])] = rng.choice([np.nan, -np.inf, 1e300])
    peaks = np.unique(rng.integers(0, length, rng.choice([1, 8, 200])))
    others = [np.roll(x, rng.integers(40)), rng.normal(size=length), x[::-1]]
    for signal in x, np.column_stack((x, *others)), np.column_stack((*others, x)):
        waves = delineate(signal, fs, peaks)
        assert len(waves) == len(peaks)
        assert_ordered(waves, length)


def test_long_leads_agree_across_storage_blocks_and_threads():
    made = synthetic_ecg(700, 128, ectopy=0.05)
    x = made.record.signal[:, 0]
    whole = delineate(x, 128, made.peaks)
    assert_ordered(whole, len(x))
    assert whole.t_peak.count() >= len(whole) - 1
    forms = [LazySamples(x.shape, lambda a, b: x[a:b]), x.astype(">f8"), np.repeat(x, 2)[::2]]
    with ThreadPoolExecutor(3) as pool:
        for waves in pool.map(lambda form: delineate(form, 128, made.peaks), forms):
            np.testing.assert_array_equal(waves.marks, whole.marks)


@pytest.mark.parametrize("speed", [1.5, 2, 2.5, 3.5])
def test_a_childs_intervals_are_an_adults_scaled(speed):
    x, peaks = strip(250)
    adult, child = delineate(x, 250, peaks), delineate(x, 250 * speed, peaks)
    for name in ("pr", "qrs", "qt"):
        scaled = speed * getattr(child, name)
        assert scaled.count() == len(peaks)
        assert scaled.mean() == pytest.approx(getattr(adult, name).mean(), abs=0.015), name


@pytest.mark.parametrize("lead", [0, 2, 4])
def test_a_tall_pacing_spike_makes_no_child_of_an_adult(database, lead):
    marked = ludb.marked_leads(104, database("ludb").parent)[lead]
    found = delineate(marked.x, 500).t_offset.compressed()
    assert np.abs(marked.waves["t"][:, 2:] - found).min(axis=1).max() <= 0.05 * 500


@pytest.mark.parametrize("rr", [0.8, 1.5, 4])
def test_a_childs_waves_in_a_slow_heart(rr):
    beats = strip()[0][:4500].reshape(10, 450)
    pauses = np.random.default_rng(1).normal(0, 0.004, (10, round(1250 * rr) - 450))
    waves = delineate(np.column_stack((beats, pauses)).ravel(), 1250, 225 + round(1250 * rr) * np.arange(10))
    for name, seconds in {"pr": 0.164, "qrs": 0.094, "qt": 0.416}.items():
        assert np.abs(getattr(waves, name).filled(9) - seconds / 2.5).max() <= 0.012, name


def test_fifteen_a_minute():
    x, _ = strip()
    pauses = np.random.default_rng(1).normal(0, 0.004, (10, 1550))
    slow = np.column_stack((x[:4500].reshape(10, 450), pauses)).ravel()
    waves = delineate(slow, 500, 225 + 2000 * np.arange(10))
    for name, (seconds, tolerance) in {
        "pr": (0.164, 0.02),
        "qrs": (0.094, 0.015),
        "qt": (0.416, 0.03),
    }.items():
        assert np.abs(getattr(waves, name).filled(9) - seconds).max() <= tolerance, name


@pytest.mark.parametrize(("species", "speed"), [("dog", 1.4), ("rabbit", 2.5), ("rat", 4), ("mouse", 7)])
def test_an_animal_gets_no_number_that_is_made_for_people(species, speed):
    x, peaks = strip(250)
    waves = delineate(x, 250 * speed, peaks, species=species)
    assert speed * waves.pr.mean() == pytest.approx(0.165, abs=0.02)
    assert speed * waves.qrs.mean() == pytest.approx(0.094, abs=0.015)
    assert waves.qtc.count() == waves.qtc_fridericia.count() == 0
    assert waves.qt.count() == waves.t_peak.count() == (0 if species in ("rat", "mouse") else len(peaks))
    with pytest.raises(InputError, match="species"):
        delineate(x, 250, peaks, species="cat")


def test_the_default_beats_are_the_detectors():
    x, _ = strip()
    np.testing.assert_array_equal(delineate(x, 500).peaks, ecgfast.detect_qrs(x, 500))


@pytest.mark.parametrize(
    ("x", "fs", "peaks", "cause"),
    [
        (np.zeros((9, 2, 2)), 250, None, "samples by leads"),
        (np.zeros((2, 900)), 250, None, "signal.T"),
        (np.zeros(9), 0, None, "fs"),
        (np.zeros(9), 250, [9], "9 samples"),
        (np.zeros(9), 250, [4, 2], "sorted"),
    ],
)
def test_bad_input_names_its_cause(x, fs, peaks, cause):
    with pytest.raises(InputError, match=cause):
        delineate(x, fs, peaks)
