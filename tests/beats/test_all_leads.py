from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast import classify_beats
from ecgfast._base.spans import LazySamples
from ecgfast.beats import joint_features
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs import _prepared

pytestmark = pytest.mark.filterwarnings("error")
ECG = synthetic_ecg(180, 250, ectopy=0.2, n_leads=3)
SIGNAL = ECG.record.signal
MINUTE = slice(15_000, 30_000)
FAULTS = {
    "missing": lambda rng, n: np.full(n, np.nan),
    "flat": lambda rng, n: np.full(n, 0.3),
    "hiss": lambda rng, n: rng.normal(0, 0.005, n),
    "muscle": lambda rng, n: rng.normal(0, 2, n),
    "motion": lambda rng, n: np.convolve(rng.normal(0, 1, n), np.hanning(30), "same"),
}


def labels_of(signal, model=None):
    return classify_beats(signal, 250, ECG.peaks, model).labels


@pytest.mark.parametrize("n_leads", [2, 3, 12])
def test_any_number_of_leads(n_leads):
    ecg = synthetic_ecg(60, 250, ectopy=0.25, n_leads=n_leads, seed=1)
    np.testing.assert_array_equal(classify_beats(ecg.record.signal, 250).labels, ecg.labels)


def test_order_unit_and_polarity_do_not_matter():
    changed = SIGNAL[:, ::-1] * (1e3, -1, 1e-2) + 5
    difference = joint_features(changed, 250, ECG.peaks) - joint_features(SIGNAL, 250, ECG.peaks)
    assert np.quantile(abs(difference), 0.99) < 0.01
    np.testing.assert_array_equal(labels_of(changed), labels_of(SIGNAL))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("span", [MINUTE, slice(0, len(SIGNAL))], ids=["a minute", "throughout"])
@pytest.mark.parametrize("column", [0, 1])
def test_a_lead_that_falls_off_or_drowns_costs_nothing(fault, span, column):
    signal = SIGNAL[:, :2].copy()
    signal[span, column] = FAULTS[fault](np.random.default_rng(0), span.stop - span.start)
    np.testing.assert_array_equal(labels_of(signal), ECG.labels)


def test_leads_may_take_turns_and_a_beat_that_none_shows_is_q():
    signal, (start, stop) = SIGNAL[:, :2].copy(), ECG.peaks[[100, 105]] - 75
    signal[:stop, 0] = signal[start:, 1] = np.nan
    labels = labels_of(signal)
    assert np.flatnonzero(labels == "Q").tolist() == list(range(100, 105))
    assert np.sum(labels != ECG.labels) <= 6


def test_a_ventricular_beat_that_one_lead_hides_is_mostly_found_in_another():
    hidden, first = SIGNAL[:, 0].copy(), ECG.peaks[ECG.labels == "N"][2]
    for peak in ECG.peaks[ECG.labels == "V"]:
        hidden[peak - 25 : peak + 110] = hidden[first - 25 : first + 110]
    assert "V" not in labels_of(hidden)
    assert np.mean(labels_of(np.column_stack((hidden, SIGNAL[:, 1])))[ECG.labels == "V"] == "V") > 0.5


@given(st.integers(0, 2**32 - 1), st.integers(33, 3000), st.floats(50, 10_000))
def test_any_leads_give_whole_rows_or_none(seed, length, fs):
    rng = np.random.default_rng(seed)
    signal = rng.standard_cauchy((length, 3)) * 10 ** rng.uniform(-45, 45, 3)
    for lead in signal.T:
        lead[rng.integers(length) :][: rng.integers(900)] = rng.choice([0, np.nan, np.inf, 1e30])
    rows = joint_features(signal, fs, np.unique(rng.integers(length, size=rng.integers(30))))
    assert np.all(np.isfinite(rows).all(axis=1) | np.isnan(rows).all(axis=1))


def test_leads_that_stay_in_their_file_equal_the_array(monkeypatch):
    monkeypatch.setattr(_prepared, "LONGEST_KEPT", 1000)
    lazy = LazySamples(SIGNAL.shape, lambda start, stop: SIGNAL[start:stop])
    np.testing.assert_array_equal(
        joint_features(lazy, 250, ECG.peaks), joint_features(SIGNAL, 250, ECG.peaks)
    )


def test_a_model_of_one_lead_reads_the_first():
    stored = Path(__file__).parents[1] / "golden" / "beat-model-v1.npz"
    np.testing.assert_array_equal(labels_of(SIGNAL, stored), labels_of(SIGNAL[:, 0], stored))


def test_analyze_labels_the_beats_from_all_leads():
    signal = SIGNAL.copy()
    signal[MINUTE, 0] = signal[:12_000, 1] = signal[33_000:, 2] = np.nan
    result = ecgfast.analyze(ecgfast.Record(signal, 250))
    np.testing.assert_array_equal(result.labels, ECG.labels)
