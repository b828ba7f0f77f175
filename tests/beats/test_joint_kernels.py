"""The kernels of the joint features, against their definitions."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ecgfast._core.beats import context, joint, windows
from ecgfast.beats import joint_features
from ecgfast.beats._shared import JOINT_NAMES
from ecgfast.beats.joint._features import _P_BASIS
from ecgfast.datasets import synthetic_ecg

COUNTS = pytest.mark.parametrize("count", [1, 2, 9, 120])


def waves_of(count, rng):
    """Two kinds of beat, in three leads."""
    kinds = rng.normal(size=(2, 3, 96))[rng.integers(2, size=count)]
    return (kinds + rng.normal(0, 0.3, kinds.shape)).astype("f4")


def unlikeness(waves):
    """Of each two beats in each lead."""
    complexes = waves[..., 22:46] - waves[..., 22:46].mean(axis=2, keepdims=True)
    shapes = np.concatenate((complexes, 1.4 * waves[..., 47:77:4]), axis=2)
    energies = np.square(shapes).sum(axis=2)
    return np.square(shapes[:, None] - shapes).sum(axis=3) / (energies[:, None] + energies)


def lags(count):
    return abs(np.arange(count)[:, None] - np.arange(count))


def surveyed(waves):
    out = np.empty((3, *waves.shape[:2]), np.float32)
    joint.survey(waves, np.ones(waves.shape[:2], np.uint8), out)
    return out


@COUNTS
def test_how_lone_a_beat_is(count):
    waves = waves_of(count, np.random.default_rng(count))
    others = (lags(count) > 0) & (lags(count) <= 5)
    expected = np.minimum(np.where(others[..., None], unlikeness(waves), 1).min(axis=1), 1)
    np.testing.assert_allclose(surveyed(waves)[0], expected, atol=1e-5)


@COUNTS
def test_kinship_and_its_means(count):
    rng = np.random.default_rng(count)
    waves, times = waves_of(count, rng), rng.uniform(0.6, 1, count).cumsum()
    survey, rows = surveyed(waves), np.zeros((count, len(JOINT_NAMES)), np.float32)
    survey[2] = rng.uniform(0.2, 1, (count, 3))
    joint.describe(waves, survey, times, np.zeros(count, np.uint8), _P_BASIS, rows)
    found, trust = dict(zip(JOINT_NAMES, rows.T, strict=True)), survey[2] / survey[2].sum(1, keepdims=True)
    lone = np.pad((survey[0] * trust).sum(axis=1), 8, "symmetric")
    tolerances = np.minimum(0.06 + 4 * np.median(sliding_window_view(lone, 17), axis=1), 0.6)
    np.testing.assert_allclose(np.exp(found["tolerance"]), tolerances, atol=1e-5)
    both = np.minimum(trust[:, None], trust)
    apart = (unlikeness(waves) * both).sum(axis=2) / both.sum(axis=2)
    weights = np.maximum(1 - apart / tolerances[:, None], 0) ** 2 * (lags(count) <= 48)
    np.testing.assert_allclose(found["kin_share"] ** 2, weights.sum(axis=1) / min(count, 97), atol=1e-4)
    early = weights @ np.sinh(found["early"]) / weights.sum(axis=1)
    np.testing.assert_allclose(np.sinh(found["kin_early"]), early, atol=1e-3)


def test_beats_late_in_a_day_are_timed_as_well_as_early_ones():
    ecg, lateness = synthetic_ecg(60, 100, n_leads=2, ectopy=0.1), 6 * 3600 * 100
    x = np.concatenate((np.full((1000, 2), np.nan), ecg.record.signal))
    early = joint_features(x, 100, ecg.peaks + 1000)
    late = joint_features(
        np.concatenate((np.full((lateness, 2), np.nan), x)), 100, ecg.peaks + 1000 + lateness
    )
    np.testing.assert_allclose(late, early, atol=0.01)


def test_last_above():
    values, found = np.random.default_rng(0).normal(size=200).cumsum().astype("f4"), np.empty(200, np.int64)
    context.last_above(values, 1.5, found)
    assert found.tolist() == [max([-1, *np.flatnonzero(values[:at] > values[at] + 1.5)]) for at in range(200)]


def test_bends_skip_what_is_missing_or_outside():
    x, found = np.random.default_rng(0).normal(size=60), np.empty((3, 4), np.float32)
    x[22] = np.nan
    windows.bends(x, np.array([-10.0, 15.0, 50.0]), 5.0, 2, found)
    bends = np.pad(np.nan_to_num(abs(x[:-4] - 2 * x[2:-2] + x[4:])), 12)
    expected = [bends[start : start + 20].reshape(4, 5).max(axis=1) for start in (0, 25, 60)]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
