"""The kernels of the joint features, against their definitions."""

import numpy as np
import pytest
from ecgfast.beats.joint._arrays import lead_means
from ecgfast.beats.joint._kin import Neighbours

from ecgfast._core.beats import leads as kernel

COUNTS = pytest.mark.parametrize("count", [1, 2, 9, 40])


def shapes_of(count, rng):
    """Two kinds of beat, in three leads."""
    return (
        rng.normal(size=(2, 3, 8))[rng.integers(2, size=count)] + rng.normal(0, 0.3, (count, 3, 8))
    ).astype("f4")


def unlikeness(shapes):
    energies = np.square(shapes).sum(axis=2)
    return np.square(shapes[:, None] - shapes).sum(axis=3) / (energies[:, None] + energies)


def lags(count):
    return abs(np.arange(count)[:, None] - np.arange(count))


@COUNTS
def test_nearest(count):
    shapes = shapes_of(count, np.random.default_rng(count))
    others = (lags(count) > 0) & (lags(count) <= 3)
    expected = np.minimum(np.where(others[..., None], unlikeness(shapes), 1).min(axis=1), 1)
    np.testing.assert_allclose(Neighbours(shapes, 5).nearest(3), expected, atol=1e-5)


@COUNTS
def test_kinship_and_its_means(count):
    rng = np.random.default_rng(count)
    shapes, trust = shapes_of(count, rng), rng.dirichlet((1, 1, 1), count)
    tolerances, values = rng.uniform(0.2, 0.6, count), rng.normal(size=(2, count))
    both = np.minimum(trust[:, None], trust)
    apart = (unlikeness(shapes) * both).sum(axis=2) / both.sum(axis=2)
    weights = np.maximum(1 - apart / tolerances[:, None], 0) ** 2 * (lags(count) <= 6)
    kinship = Neighbours(shapes, 6).kinship(trust, tolerances)
    np.testing.assert_allclose(kinship.share, weights.sum(axis=1) / min(count, 13), atol=1e-4)
    np.testing.assert_allclose(
        kinship.means(list(values)), values @ weights.T / weights.sum(axis=1), atol=1e-4
    )
    waves, clarity = rng.normal(size=(count, 3, 96)), rng.uniform(0.1, 1, (count, 3))
    weights = np.where(weights > 0.01, weights, 0)[..., None] * clarity
    expected = np.einsum("abl,blk->alk", weights, waves) / weights.sum(axis=1)[..., None]
    np.testing.assert_allclose(kinship.waves(waves, clarity), expected, atol=1e-3)


@COUNTS
def test_lead_means(count):
    rng = np.random.default_rng(count)
    values, weights = rng.normal(size=(count, 2, 5)), rng.uniform(0.1, 1, (count, 2))
    table = np.where(lags(count) == 0, 0.3, lags(count) <= 4)[..., None] * weights
    expected = np.einsum("abl,blk->alk", table, values) / table.sum(axis=1)[..., None]
    np.testing.assert_allclose(lead_means(values, 4, weights, 0.3), expected, atol=1e-5)


def test_last_above():
    values, found = np.random.default_rng(0).normal(size=200).cumsum().astype("f4"), np.empty(200, np.int64)
    kernel.last_above(values, 1.5, found)
    assert found.tolist() == [max([-1, *np.flatnonzero(values[:at] > values[at] + 1.5)]) for at in range(200)]


def test_bends_skip_what_is_missing_or_outside():
    x, found = np.random.default_rng(0).normal(size=60), np.empty((3, 4), np.float32)
    x[22] = np.nan
    kernel.bends(x, np.array([-10.0, 15.0, 50.0]), 5.0, 2, found)
    bends = np.pad(np.nan_to_num(abs(x[:-4] - 2 * x[2:-2] + x[4:])), 12)
    expected = [bends[start : start + 20].reshape(4, 5).max(axis=1) for start in (0, 25, 60)]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
