"""Waves from several leads."""

import numpy as np
import pytest
from wave_examples import assert_ordered, strip

import ecgfast
from ecgfast import Record, delineate
from ecgfast._base.spans import LazySamples
from ecgfast.datasets import synthetic_ecg

FS = 250
BOUNDS = ("p_onset", "qrs_onset", "qrs_offset", "t_offset")
SPOILERS = {
    "missing": lambda rng, length: np.nan,
    "flat": lambda rng, length: 0.0,
    "hiss": lambda rng, length: rng.normal(0, 1, length),
    "jolts": lambda rng, length: np.convolve(rng.normal(0, 1, length), np.hanning(20), "same"),
    "hum": lambda rng, length: 3 * np.sin(2 * np.pi * 50.1 * np.arange(length) / FS),
}


def test_a_wave_runs_from_the_earliest_onset_to_the_latest_offset():
    narrow, peaks = strip(without="qs")
    wide = strip(q=(-0.04, 0.008, -0.3), s=(0.05, 0.012, -0.5), t=(0.31, 0.045, 0.3))[0]
    first, second, both = (delineate(x, 500, peaks) for x in (narrow, wide, np.column_stack((narrow, wide))))
    for name in ("qrs", "qt"):
        short, long, joint = (getattr(waves, name).mean() for waves in (first, second, both))
        assert (short + long) / 2 < joint <= long, name
    np.testing.assert_array_equal(both.t_peak, first.t_peak)


def test_one_stray_lead_of_twelve_moves_no_bound():
    x, peaks = strip()
    stray = strip(s=(0.06, 0.015, -0.6), t=(0.38, 0.045, 0.3))[0]
    waves, alone = delineate(np.column_stack([x] * 11 + [stray]), 500, peaks), delineate(x, 500, peaks)
    assert np.abs(waves.marks - alone.marks).max() <= 3


def test_a_wave_that_one_lead_lacks_comes_from_another():
    x, peaks = strip()
    waves = delineate(np.column_stack((strip(without="p")[0], x)), 500, peaks)
    assert np.abs(waves.p_onset - delineate(x, 500, peaks).p_onset).filled(99).max() <= 2


def test_twelve_leads_find_no_p_wave_in_fibrillation():
    made = synthetic_ecg(30, FS, rhythm="af", heart_rate=90, n_leads=12)
    assert delineate(made.record.signal, FS, made.peaks).p_peak.count() <= 0.05 * len(made.peaks)


@pytest.mark.parametrize("spoiled", [0, 1])
@pytest.mark.parametrize("kind", SPOILERS)
def test_a_lead_that_falls_off_or_drowns_costs_nothing(kind, spoiled):
    made = synthetic_ecg(80, FS, ectopy=0.1, n_leads=3)
    signal = made.record.signal[:, [0, 2]].copy()
    signal[10 * FS : 70 * FS, spoiled] = SPOILERS[kind](np.random.default_rng(0), 60 * FS)
    both, alone = (delineate(x, FS, made.peaks) for x in (signal, signal[:, 1 - spoiled]))
    inside = (made.peaks > 11 * FS) & (made.peaks < 69 * FS)
    assert_ordered(both, len(signal))
    for name in BOUNDS:
        assert np.abs(getattr(both, name).filled() - getattr(alone, name).filled())[inside].max() <= 1, name


def test_long_leads_agree_across_storage():
    made = synthetic_ecg(400, 128, n_leads=2)
    signal = made.record.signal
    whole = delineate(signal, 128, made.peaks)
    assert_ordered(whole, len(signal))
    assert whole.t_peak.count() >= len(whole) - 1
    lazy = LazySamples(signal.shape, lambda start, stop: signal[start:stop])
    np.testing.assert_array_equal(delineate(lazy, 128, made.peaks).marks, whole.marks)


def test_analyze_takes_its_intervals_from_all_leads_unless_one_is_named():
    signal = np.column_stack((strip(without="qs")[0], strip(s=(0.05, 0.012, -0.5))[0]))
    record = Record(signal, 500, ("II", "V1"))
    result, named = ecgfast.analyze(record), ecgfast.analyze(record, lead="II")
    np.testing.assert_array_equal(result.waves.marks, delineate(signal, 500, result.peaks).marks)
    np.testing.assert_array_equal(named.waves.marks, delineate(signal[:, 0], 500, named.peaks).marks)
    assert result.waves.qrs.mean() > named.waves.qrs.mean() + 0.02


def test_the_qt_of_mit_bih_100_is_the_cardiologists(database):
    record = ecgfast.read(database("mitdb") / "100")
    for x in record.signal, record.signal[:, 0]:
        assert np.ma.median(delineate(x, record.fs).qt) == pytest.approx(0.398, abs=0.02)
