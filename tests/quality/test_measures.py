import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, stats

from ecgfast import detect_qrs
from ecgfast.datasets import synthetic_ecg
from ecgfast.quality._measures import measure

FS = 120  # the working rate, at which the reference below needs no resampling


def measured(x, fs):
    measures = measure(x.reshape(len(x), -1), fs, np.array([0, len(x)]))
    return measures.faults[0, 0], measures.shape[0, 0]


def test_shape_agrees_with_numpy():
    x = synthetic_ecg(10, FS, ectopy=0.3, noise=0.03).record.lead(0).astype(np.float32)
    baseline = ndimage.median_filter(ndimage.median_filter(x, 25), 73)
    level, peaks = x - baseline, detect_qrs(x, FS)
    shape = measured(x, FS)[1]
    sizes = [np.ptp(level[peak - 12 : peak + 12]) for peak in peaks]
    expected = {
        "qrs_size": np.quantile(sizes, 0.5, method="lower"),
        "largest_qrs": max(sizes),
        "amplitude": np.ptp(level),
        "wander": np.ptp(baseline),
        "kurtosis": stats.kurtosis(level, fisher=False),
        "beat_rate": len(peaks) / 10,
        "shortest_rr": np.diff(peaks).min() / FS,
    }
    assert {name: shape[name] for name in expected} == pytest.approx(expected, rel=1e-4)

    smooth = np.convolve(level, [0.25, 0.5, 0.25], "same")
    assert shape["band_level"][0] == pytest.approx(np.sqrt(np.mean((level - smooth) ** 2)), rel=1e-4)
    complexes = np.array([smooth[peak - 12 : peak + 12] for peak in peaks])
    apart = np.abs(complexes[:, np.newaxis] - complexes).mean(axis=-1) + np.diag(np.full(len(peaks), np.inf))
    assert_allclose(shape["qrs_mismatch"], np.quantile(apart.min(axis=1), [0, 0.5, 1], method="lower"), 1e-4)


def test_faults_are_shares_and_amplitudes():
    x = 5 + 0.3 * np.sin(2 * np.pi * 50 * np.arange(4000) / 400 + 1)
    x[:800], x[800:1200] = np.nan, 7
    faults = measured(x, 400)[0]
    expected = {"span": 7 - np.nanmin(x), "missing": 0.2, "flat": 0.1, "mains": 0.7 * 0.3}
    assert {name: faults[name] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_a_line_resting_at_zero_is_not_clipped():
    pulses = np.maximum(0, np.sin(7 * np.arange(4000) / 400))
    assert measured(pulses, 400)[0]["clipped"] == 0
    assert measured(pulses + 1, 400)[0]["clipped"] == pytest.approx(0.47, abs=0.02)


def test_leads_agree_when_they_share_their_beats():
    lead = synthetic_ecg(10, FS).record.lead(0)
    assert measured(np.column_stack((lead, -lead, 0 * lead)), FS)[1]["lead_agreement"] == 0.5
