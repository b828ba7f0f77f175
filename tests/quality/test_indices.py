import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ecgfast.datasets import synthetic_ecg
from ecgfast.quality._indices import band_ratios, skewness_and_kurtosis
from ecgfast.quality._measures import measure


@given(st.sets(st.integers(1, 8), max_size=2), st.sets(st.integers(1, 8), max_size=2))
def test_agreement_is_the_share_of_the_beats_that_both_leads_have(first_lacks, second_lacks):
    made = synthetic_ecg(10, 250, heart_rate=72, noise=0)
    signal = np.repeat(made.record.signal, 2, axis=1)
    for lead, lacks in enumerate((first_lacks, second_lacks)):
        for peak in made.peaks[sorted(lacks)]:
            signal[peak - 70 : peak + 110, lead] = np.nan
    shared, either = (
        len(made.peaks) - len(lost) for lost in (first_lacks | second_lacks, first_lacks & second_lacks)
    )
    assert measure(signal, 250, np.array([0, 2500])).shape["lead_agreement"] == pytest.approx(shared / either)


@given(st.integers(3, 300))
def test_moments_agree_with_scipy_and_skip_gaps(length):
    x = np.random.default_rng(length).gamma(2, size=length).astype(np.float32).astype(float)
    expected = stats.skew(x), stats.kurtosis(x, fisher=False)
    assert skewness_and_kurtosis(np.append(x, [np.nan, np.inf])) == pytest.approx(expected)


def test_white_noise_fills_bands_by_their_width():
    x = np.random.default_rng(0).normal(size=50_000)
    assert band_ratios(x, 200, [(0, 10), (10, 40)], (0, 50)) == pytest.approx([0.2, 0.6], abs=0.02)


@pytest.mark.parametrize("x", [np.empty(0), np.full(99, 0.1), np.full(99, np.nan)])
def test_nothing_gives_zeros(x):
    assert skewness_and_kurtosis(x) == (0, 0)
    assert band_ratios(x, 200, [(5, 15)], (1, 40)) == [0]
    assert measure(np.zeros((999, 2)), 200, np.array([0, 999])).shape["lead_agreement"].max() == 0
