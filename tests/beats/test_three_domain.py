import numpy as np
import pytest
import pywt
from scipy import signal, stats
from sklearn.pipeline import make_pipeline

from ecgfast import InputError
from ecgfast.beats import ThreeDomainFeatures, three_domain_features
from ecgfast.beats._three_domain import THREE_DOMAIN_NAMES
from ecgfast.datasets import synthetic_ecg
from ecgfast.svm import SVC

ECG = synthetic_ecg(40, 360, ectopy=0.3)
LEAD = ECG.record.lead(0)


def reference(x, peaks, scale):
    samples = scale * 360
    lags = np.arange(-np.ceil(5 * samples), np.ceil(5 * samples) + 1) / samples
    wavelet = 2 / np.sqrt(3 * samples) / np.pi**0.25 * (1 - lags**2) * np.exp(-(lags**2) / 2)
    filtered = np.convolve(np.pad(x, 1000, "edge"), wavelet - wavelet.mean(), "same")
    rows = []
    for peak in peaks:
        window = filtered[1000 + peak - 25 : 1000 + peak + 45]
        top, rms, size = abs(window).max(), np.sqrt(np.mean(window**2)), abs(window).mean()
        spectrum = abs(np.fft.fft(window))
        bands = [node.data for node in pywt.WaveletPacket(window, "db6", maxlevel=4).get_level(4)]
        rows.append(
            [
                *(window.max(), window.std(), top / rms, rms / size, top / size),
                *(spectrum.mean(), spectrum.std(ddof=1), stats.skew(spectrum), stats.kurtosis(spectrum) + 3),
                *(np.linalg.svd(band[np.newaxis], compute_uv=False)[0] for band in bands),
                *np.max(bands, axis=1),
                *np.std(bands, axis=1, ddof=1),
            ]
        )
    return np.array(rows)


@pytest.mark.parametrize(("scale", "count"), [(0.002, 1), (0.011, 8), (0.045, 9), (0.2, 19)])
def test_equals_numpy_scipy_and_pywavelets_up_to_both_ends(scale, count):
    x = LEAD + np.random.default_rng(0).normal(0, 0.2, len(LEAD))
    peaks = np.linspace(0, len(x) - 1, count).astype(int)
    found = three_domain_features(x, 360, peaks, scale=scale)
    np.testing.assert_allclose(found, reference(x, peaks, scale), rtol=1e-4, atol=2e-5)


@pytest.mark.parametrize("fs", [60, 180, 720, 7200])
def test_other_rates_give_the_same_features(fs):
    smooth = signal.sosfiltfilt(signal.butter(8, 18, fs=360, output="sos"), LEAD)
    peaks = ECG.peaks[1:-1] // 6 * 6
    found = three_domain_features(signal.resample_poly(smooth, fs, 360), fs, peaks * fs // 360)
    expected = three_domain_features(smooth, 360, peaks)
    assert np.all(abs(found - expected) <= 0.03 * abs(expected).max(axis=0) + 1e-3)


def test_beats_at_a_block_boundary_see_both_sides():
    x = np.random.default_rng(1).normal(size=300 * 360 + 500)
    peaks = 300 * 360 + np.array([-60, -1, 0, 60])
    np.testing.assert_allclose(three_domain_features(x, 360, peaks), reference(x, peaks, 0.045), 1e-4, 2e-5)


def test_flat_missing_and_empty_leads():
    assert not three_domain_features(np.full(500, 3.3), 360, [250]).any()
    assert not three_domain_features(np.full(500, np.nan), 360, [250]).any()
    assert three_domain_features([], 360, []).shape == (0, 57)


def test_a_gap_spoils_only_its_own_beat():
    x = LEAD.copy()
    x[ECG.peaks[5] : ECG.peaks[5] + 10] = np.nan
    found, clean = (three_domain_features(each, 360, ECG.peaks) for each in (x, LEAD))
    assert np.isfinite(found).all()
    np.testing.assert_array_equal(np.delete(found, 5, 0), np.delete(clean, 5, 0))


def test_a_scale_in_samples_is_refused():
    with pytest.raises(InputError, match="divide samples by fs"):
        three_domain_features(LEAD, 360, ECG.peaks, scale=16)


def test_transformer_equals_the_function_and_works_in_a_pipeline():
    peaks, labels = ECG.peaks[1:-1], ECG.labels[1:-1] == "V"
    rows = LEAD[peaks[:, np.newaxis] + np.arange(-130, 131)]
    transformer = ThreeDomainFeatures(360)
    np.testing.assert_array_equal(transformer.fit_transform(rows), three_domain_features(LEAD, 360, peaks))
    assert tuple(transformer.get_feature_names_out()) == THREE_DOMAIN_NAMES
    pipeline = make_pipeline(transformer, SVC(C=10, scaling="range")).fit(rows[:30], labels[:30])
    assert pipeline.score(rows[30:], labels[30:]) == 1


def test_transformer_does_not_bridge_a_gap_from_another_row():
    rows = LEAD[ECG.peaks[1:4, np.newaxis] + np.arange(-50, 51)]
    rows[1, :20] = np.nan
    transformer = ThreeDomainFeatures(360)
    np.testing.assert_array_equal(transformer.transform(rows)[1], transformer.transform(rows[1:2])[0])
