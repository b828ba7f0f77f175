import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from statsmodels.regression.linear_model import burg as statsmodels_burg

from ecgfast import InputError, dsp
from ecgfast.datasets import synthetic_ecg

ECG = synthetic_ecg(10, 500, n_leads=12).record.signal
SECONDS = np.arange(5000) / 500


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


@pytest.mark.parametrize("order", [1, 2, 5, 6, 16, 40])
def test_agrees_with_statsmodels_on_ecg(order):
    coefficients, variance = dsp.burg(ECG[:, 1] + 100, order)
    expected, expected_variance = statsmodels_burg(ECG[:, 1], order)
    assert_allclose(coefficients, expected, atol=1e-9)
    assert variance == pytest.approx(expected_variance, rel=1e-9)


@given(st.integers(1, 12), st.integers(2, 60))
def test_agrees_with_statsmodels_on_short_signals(order, spare):
    x = noise(order + spare, spare).cumsum()
    coefficients, variance = dsp.burg(x, order)
    expected, expected_variance = statsmodels_burg(x, order)
    assert_allclose(coefficients, expected, atol=1e-7)
    assert variance == pytest.approx(expected_variance, rel=1e-6)


def test_stays_accurate_on_a_very_predictable_signal():
    x = signal.sosfilt(signal.butter(8, 0.1, output="sos"), noise(6000))[1000:]
    forward = backward = (x - x.mean()).astype(np.longdouble)
    error_filter = np.ones(1, np.longdouble)
    for _ in range(8):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * forward @ backward / (forward @ forward + backward @ backward)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        error_filter = np.append(error_filter, 0) + reflection * np.append(error_filter, 0)[::-1]
    assert_allclose(dsp.burg(x, 8).coefficients, -error_filter[1:].astype(float), rtol=1e-8)


def test_a_batch_is_its_signals_one_by_one():
    batch = dsp.burg(ECG, 16)
    assert_array_equal(batch.coefficients, [dsp.burg(lead, 16).coefficients for lead in ECG.T])
    assert_array_equal(batch.variance, dsp.burg(ECG.T, 16, axis=-1).variance)
    assert_array_equal(dsp.burg_psd(ECG, 500, 16).density[3], dsp.burg_psd(ECG[:, 3], 500, 16).density)
    assert dsp.burg_band_power(ECG, 500, 16, (1, 40)).shape == (12,)
    assert dsp.burg_band_power(ECG[:, :0], 500, 16, [(1, 40)]).shape == (0, 1)


def test_aic_picks_the_order_that_statsmodels_variances_give():
    x = signal.lfilter([1], [1, -0.9, 0.5, -0.3], noise(3000))
    criteria = [len(x) * np.log(statsmodels_burg(x, order)[1]) + 2 * order for order in range(1, 13)]
    model = dsp.burg(x, 12, select="aic")
    assert model.order == 1 + np.argmin(criteria) < 12
    assert_allclose(model.coefficients[: model.order], statsmodels_burg(x, model.order)[0])


def test_density_is_the_filter_response():
    coefficients, variance = statsmodels_burg(ECG[:, 1], 16)
    frequencies, density = dsp.burg_psd(ECG[:, 1], 500, 16)
    response = signal.freqz([1], [1, *-coefficients], frequencies, fs=500)[1]
    assert_allclose(density, 2 * variance / 500 * np.abs(response) ** 2, rtol=1e-8)


def test_band_power_is_the_integral_of_the_density():
    frequencies, density = dsp.burg_psd(ECG[:, 1], 500, 16, frequencies=np.linspace(10, 24, 3001))
    part, whole, beyond = dsp.burg_band_power(ECG[:, 1], 500, 16, [(10, 24), (0, np.inf), (300, 400)])
    assert part == pytest.approx(np.trapezoid(density, frequencies), rel=1e-6)
    assert whole == pytest.approx(ECG[:, 1].var(), rel=0.01)
    assert beyond == 0


@pytest.mark.parametrize("floor", [1e-2, 1e-4])
def test_band_power_finds_a_sharp_line(floor):
    x = np.sin(2 * np.pi * 50.3 * SECONDS) + floor * noise(5000)
    assert dsp.burg_band_power(x, 500, 16, (40, 60)) == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize("select", [None, "aic"])
@pytest.mark.parametrize(
    "x",
    [
        [],
        [1],
        [1, 2],
        [1, 5, 2],
        np.full(500, 0.1),
        np.full(50, np.nan),
        np.arange(500),
        (-1) ** np.arange(500),
        np.sin(2 * np.pi * 50 * SECONDS),
        np.sin(2 * np.pi * 125 * SECONDS),
        1e-170 * noise(100),
    ],
)
def test_degenerate_signals_stay_finite(x, select):
    coefficients, variance = dsp.burg(x, 16, select=select)
    assert coefficients.shape == (16,) and np.isfinite(coefficients).all() and 0 <= variance < np.inf
    assert np.isfinite(dsp.burg_psd(x, 500, 16, select=select).density).all()
    assert np.isfinite(dsp.burg_band_power(x, 500, 16, (0, 250), select=select))


def test_a_constant_has_no_power():
    model = dsp.burg(np.full(500, 0.1), 4)
    assert (model.order, model.variance) == (0, 0)


def test_gaps_are_bridged():
    x = ECG[:, 1].copy()
    x[:5] = x[900:950] = x[-3:] = np.nan
    present = np.flatnonzero(np.isfinite(x))
    bridged = np.interp(np.arange(len(x)), present, x[present])
    assert_allclose(dsp.burg(x, 8).coefficients, dsp.burg(bridged, 8).coefficients, atol=1e-10)


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda: dsp.burg(ECG, 0), "order"),
        (lambda: dsp.burg(ECG, 2.5), "order"),
        (lambda: dsp.burg(ECG, 2, select="bic"), "select"),
        (lambda: dsp.burg(ECG, 2, axis=2), "axis"),
        (lambda: dsp.burg(np.zeros((2, 2, 2)), 2), "shape"),
        (lambda: dsp.burg_psd(ECG, 0, 2), "fs"),
        (lambda: dsp.burg_psd(ECG, 500, 2, frequencies=[300]), "frequencies"),
        (lambda: dsp.burg_band_power(ECG, 500, 2, (40, 1)), "low"),
        (lambda: dsp.burg_band_power(ECG, 500, 2, (1, 2, 3)), "pairs"),
    ],
)
def test_bad_arguments(call, word):
    with pytest.raises(InputError, match=word):
        call()
