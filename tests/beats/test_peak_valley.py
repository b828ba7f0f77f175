import numpy as np
import pytest

from ecgfast.beats import peak_valley_features

WAVES = [(-0.15, 0.2), (-0.035, -0.2), (0.0, 1.0), (0.04, -0.3), (0.25, 0.4)]
TIMES = np.array([1.0, 1.6, 2.6])


def drawn_lead(fs):
    seconds = np.arange(4 * fs) / fs
    return sum(size * np.exp(-(((seconds - time - at) / 0.012) ** 2)) for time in TIMES for at, size in WAVES)


@pytest.mark.parametrize("fs", [250, 360, 1000])
def test_finds_the_drawn_waves_and_intervals(fs):
    features = peak_valley_features(drawn_lead(fs), fs, np.rint(TIMES * fs))
    positions, sizes = np.transpose(WAVES)
    np.testing.assert_allclose(features[1, 5:10], positions, atol=0.004)
    assert np.corrcoef(features[1, :5], sizes)[0, 1] > 0.999
    np.testing.assert_allclose(features[:, 10:], [[0.6, 0.6, 1], [0.6, 1, 0.6], [1, 1, 1]])


def test_unit_and_offset_do_not_matter():
    x, peaks = drawn_lead(360), np.rint(TIMES * 360)
    np.testing.assert_allclose(
        peak_valley_features(200 * x + 1024, 360, peaks), peak_valley_features(x, 360, peaks), atol=1e-4
    )


@pytest.mark.parametrize("peaks", [[], [0], [0, 99]])
@pytest.mark.parametrize("value", [0.7, np.nan])
def test_flat_and_short_leads_give_finite_rows(peaks, value):
    features = peak_valley_features(np.full(100, value), 1000, peaks)
    assert features.shape == (len(peaks), 13)
    assert np.isfinite(features).all()
