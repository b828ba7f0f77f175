import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from ecgfast.quality._indices import band_ratios, beat_agreement, skewness_and_kurtosis

beat_lists = st.sets(st.integers(0, 500), min_size=1).map(lambda beats: np.array(sorted(beats)))


@given(beat_lists, beat_lists)
def test_agreement_counts_the_largest_matching(first, second):
    close = sparse.csr_array(np.abs(first[:, np.newaxis] - second) <= 15)
    shared = np.sum(sparse.csgraph.maximum_bipartite_matching(close) >= 0)
    assert beat_agreement(first, second, 100) == shared / (len(first) + len(second) - shared)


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
    assert beat_agreement(np.empty(0, np.int64), np.array([4]), 200) == 0
