"""Variability, against known series, SciPy and NeuroKit2."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, signal

from ecgfast import InputError, variability
from ecgfast.datasets.databases.mitdb import reference_beats
from ecgfast.rhythm.hrv._result import MEASURES


def modulated(seconds, mean=800, tones=((0.1, 40), (0.25, 25)), noise=0.0):
    rng, times = np.random.default_rng(0), [0.0]
    while times[-1] < seconds:
        waves = sum(size * np.sin(2 * np.pi * hertz * times[-1] + hertz) for hertz, size in tones)
        times.append(times[-1] + (mean + waves + noise * rng.normal()) / 1000)
    return 1000 * np.diff(times)


def test_a_small_series_by_hand():
    found = variability([800, 850, 750, 800])
    assert (found.mean_nn_ms, found.n_intervals, found.left_out_share) == (pytest.approx(800), 4, 0)
    assert (found.sdnn_ms, found.rmssd_ms) == pytest.approx(((5000 / 3) ** 0.5, 5000**0.5))
    assert (found.nn50, found.pnn50) == (1, 25)  # exactly 50 ms is not over 50


@pytest.mark.parametrize("mean", [450, 800, 1000])
@pytest.mark.parametrize("hertz", [(0.1, 0.25), (0.06, 0.3), (0.12, 0.2)])
@pytest.mark.parametrize("seconds", [300, 1000])
def test_two_sinusoids_come_back(mean, hertz, seconds):
    found = variability(modulated(seconds, mean, tuple(zip(hertz, (40, 25), strict=True))))
    expected = pytest.approx([40**2 / 2, 25**2 / 2, (40 / 25) ** 2], rel=0.02)
    assert [found.lf_ms2, found.hf_ms2, found.lf_hf] == expected
    assert [found.burg_lf_ms2, found.burg_hf_ms2, found.burg_lf_hf] == expected
    assert max(found.vlf_ms2, found.burg_vlf_ms2) < 10
    assert found.spectrum.frequencies[found.spectrum.welch.argmax()] == pytest.approx(hertz[0], abs=0.003)


def test_a_slow_wave_is_very_low_frequency():
    found = variability(modulated(600, tones=((0.02, 30),), noise=1))
    assert (found.vlf_ms2, found.burg_vlf_ms2) == pytest.approx((450, 450), rel=0.05)


def assert_as_neurokit(rr):
    import neurokit2

    series = {"RRI": rr, "RRI_Time": rr.cumsum() / 1000}
    time, ours = neurokit2.hrv_time(series).iloc[0], variability(rr, find_artefacts=False)
    exact = {"mean_nn_ms": "MeanNN", "sdnn_ms": "SDNN", "rmssd_ms": "RMSSD", "sdsd_ms": "SDSD"}
    for name, theirs in (exact | {"triangular_index": "HTI"}).items():
        assert getattr(ours, name) == pytest.approx(time[f"HRV_{theirs}"], rel=1e-6), name
    assert ours.pnn50 == pytest.approx(time["HRV_pNN50"], abs=1e-6)
    assert (ours.sdann_ms, ours.sdnn_index_ms) == pytest.approx(time[["HRV_SDANN5", "HRV_SDNNI5"]], rel=0.03)
    assert ours.sd1_ms == pytest.approx(np.std((rr[1:] - rr[:-1]) / 2**0.5, ddof=1))
    assert ours.sd2_ms == pytest.approx(np.std((rr[1:] + rr[:-1]) / 2**0.5, ddof=1))
    entropy, _ = neurokit2.entropy_sample(rr, dimension=2, tolerance=0.2 * rr.std(ddof=1))
    assert ours.sample_entropy == pytest.approx(entropy, rel=1e-3)
    for alpha, sizes in (ours.dfa_alpha1, np.arange(4, 12)), (ours.dfa_alpha2, np.arange(12, 65)):
        assert alpha == pytest.approx(neurokit2.fractal_dfa(rr, scale=sizes)[0], abs=0.02)
    return ours, neurokit2.hrv_frequency(series, normalize=False).iloc[0][["HRV_LF", "HRV_HF"]].tolist()


def test_a_made_series_agrees_with_neurokit():
    ours, bands = assert_as_neurokit(modulated(1800, tones=((0.002, 40), (0.1, 30), (0.25, 25)), noise=10))
    assert [ours.lf_ms2, ours.hf_ms2] == pytest.approx(bands, rel=0.05)


@pytest.mark.parametrize("name", ["115", "122"])
def test_annotated_sinus_rhythm_agrees_with_neurokit(database, name):
    rr = np.diff(reference_beats(database("mitdb") / name).peaks) / 0.36
    ours, _ = assert_as_neurokit(rr + 1e-3 * np.random.default_rng(0).random(len(rr)))  # no ties at 50 ms
    # Real power drifts, and NeuroKit2 gives the ends of a recording little weight; a periodogram is even.
    times = rr.cumsum() / 1000
    even = interpolate.CubicSpline(times, rr)(np.arange(times[0], times[-1], 0.25))
    hertz, density = signal.periodogram(even, 4, ("tukey", 0.05), detrend="linear")
    bands = [
        density[(hertz > low) & (hertz < high)].sum() * hertz[1] for low, high in ((0.04, 0.15), (0.15, 0.4))
    ]
    assert [ours.lf_ms2, ours.hf_ms2] == pytest.approx(bands, rel=0.1)
    assert [ours.burg_lf_ms2, ours.burg_hf_ms2] == pytest.approx(bands, rel=0.1)


@pytest.mark.parametrize("spread", [10, 50])
def test_a_clean_series_loses_next_to_nothing(spread):
    rr = 800 + spread * np.random.default_rng(0).normal(size=5000)
    assert variability(rr).left_out_share < 0.005
    assert variability(rr).rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(rr) ** 2)), rel=0.015)


def spoilt(rr, fault, at):
    times = rr.cumsum()
    if fault == "missed":
        return np.diff(np.delete(times, at), prepend=0)
    if fault == "extra":
        return np.diff(np.insert(times, at, times[at] - 0.4 * rr[at]), prepend=0)
    times[at] += 0.25 * rr[at] * (1 if fault == "late" else -1)
    return np.diff(times, prepend=0)


@given(st.sampled_from(["missed", "extra", "early", "late"]), st.integers(3, 360))
def test_one_faulty_beat_is_found_named_and_harmless(fault, at):
    rr = modulated(300, noise=5)
    found, clean = variability(spoilt(rr, fault, at)), variability(rr)
    cause = fault if fault in ("missed", "extra") else "misplaced"
    assert 1 <= found.left_out[cause] == sum(found.left_out.values()) <= 3
    assert (found.rmssd_ms, found.sdnn_ms) == pytest.approx((clean.rmssd_ms, clean.sdnn_ms), rel=0.01)
    assert (found.lf_ms2, found.hf_ms2) == pytest.approx((clean.lf_ms2, clean.hf_ms2), rel=0.05)
    assert variability(spoilt(rr, fault, at), find_artefacts=False).rmssd_ms > 1.1 * clean.rmssd_ms


@pytest.mark.parametrize("every", [2, 3, 4, 7])
def test_frequent_early_beats_do_not_hide_each_other(every):
    rr = modulated(600, tones=((0.1, 10), (0.25, 10)), noise=3)
    early = rr.copy()
    early[200:500:every] -= 160
    early[201:501:every] += 160 * (every > 2)
    assert variability(early).rmssd_ms == pytest.approx(variability(rr).rmssd_ms, rel=0.1)


def test_no_change_is_taken_across_an_unknown_interval():
    found = variability([800, 810, 800, np.nan, 900, 910, 900, 20_000, 700], find_artefacts=False)
    assert (found.rmssd_ms, found.n_intervals, found.left_out["gap"]) == (pytest.approx(10), 7, 2)
    assert found.left_out_share == pytest.approx(2 / 9)


@pytest.mark.parametrize(
    ("seconds", "first_measured"),
    [
        (20, "rmssd_ms"),
        (60, "hf_ms2"),
        (120, "lf_hf"),
        (300, "vlf_ms2"),
        (900, "sdann_ms"),
        (1200, "triangular_index"),
    ],
)
def test_a_measure_needs_its_length(seconds, first_measured):
    rr = modulated(seconds, noise=5)
    assert first_measured not in variability(rr).reasons
    short = variability(rr[: int(0.8 * len(rr))] if seconds > 20 else rr[:2])
    assert np.isnan(getattr(short, first_measured)) and "needs" in short.reasons[first_measured]


def test_a_long_series_has_a_trend():
    found = variability(
        np.concatenate([modulated(900, 1000), np.full(300, np.nan), modulated(900, 700, ((0.25, 10),))])
    )
    trend = found.trend
    np.testing.assert_allclose(trend.start_s, 300 * np.arange(7))
    np.testing.assert_allclose(trend.mean_nn_ms, [1000] * 3 + [np.nan] + [700] * 3, rtol=0.01)
    np.testing.assert_allclose(trend.hf_ms2, [312.5] * 3 + [np.nan] + [50] * 3, rtol=0.05)
    assert found.sdann_ms == pytest.approx(np.nanstd(trend.mean_nn_ms, ddof=1))
    assert found.hf_ms2 == pytest.approx(np.nanmean(trend.hf_ms2), rel=0.05)


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.one_of(st.floats(60, 7000), st.just(800.0), st.just(np.nan)), max_size=30),
    st.sampled_from([1, 20, 200]),
)
def test_every_measure_is_a_number_or_has_a_reason(pattern, repeats):
    found = variability(np.tile(np.array(pattern), repeats))
    assert {name for name in MEASURES if not np.isfinite(getattr(found, name))} == found.reasons.keys()
    assert found.n_intervals + sum(found.left_out.values()) == len(pattern) * repeats
    json.dumps(found.summary(), allow_nan=False)


@pytest.mark.parametrize(
    ("rr", "cause"),
    [
        ([0.8, 0.81, 0.79], "multiply seconds"),
        (800 * np.arange(1, 99), "diff"),
        ([800, -5, 800], "positive"),
        ([800, np.inf], "positive"),
        ([[800, 810]], "1-D"),
        (["a"], "real numbers"),
    ],
)
def test_bad_input_names_its_cause(rr, cause):
    with pytest.raises(InputError, match=cause):
        variability(rr)
