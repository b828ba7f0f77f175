"""The kernels behind the relative features, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgfast.beats import _running as neighbours
from ecgfast.beats._measures import compare, outline, products
from ecgfast.beats._windows import QRS, T_WAVE, WIDTH, beat_windows_of
from ecgfast.qrs._shared import PreparedLead, centred_series

sizes = given(st.integers(1, 40), st.integers(0, 50))


def random(*shape):
    return np.random.default_rng(shape).normal(size=shape).astype(np.float32)


def around(beat, reach):
    return slice(max(0, beat - reach), beat + reach + 1)


def energy(rows):
    return np.sum(np.square(rows, dtype=float), axis=-1)


def cosine(a, b):
    return np.sum(a * b, axis=1) / np.sqrt(energy(a) * energy(b))


def level(rows):
    return rows - rows.mean(axis=1, keepdims=True)


@sizes
def test_running_mean(count, reach):
    values, weights = random(count, 3), abs(random(count)) + 1
    expected = [np.average(values[around(i, reach)], 0, weights[around(i, reach)]) for i in range(count)]
    np.testing.assert_allclose(neighbours.running_mean(values, reach, weights), expected, atol=1e-3)


@given(st.integers(1, 40), st.integers(0, 24))
def test_running_median(count, reach):
    values = random(count)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "symmetric"), 2 * reach + 1)
    np.testing.assert_array_equal(neighbours.running_median(values, reach), np.median(windows, axis=1))


@sizes
def test_leaders(count, reach):
    for scores in (random(count), -np.arange(count, dtype=np.float32)):
        expected = [scores[around(i, reach)].max() for i in range(count)]
        np.testing.assert_array_equal(scores[neighbours.leaders(scores, reach)], expected)


@sizes
def test_kin_means(count, reach):
    shapes, values = random(count, 8), random(count, 17)
    means, shares = neighbours.kin_means(shapes, np.full(count, 1.2), values, reach)
    for beat, shape in enumerate(shapes):
        others = shapes[around(beat, reach)]
        weights = np.maximum(1 - energy(others - shape) / (energy(others) + energy(shape)) / 1.2, 0) ** 2
        np.testing.assert_allclose(
            means[beat], np.average(values[around(beat, reach)], 0, weights), atol=1e-5
        )
        assert shares[beat] == pytest.approx(weights.sum() / min(count, 2 * reach + 1), rel=1e-5)


def test_shifted_turns_back_at_the_ends():
    assert neighbours.shifted(np.arange(5), 2).tolist() == [2, 3, 4, 1, 2]
    assert neighbours.shifted(np.arange(5), -1).tolist() == [1, 0, 1, 2, 3]
    assert neighbours.shifted(np.arange(1), -3).tolist() == [0]


def test_outline():
    waves = random(5, WIDTH + 3)[:, :WIDTH]
    qrs, t_wave, found = waves[:, QRS], waves[:, T_WAVE], outline(waves)
    slopes, bends = np.diff(waves)[:, QRS], np.diff(waves, 2)[:, QRS.start - 1 : QRS.stop - 1]
    for ours, expected in (
        (found.size, np.log(energy(qrs)) / 2),
        (found.width, np.log(abs(slopes).sum(axis=1) ** 2 / energy(slopes))),
        (found.bluntness, np.log(energy(qrs) / energy(slopes)) / 2),
        (found.roundness, np.log(energy(slopes) / energy(bends)) / 2),
        (found.t_size, np.log(energy(t_wave) / energy(qrs) + 0.003) / 2),
        (found.discord, np.tanh(qrs.sum(axis=1) * t_wave.sum(axis=1) / energy(qrs) / 10)),
    ):
        np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_compare_and_products():
    a, b = random(2, 6, WIDTH)
    found, (qrs_a, qrs_b) = compare(a, b), (level(waves[:, QRS]) for waves in (a, b))
    unlikeness = energy(qrs_a - qrs_b) / (energy(qrs_a) + energy(qrs_b))
    np.testing.assert_allclose(found.qrs_apart, np.log(unlikeness + 0.003), atol=1e-5)
    np.testing.assert_allclose(found.t_cosine, cosine(a[:, T_WAVE], b[:, T_WAVE]), atol=1e-5)
    np.testing.assert_allclose(compare(np.roll(3 * b, 2, axis=1), b).qrs_angle, np.log(0.003), atol=1e-3)
    np.testing.assert_allclose(products(qrs_a, qrs_b)[:2], [cosine(qrs_a, qrs_b), unlikeness], atol=1e-5)


@pytest.mark.parametrize("fs", [100.0, 360.0, 977.7])
@pytest.mark.parametrize("error", [-0.05, 0, 0.04])
def test_windows_are_centred_between_samples_from_any_start(fs, error):
    times, seconds = np.array([1.0031, 2.0077, 2.9009]), np.arange(4 * fs) / fs
    x = sum(np.exp(-(((seconds - time) / 0.02) ** 2)) for time in times)
    lead, peaks = PreparedLead(x, fs), np.rint((times + error) * fs).astype(np.int64)
    windows = beat_windows_of(lead, peaks, centred_series(lead, peaks))
    np.testing.assert_allclose(windows.times, times, atol=0.001)
    assert np.ptp(windows.waves, axis=0).max() < 0.03
