"""Dropouts, pauses and ectopy: what `analyze` takes for an interval."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast import Record, analyze
from ecgfast._base.spans import LazySamples, merged, overlap
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs import Interval
from ecgfast.qrs._shared import PreparedLead
from ecgfast.report import write_report
from ecgfast.rhythm import heart_rate

FS = 250
WAVES = (-0.16, 0.022, 0.12), (-0.025, 0.008, -0.1), (0, 0.01, 1), (0.027, 0.009, -0.2), (0.26, 0.045, 0.3)


def ecg(rr, fs=FS, noise=0.01):
    """A lead with those intervals in seconds, and its beats' times."""
    beats = 0.5 + np.append(0, np.cumsum(rr))
    t = np.arange(int((beats[-1] + 0.6) * fs)) / fs
    x = np.random.default_rng(0).normal(0, noise, len(t))
    for beat in beats:
        near = slice(int((beat - 0.4) * fs), int((beat + 0.6) * fs))
        x[near] += sum(size * np.exp(-0.5 * ((t[near] - beat - at) / sd) ** 2) for at, sd, size in WAVES)
    return x, beats


def breathing(count, mean=0.833, depth=0.02):
    return mean * (1 + depth * np.sin(1.3 * np.arange(count)))


def rmssd(rr):
    return 1000 * np.sqrt(np.mean(np.diff(rr) ** 2))


@given(
    st.lists(st.tuples(st.integers(0, 99), st.integers(1, 20)), max_size=8),
    st.integers(0, 99),
    st.integers(0, 50),
)
def test_spans_are_merged_and_measured_as_masks_are(pairs, start, length):
    mask, spans = np.zeros(200, bool), np.array([(a, a + n) for a, n in pairs], np.int64).reshape(-1, 2)
    for first, last in spans:
        mask[first:last] = True
    assert (
        overlap(merged(spans), np.array([start]), np.array([start + length]))
        == mask[start : start + length].sum()
    )


@pytest.mark.parametrize("filler", ["missing", "zero", "held", "rail"])
@pytest.mark.parametrize("seconds", [0.7, 1.8])
def test_a_dropout_is_no_interval(filler, seconds):
    rr = breathing(143)
    x, beats = ecg(rr)
    start = int((beats[48] + 0.5) * FS)
    stop = start + int(seconds * FS)
    x[start:stop] = {"missing": np.nan, "zero": 0, "held": x[start], "rail": 5}[filler]
    assert PreparedLead(x, FS).gaps.tolist() == [[start, stop]]
    result = analyze(Record(x, FS))
    assert result.heart_rate.mean_bpm == pytest.approx(72, abs=0.2)
    assert result.heart_rate.rmssd_ms == pytest.approx(rmssd(rr), abs=1)
    after = result.peaks.searchsorted(stop)
    assert np.isnan(result.rr[after]) and result.series.kinds[after] == Interval.GAP
    assert result.waves.qtc.mask[after] and ecgfast.delineate(x, FS).qtc.mask[after]


def test_gaps_are_the_same_in_blocks_of_a_file():
    x = np.random.default_rng(0).normal(size=2_300_000)
    expected = [
        [0, 900],
        [262_000, 262_400],
        [524_280, 530_000],
        [786_000, 1_400_000],
        [2_299_900, 2_300_000],
    ]
    for number, (start, stop) in enumerate(expected):
        x[start:stop] = np.nan if number == 2 else 0.5
    lead = PreparedLead(LazySamples(x.shape, lambda start, stop: x[start:stop]), FS)
    assert lead.gaps.tolist() == expected
    assert np.isnan(lead.samples[261_990:262_010]).tolist() == [False] * 10 + [True] * 10


@pytest.mark.parametrize("bpm", [18, 40, 100])
@pytest.mark.parametrize(("noise", "step"), [(0, 1e-12), (0, 0.005), (0.008, 0.04)])
def test_a_baseline_without_noise_or_in_coarse_steps_is_no_dropout(bpm, noise, step):
    rr = np.full(20, 60 / bpm)
    rr[9:11] *= 0.8, 1.2
    x = np.round(ecg(rr, noise=noise)[0] / step) * step
    assert PreparedLead(x, FS).gaps.tolist() == []


def test_the_flattened_baselines_of_a_real_recorder_are_no_dropouts(database):
    for number in (100, 108, 113, 127):
        record = ecgfast.read(database("ludb") / str(number))
        assert not any(len(PreparedLead(x, record.fs).gaps) for x in record.signal.T)


def test_a_lost_beat_is_left_out_of_variability_and_corrects_no_qt():
    rr = breathing(143)
    x, beats = ecg(rr)
    at = int(beats[50] * FS)
    x[at - 60 : at + 120] = np.random.default_rng(1).normal(0, 0.01, 180)
    result = analyze(Record(x, FS))
    assert result.heart_rate.rmssd_ms == result.variability.rmssd_ms == pytest.approx(rmssd(rr), abs=0.5)
    assert result.variability.left_out["missed"] == 1
    assert np.ptp(result.waves.qtc.compressed()) < 0.05


def test_eighteen_a_minute():
    x, beats = ecg(breathing(17, 60 / 18))
    assert analyze(Record(x, FS)).heart_rate.mean_bpm == pytest.approx(18, abs=0.1)
    assert heart_rate(np.rint(beats * FS), FS).mean_bpm == pytest.approx(18, abs=0.1)


@pytest.mark.parametrize(("pause", "noise"), [(4.5, 0.01), (6, 0.002), (25, 0.01)])
def test_a_pause_in_readable_signal_is_an_interval(pause, noise):
    rr = [0.83] * 25 + [pause] + [0.83] * 30
    rate = analyze(Record(ecg(rr, noise=noise)[0], FS)).summary()["heart_rate"]
    assert (rate["n_long_intervals"], rate["longest_rr_s"]) == (1, pytest.approx(pause, abs=0.01))
    assert rate["mean_bpm"] == pytest.approx(60 / np.mean(rr), abs=0.1)
    assert rate["rmssd_ms"] < 2


def test_a_pause_does_not_excuse_the_noise_beside_it():
    x, _ = ecg([0.83] * 24 + [3] + [0.83] * 30)
    x[24 * FS + 200 : 30 * FS] += np.convolve(
        np.random.default_rng(0).normal(size=6 * FS - 200), np.hanning(11), "same"
    )
    result = analyze(Record(x, FS))
    assert not result.reliable[(result.peaks > 25 * FS) & (result.peaks < 30 * FS)].any()


def test_waves_that_the_detector_passed_over_are_no_pause():
    x, beats = ecg([0.83] * 30 + [4.15] + [0.83] * 30)
    t = np.arange(len(x)) / FS
    x += sum(1.2 * np.exp(-0.5 * ((t - beats[30] - 0.83 * step) / 0.09) ** 2) for step in (1, 2, 3, 4))
    result = analyze(Record(x, FS))
    assert np.diff(result.peaks).max() > 3 * FS and result.reliable.all()
    assert result.heart_rate.n_long_intervals == 0


def test_a_lead_that_falls_silent_is_no_pause():
    x, beats = ecg([0.83] * 100, noise=0.02)
    start, stop = (int((beats[beat] + 0.5) * FS) for beat in (30, 50))
    x[start:stop] = np.random.default_rng(1).normal(0, 0.001, stop - start)
    assert analyze(Record(x, FS)).heart_rate.longest_rr_s < 0.9


@pytest.mark.parametrize("fs", [130, 500])
def test_beat_times_are_finer_than_a_sample(fs):
    rr = breathing(143, depth=0.008)
    x, beats = ecg(rr, fs)
    result = analyze(Record(x, fs))
    assert result.variability.rmssd_ms == pytest.approx(rmssd(rr), rel=0.02)
    assert np.abs(result.series.times - beats).max() < 0.002


def test_fibrillation_has_a_rate_and_no_variability():
    result = analyze(synthetic_ecg(120, FS, rhythm="af", heart_rate=100).record)
    assert result.heart_rate.mean_bpm == pytest.approx(100, rel=0.1)
    assert np.isnan(result.heart_rate.sdnn_ms) and "fibrillation" in result.variability.reasons["sdnn_ms"]


def test_a_named_lead_is_judged_alone():
    x = ecg(breathing(35))[0]
    record = Record(np.column_stack([x, np.full((len(x), 2), -187.5)]), FS)
    assert not analyze(record).quality.acceptable
    named = analyze(record, lead=0)
    assert named.summary()["quality"] | {"score": 1} == {
        "acceptable": True,
        "score": 1,
        "reasons": [],
        "usable_share": 1,
    }
    assert named.quality.lead_acceptable.tolist() == [True, False, False]


def test_the_report_draws_the_spectrum_and_the_trend(tmp_path):
    record = Record(ecg(breathing(1100))[0], FS)
    result = analyze(record)
    write_report(result, record, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert (
        'aria-label="Spectrum of the normal intervals"' in page
        and 'aria-label="SDNN and RMSSD over time"' in page
    )
    assert f"HF {result.variability.hf_ms2:,.0f} ms²" in page


@pytest.fixture
def mitdb(database):
    return lambda name: ecgfast.read(database("mitdb") / name)


def test_gaps_do_not_lower_a_real_rate_or_qtc(mitdb):
    x = mitdb("100").lead(0)[:108_000]
    whole = analyze(Record(x.copy(), 360))
    x[np.arange(len(x)) % 3600 >= 3060] = np.nan
    result = analyze(Record(x, 360))
    assert result.heart_rate.mean_bpm == pytest.approx(74, abs=0.5)
    assert result.waves.qtc.min() >= whole.waves.qtc.min() - 0.01
    assert not result.reliable.all()


def test_only_the_sinus_part_of_a_real_record_counts(mitdb):
    assert analyze(mitdb("202")).variability.sdnn_ms == pytest.approx(77, abs=4)
    summary = analyze(mitdb("221")).summary()
    assert summary["heart_rate"]["sdnn_ms"] is None
    assert "fibrillation" in summary["variability"]["reasons"]["sdnn_ms"]


def test_real_pauses_are_counted_and_shown(database, run_cli):
    assert "31 intervals over 3 s, the longest 5.9 s" in run_cli("analyze", database("mitdb") / "232").out


def test_a_real_report_has_one_figure_for_each_thing(mitdb, tmp_path):
    record = mitdb("208")
    result = analyze(record)
    write_report(result, record, tmp_path / "page.html")
    page, slowest = (tmp_path / "page.html").read_text(), f"{result.heart_rate.min_bpm:.0f} bpm"
    assert "Atrial fibrillation</span><b>0%</b>" in page
    assert f"Slowest run</span><b>{slowest}</b>" in page and f"Slowest, {slowest}" in page


def test_rmssd_on_other_patients(database, run_cli):
    figures = json.loads(run_cli("evaluate", "variability", database("svdb"), "-j", 1, "--json").out)
    assert figures["annotated"]["higher"] == 0
    assert figures["retimed"]["within"] >= 44
