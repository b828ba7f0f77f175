"""Sums over arrays whose first axis counts beats, and whose second counts leads."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.beats import leads as kernel
from ecgfast._core.beats.shape import Comparison, Outline, Products
from ecgfast.beats import _measures
from ecgfast.beats._running import Floats
from ecgfast.beats._windows import P_WAVE, QRS, T_WAVE

LEAST_WEIGHT = 1e-7
# Polynomials of degree 2 to 9. Level and tilt mostly belong to the T wave before, and the rest is noise.
_P_BASIS = np.linalg.qr(np.vander(np.linspace(-1, 1, P_WAVE.stop), 10, True))[0][:, 2:].astype(np.float32)


def singles(values: Floats) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, np.float32)


def pooled(values: Floats, shares: Floats) -> Floats:
    """The mean over the leads, whose `shares` add up to 1 at each beat."""
    return values[:, 0] if shares.shape[1] == 1 else np.einsum("bl...,bl->b...", values, shares)


def shares_of(weights: Floats) -> Floats:
    return weights / np.einsum("bl->b", weights)[:, np.newaxis]


def energies(waves: Floats) -> Floats:
    return np.einsum("blk,blk->bl", waves, waves)


def lead_means(values: Floats, reach: int, weights: Floats, own: float = 1.0) -> Floats:
    """In each lead, the weighted mean over the beats within `reach`; a beat itself counts `own` times."""
    rows = singles(values).reshape(*weights.shape, -1)
    means = np.empty_like(rows)
    kernel.running_means(rows, singles(weights + LEAST_WEIGHT), reach, own, means)
    return means.reshape(values.shape)


def means(columns: list[Floats], reach: int, weights: Floats, own: float = 1.0) -> Floats:
    """`lead_means` of some values that each beat has once, as a row for each."""
    return lead_means(np.array(columns).T[:, np.newaxis], reach, weights[:, np.newaxis], own)[:, 0].T


def lead_medians(values: Floats, reach: int) -> Floats:
    count = len(values)
    folded = (np.arange(count)[:, np.newaxis] + np.arange(-reach, reach + 1)) % (2 * count)
    return np.sort(values.T[:, np.minimum(folded, 2 * count - 1 - folded)])[..., reach].T


def signatures(waves: Floats) -> Floats:
    """The complex without its level, and an outline of the T wave."""
    out = np.empty((*waves.shape[:2], 32), np.float32)
    complexes = waves[..., QRS]
    np.subtract(complexes, (np.einsum("blk->bl", complexes) / 24)[..., np.newaxis], out[..., :24])
    np.multiply(waves[..., T_WAVE.start + 2 : T_WAVE.stop : 4], 1.4, out[..., 24:])
    return out


def p_waves(waves: Floats) -> Floats:
    return (_rows(waves)[:, P_WAVE] @ _P_BASIS).reshape(*waves.shape[:2], -1)


def outline(waves: Floats) -> Outline:
    return Outline(*(field.reshape(waves.shape[:2]) for field in _measures.outline(_rows(waves))))


def compare(waves: Floats, others: Floats) -> Comparison:
    fields = _measures.compare(_rows(waves), _rows(others))
    return Comparison(*(field.reshape(waves.shape[:2]) for field in fields))


def products(waves: Floats, others: Floats) -> Products:
    fields = _measures.products(_rows(waves), _rows(others))
    return Products(*(field.reshape(waves.shape[:2]) for field in fields))


def _rows(waves: Floats) -> Floats:
    return waves.reshape(-1, waves.shape[2])
