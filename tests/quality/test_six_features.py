import numpy as np
import pytest
from scipy import integrate, ndimage, signal
from sklearn.pipeline import make_pipeline
from statsmodels.regression.linear_model import burg

from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs._shared import frozen_beats
from ecgfast.quality import SixFeatures, lead_fall, six_features
from ecgfast.svm import SVC


def record(noise, seed=0, n_leads=5):
    return synthetic_ecg(10, 500, n_leads=n_leads, noise=noise, seed=seed).record.signal


def test_lead_fall_is_a_span_under_five_units_at_any_offset():
    offsets = np.arange(-32000, 32000, 997)
    for span, fallen in (4, True), (5, False):
        stored = np.repeat([offsets, offsets + span], 20, axis=0)
        for samples in (stored.astype("i2"), stored / 200, np.float32(stored / 200)):
            assert np.all(lead_fall(samples) == fallen)


def test_lead_fall_skips_gaps():
    samples = [[np.nan, 0, 0], [np.nan, np.inf, 1], [np.nan, 0, np.nan]]
    assert lead_fall(samples).tolist() == [True, True, False]


def test_features_agree_with_scipy_and_statsmodels():
    leads = record(0.25).T
    baselines = [ndimage.median_filter(ndimage.median_filter(lead, 101), 301) for lead in leads]
    slope, wavelet = (
        np.array([len(frozen_beats(lead, 500, method)) for lead in leads])
        for method in ("difference", "wavelet")
    )
    differences = np.abs(slope - wavelet)

    def power(lead, low, high):
        hertz = np.linspace(low, high, 2000)
        return integrate.simpson(
            np.abs(signal.freqz(1, [1, *-burg(lead, 16)[0]], hertz, fs=500)[1]) ** 2, x=hertz
        )

    expected = [
        np.ptp(baselines, axis=1).max(),
        np.abs(leads).max(),
        differences.sum() - differences.max() - differences.min(),
        wavelet.max() - wavelet.mean(),
        wavelet.min() - wavelet.mean(),
        min(power(lead, 10, 24) / power(lead, 1, 60) for lead in leads),
    ]
    assert six_features(leads.T, 500) == pytest.approx(expected, rel=1e-5)
    assert all(expected)


@pytest.mark.parametrize(
    "samples", [np.empty((0, 3)), np.ones(1), np.full((600, 2), np.nan), np.ones((600, 12))]
)
def test_features_stay_finite(samples):
    assert np.isfinite(six_features(samples, 60)).all()


def test_transformer_works_in_a_pipeline():
    records = [record(noise, seed, 2) for seed in range(5) for noise in (0.01, 0.5)]
    pipeline = make_pipeline(SixFeatures(500), SVC()).fit(records[:6], [1, 0] * 3)
    assert pipeline.predict(np.array(records[6:])).tolist() == [1, 0, 1, 0]
    assert len(pipeline[0].get_feature_names_out()) == 6
