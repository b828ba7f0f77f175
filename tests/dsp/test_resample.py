import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ecgfast._base.spans import LazySamples
from ecgfast.dsp._resample import resample, resample_span

RATES = [50, 62.5, 125, 128, 257.3, 360, 500, 10_000]


def tone(hertz, fs, length):
    return np.sin(2 * np.pi * hertz * np.arange(length) / fs)


@pytest.mark.parametrize("fs", RATES)
def test_the_pass_band_keeps_its_size_and_time(fs):
    hertz = min(fs, 125) / 3
    out = resample(tone(hertz, fs, round(20 * fs)), fs, 125)
    assert len(out) == 2500
    assert_allclose(out[50:-50], tone(hertz, 125, 2500)[50:-50], atol=0.02)


@pytest.mark.parametrize("fs", [257.3, 360, 500, 10_000])
@pytest.mark.parametrize("hertz", [72, 100, 120])
def test_nothing_aliases(fs, hertz):
    assert np.abs(resample(tone(hertz, fs, round(4 * fs)), fs, 125)[20:-20]).max() < 10 ** (-50 / 20)


@given(st.sampled_from(RATES), st.integers(0, 900), st.integers(0, 300), st.integers(0, 300))
def test_a_span_equals_that_part_of_the_whole(fs, length, start, count):
    x = np.random.default_rng(length).normal(size=length)
    lazy = LazySamples(x.shape, lambda first, last: x[first:last])
    assert_array_equal(
        resample_span(lazy, fs, 125, start, start + count), resample(x, fs, 125)[start:][:count]
    )


@pytest.mark.parametrize("fs", RATES)
def test_a_flat_line_stays_flat_and_a_gap_keeps_its_length(fs):
    x = np.full(round(3 * fs), 1234.5)
    x[round(fs) : round(2 * fs)] = np.inf
    out = resample(x, fs, 125)
    assert abs(np.isnan(out).sum() - 125) <= 2
    assert set(out[~np.isnan(out)]) == {1234.5}


def test_the_same_rate_changes_nothing():
    x = np.random.default_rng(0).normal(size=100).astype(np.float32)
    assert_array_equal(resample(x, 125, 125), x)
