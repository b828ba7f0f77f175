import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal
from scipy import ndimage

from ecgfast import InputError, dsp
from ecgfast.datasets import synthetic_ecg


def sorted_windows(x, size):
    padded = np.pad(x, (size // 2, (size - 1) // 2), mode="symmetric")
    return np.sort(sliding_window_view(padded, size), axis=1)


def walk(length, seed=0):
    return np.random.default_rng(seed).normal(0, 5, length).cumsum()


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 8, 62, 63, 64, 73, 217, 1201])
@pytest.mark.parametrize("kind", ["int16", "float32", "float64", "grid"])
def test_equals_scipy(size, kind):
    x = np.rint(walk(20_001)) / 200 if kind == "grid" else walk(20_001).astype(kind)
    filtered = dsp.median_filter(x, size)
    assert filtered.dtype == x.dtype
    assert_array_equal(filtered, ndimage.median_filter(x, size))


@given(st.integers(1, 300), st.integers(1, 300), st.sampled_from(["i2", "f4", "f8"]))
def test_any_window_on_any_length(length, size, dtype):
    x = walk(length, size).astype(dtype)
    assert_array_equal(dsp.median_filter(x, size), sorted_windows(x, size)[:, size // 2])


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", ">i2", "u2", "i4", "u4", "i8", "u8"])
def test_integers_over_their_whole_range(dtype):
    limits = np.iinfo(dtype)
    x = np.random.default_rng(0).integers(limits.min, limits.max, 500, np.dtype(dtype).type, endpoint=True)
    x[100:120], x[200:220] = limits.min, limits.max
    assert_array_equal(dsp.median_filter(x.astype(dtype)[::-1], 9), sorted_windows(x[::-1], 9)[:, 4])


@pytest.mark.parametrize("scale", [5e-324, 1e-30, 1.7e308])
def test_extreme_floats(scale):
    x = np.random.default_rng(0).integers(-1, 2, 300) * scale
    assert_array_equal(dsp.median_filter(x, 5), sorted_windows(x, 5)[:, 2])


def test_values_just_off_the_grid_stay_exact():
    x = np.rint(walk(3000)) + np.random.default_rng(1).integers(0, 2, 3000) * 1e-9
    assert_array_equal(dsp.median_filter(x, 31), ndimage.median_filter(x, 31))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
def test_windows_skip_gaps(dtype, gap):
    x = walk(9000).astype(dtype)
    missing = np.random.default_rng(1).random(len(x)) < 0.05
    missing[:3] = missing[8100:8300] = True
    filtered = dsp.median_filter(np.where(missing, gap, x), 21)
    assert_array_equal(np.isnan(filtered), missing)
    windows = sorted_windows(np.where(missing, np.nan, x), 21)[~missing]
    present, rows = np.isfinite(windows).sum(axis=1), np.arange(len(windows))
    low, high = windows[rows, (present - 1) // 2], windows[rows, present // 2]
    assert np.all((filtered[~missing] == low) | (filtered[~missing] == high))


@pytest.mark.parametrize("position", [10, 11])
def test_lone_sample_in_an_even_window(position):
    x = np.full(21, np.nan)
    x[position] = 3
    assert_array_equal(dsp.median_filter(x, 4), x)


@pytest.mark.parametrize("size", [0, -3, 2.5, "3", True, None])
def test_bad_size(size):
    with pytest.raises(InputError, match="size"):
        dsp.median_filter([1.0, 2.0], size)


def test_empty():
    assert dsp.median_filter([], 5).shape == dsp.remove_baseline([], 360).shape == (0,)


@pytest.mark.parametrize("dtype", ["i2", "f4", "f8"])
def test_baseline_is_two_medians_across_blocks(dtype):
    x = synthetic_ecg(400, 360).record.digital[:, 0].astype(dtype)
    expected = x - ndimage.median_filter(ndimage.median_filter(x, 73), 217)
    assert_array_equal(dsp.remove_baseline(x, 360), expected)


def test_baseline_removal_does_not_overflow():
    x = np.full(1000, -32000, np.int16)
    x[500] = 32000
    assert dsp.remove_baseline(x, 360)[500] == 64000


def test_baseline_gap_does_not_spread():
    x = synthetic_ecg(20, 360).record.lead(0) + 5
    whole = dsp.remove_baseline(x, 360)
    x[3000:3400] = np.nan
    gapped = dsp.remove_baseline(x, 360)
    assert_array_equal(np.isnan(gapped), np.isnan(x))
    assert np.nanmax(np.abs(gapped - whole)) < 0.2
