import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgfast import InputError, detect_qrs
from ecgfast._base.spans import LazySamples
from ecgfast.datasets import synthetic_ecg
from ecgfast.qrs import METHODS
from ecgfast.qrs._matching import match_beats

FS = 360
every_method = pytest.mark.parametrize("method", METHODS)


def strip(duration=60, fs=FS, **options):
    made = synthetic_ecg(duration, fs, **options)
    return made.record.lead(0), made.peaks


def errors(truth, found, fs=FS, ignore=(0, 0)):
    """False and missed beats, outside the ignored span of seconds."""
    hit, real = match_beats(truth, found, 0.05 * fs)
    wrong = np.delete(found, real) / fs, np.delete(truth, hit) / fs
    return [
        [time for time in times.round(2).tolist() if not ignore[0] <= time < ignore[1]] for times in wrong
    ]


NONE = [[], []]


@every_method
@pytest.mark.parametrize("fs", [50, 64, 100, 128, 130.3, 250, 257, 360, 500, 513.406, 1000, 2048, 10_000])
def test_every_beat_is_found_on_its_peak_at_any_rate(method, fs):
    x, truth = strip(30, fs, noise=0.003)
    found = detect_qrs(x, fs, method)
    assert found.dtype == np.int64
    assert len(found) == len(truth)
    assert np.abs(found - truth).max() <= max(1, 0.003 * fs)


@every_method
@pytest.mark.parametrize("heart_rate", [25, 40, 72, 120, 180, 220])
def test_slow_and_fast_hearts(method, heart_rate):
    x, truth = strip(heart_rate=heart_rate)
    assert errors(truth, detect_qrs(x, FS, method)) == NONE


@every_method
@pytest.mark.parametrize("options", [{"ectopy": 0.3}, {"rhythm": "af", "heart_rate": 100}, {"noise": 0.05}])
def test_arrhythmia_and_noise(method, options):
    x, truth = strip(**options)
    assert errors(truth, detect_qrs(x, FS, method)) == NONE


@every_method
@pytest.mark.parametrize(("scale", "offset"), [(-1, 0), (1e-6, 0), (1e6, 0), (200, 1024), (-1e-3, 1e3)])
def test_polarity_unit_and_offset_do_not_matter(method, scale, offset):
    x, _ = strip(ectopy=0.2, noise=0.05)
    np.testing.assert_array_equal(detect_qrs(x * scale + offset, FS, method), detect_qrs(x, FS, method))


@pytest.mark.parametrize("dtype", ["i2", ">i2", "u2", "i4", "i8", "f2", "f4", ">f8", np.longdouble])
def test_any_dtype_and_stride(dtype):
    stored = synthetic_ecg(30, FS).record.digital[:, 0] + 500
    expected = detect_qrs(stored.astype(float), FS)
    x = stored.astype(dtype)
    packed = np.zeros(len(x), [("pad", "u1"), ("x", dtype)])
    packed["x"] = x
    x.flags.writeable = False
    for view in (x, np.stack([x, x, x], axis=1)[:, 1], x[::-1].copy()[::-1], packed["x"], x.tolist()):
        np.testing.assert_array_equal(detect_qrs(view, FS), expected)


@every_method
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_one_missing_sample_costs_nothing(method, bad):
    x, truth = strip()
    x[[0, 1000, truth[10], truth[20] - 3, -1]] = bad
    found = detect_qrs(x, FS, method)
    assert errors(truth, found) == NONE
    assert np.all(np.abs(x[found]) < 10)


def test_masked_samples_are_gaps():
    x, _ = strip()
    gap = (np.arange(len(x)) // 3000) == 2
    expected = detect_qrs(np.where(gap, np.nan, x), FS)
    np.testing.assert_array_equal(detect_qrs(np.ma.masked_array(x, gap), FS), expected)


@every_method
@pytest.mark.parametrize("filler", [np.nan, 0.0, 5.0, "noise"])
@pytest.mark.parametrize("start", [0, 20])
def test_a_gap_or_flat_stretch_spoils_only_itself(method, filler, start):
    x, truth = strip(80)
    first, last = start * FS, (start + 25) * FS
    x[first:last] = (
        np.random.default_rng(0).integers(-1, 2, last - first) / 200 if filler == "noise" else filler
    )
    found = detect_qrs(x, FS, method)
    assert errors(truth, found, ignore=(start - 0.3, start + 25.3)) == NONE
    assert not np.any((found > first + 0.1 * FS) & (found < last - 0.1 * FS))


@every_method
@pytest.mark.parametrize("fs", [128, 360, 1000])
def test_no_phantom_beats_without_a_heart(method, fs):
    n, rng = 60 * fs, np.random.default_rng(1)
    lines = {
        "zero": np.zeros(n),
        "constant": np.full(n, 1024.3),
        "missing": np.full(n, np.nan),
        "ramp": np.linspace(-1, 1, n),
        "staircase": np.rint(np.linspace(0, 40, n)),
        "flicker": rng.integers(-1, 2, n),
        "rare flicker": (rng.random(n) < 0.002).astype(int),
    }
    assert {name: len(detect_qrs(x, fs, method)) for name, x in lines.items()} == dict.fromkeys(lines, 0)


@every_method
@pytest.mark.parametrize("size", [10, -300])
@pytest.mark.parametrize("at", [0.9, 30])
def test_an_electrode_pop_does_not_blind(method, size, at):
    x, truth = strip()
    x[int(at * FS) :] += size * np.exp(-np.arange(len(x) - int(at * FS)) / (0.1 * FS))
    assert errors(truth, detect_qrs(x, FS, method), ignore=(at - 0.4, at + 0.7)) == NONE


@every_method
@pytest.mark.parametrize("gain", [0.05, 0.25, 4, 20])
def test_a_gain_change_is_followed(method, gain):
    x, truth = strip()
    at = truth[35] + 170
    x[at:] = x[at] + (x[at:] - x[at]) * gain
    settling = 1 if method == "auto" else 3
    assert errors(truth, detect_qrs(x, FS, method), ignore=(at / FS, at / FS + settling)) == NONE


@every_method
@pytest.mark.parametrize(("height", "sd"), [(1.0, 0.035), (1.5, 0.05)])
def test_tall_t_waves_are_not_beats(method, height, sd):
    x, truth = strip()
    seconds = (np.arange(len(x))[:, None] - truth) / FS
    x += height * np.exp(-0.5 * ((seconds - 0.27) / sd) ** 2).sum(axis=1)
    assert errors(truth, detect_qrs(x, FS, method)) == NONE


@every_method
@pytest.mark.parametrize("fs", [128, 250, 360, 1000, 8000])
@pytest.mark.parametrize("lead_time", [0.04, 0.22, 0.45])
def test_pacing_spikes_are_not_beats(method, fs, lead_time):
    x, truth = strip(30, fs, heart_rate=60)
    for place in truth[1:] - round(lead_time * fs):
        x[place : place + max(1, round(0.002 * fs))] += 6
    found = detect_qrs(x, fs, method)
    assert len(found) == len(truth)
    assert np.abs(found - truth).max() <= max(1, 0.006 * fs)


@every_method
@pytest.mark.parametrize("margin", [0.03, 0.1, 0.3])
@pytest.mark.parametrize("beats", [1, 2, 20])
def test_first_and_last_beats_are_kept(method, margin, beats):
    x, truth = strip()
    start, stop = truth[3] - round(margin * FS), truth[2 + beats] + round((margin + 0.03) * FS)
    assert errors(truth[3 : 3 + beats] - start, detect_qrs(x[start:stop], FS, method)) == NONE


@every_method
@given(
    x=st.lists(st.floats(width=32) | st.floats(-2, 2), max_size=60),
    repeats=st.integers(1, 400),
    fs=st.floats(50, 10_000),
)
def test_any_input_gives_rising_positions_in_range(method, x, repeats, fs):
    samples = np.repeat(x, repeats)
    found = detect_qrs(samples, fs, method)
    assert found.dtype == np.int64
    assert np.all(np.diff(found) > 0)
    assert np.all((found >= 0) & (found < len(samples)))


@pytest.mark.parametrize("notch", [0, 0.3])
@pytest.mark.parametrize("width", [0.02, 0.03])
def test_a_heart_that_makes_only_wide_complexes(width, notch):
    truth = np.arange(200, 7000, 420)
    seconds = (np.arange(7200)[:, None] - truth) / FS
    waves = ((1, 0, width), (-notch, -0.012, 0.006), (-0.6, 0.28, 0.06))
    x = sum(size * np.exp(-0.5 * ((seconds - at) / sd) ** 2).sum(axis=1) for size, at, sd in waves)
    assert errors(truth, detect_qrs(x, FS)) == NONE


def test_search_back_recovers_a_small_beat():
    x, truth = strip(noise=0.002)
    x[truth[30] - 25 : truth[30] + 25] *= 0.27
    assert errors(truth, detect_qrs(x, FS, "pan-tompkins")) == NONE
    assert errors(truth, detect_qrs(x, FS, "difference")) == [[], [round(truth[30] / FS, 2)]]


@every_method
def test_beats_return_after_a_long_noisy_stretch(method):
    x, truth = strip(600)
    x[60 * FS : 540 * FS] = np.random.default_rng(0).normal(0, 2, 480 * FS)
    assert errors(truth, detect_qrs(x, FS, method), ignore=(59, 543)) == NONE


def test_no_full_length_temporary():
    x = np.tile(synthetic_ecg(60, FS).record.digital[:, 0].astype(np.int32), 200)
    tracemalloc.start()
    detect_qrs(x, FS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(x)  # under a byte a sample


def test_samples_left_in_a_file_give_the_same_beats():
    x, _ = strip(900, noise=0.1)
    lazy = LazySamples(x.shape, lambda start, stop: x[start:stop])
    np.testing.assert_array_equal(detect_qrs(lazy, FS), detect_qrs(x, FS))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros((9, 2, 2)), 360), "samples by leads"),
        ((np.zeros(9, complex), 360), "real numbers"),
        ((np.zeros(9), 0.36), "hertz"),
        ((np.zeros(9), None), "fs"),
        ((np.zeros(9), np.nan), "fs"),
        ((np.zeros(9), 360, "pantompkins"), "pan-tompkins"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        detect_qrs(*arguments)
