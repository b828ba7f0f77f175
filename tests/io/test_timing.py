import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgfast import FormatError
from ecgfast.io._options import Options
from ecgfast.io._timing import timing_from_index, timing_from_times


def timing(seconds, fs=None):
    return timing_from_times(np.asarray(seconds, float), 1.0, Options(fs), str)


def positions(found, rows):
    steps = np.ones(rows)
    steps[found.before] += found.missing
    return np.cumsum(steps) - 1


@pytest.mark.parametrize("decimals", [3, 4, 6, 12])
@pytest.mark.parametrize("fs", [50, 128, 130, 250, 257, 300, 360, 400, 500, 512, 600, 800, 1000, 1024, 2000])
def test_rounded_times_give_the_rate_and_only_true_gaps(fs, decimals):
    kept = np.delete(np.arange(10 * fs), np.s_[3 * fs : 3 * fs + 73])
    found = timing(np.round(kept / fs, decimals))
    assert found.fs == fs
    assert found.missing.sum() == pytest.approx(73, abs=fs > 1000)


@given(st.sampled_from([125, 250, 360, 500, 513.406]), st.sets(st.integers(5, 4990), max_size=30))
def test_single_lost_samples_are_placed_exactly(fs, lost):
    kept = np.delete(np.arange(5000), sorted(lost))
    found = timing(np.round(kept / fs, 5))
    assert found.fs == pytest.approx(fs, rel=2e-6)
    assert positions(found, len(kept)).tolist() == kept.tolist()


@pytest.mark.parametrize("tick", [0.01, 0.1, 1, 73 / 360])
def test_a_coarse_clock(tick):
    found = timing(np.floor(np.arange(100, 10_900) / 360 / tick + 1e-9) * tick)
    assert (found.fs, found.missing.sum()) == (360, 0)


def test_jitter_makes_no_gaps():
    found = timing((np.arange(5000) + np.random.default_rng(0).uniform(-0.4, 0.4, 5000)) / 250)
    assert (found.fs, found.missing.sum()) == (250, 0)


def test_uneven_times_need_a_rate_and_then_keep_their_gap():
    kept = np.delete(np.arange(5000), np.s_[2000:2500])
    seconds = kept / 250 + np.random.default_rng(0).uniform(0, 0.02, len(kept))
    with pytest.raises(FormatError, match="--fs"):
        timing(seconds)
    assert timing(seconds, 250).missing.sum() == pytest.approx(500, abs=5)


@pytest.mark.parametrize("second_rate", [300, 500])
def test_a_change_of_rate_is_refused(second_rate):
    with pytest.raises(FormatError):
        timing(np.append(np.arange(2500) / 250, 10 + np.arange(2500) / second_rate))


def test_a_repeated_row_is_refused():
    with pytest.raises(FormatError, match="repeated at 8"):
        timing(np.insert(np.arange(500), 7, 7) / 250)


def test_a_counter_may_wrap():
    found = timing_from_index(np.delete(np.arange(1000.0), [300, 301]) % 256, 250, str)
    assert (found.before.tolist(), found.missing.tolist()) == ([300], [2])
