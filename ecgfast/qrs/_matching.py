"""One-to-one matching of two lists of beats."""

import numpy as np
from numpy.typing import NDArray


def match_beats(
    reference: NDArray[np.int64], found: NDArray[np.int64], tolerance: float
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pair sorted positions at most `tolerance` samples apart, closest first; return the pairs' indices."""
    partners = np.full(len(reference), -1, np.intp)
    open_reference, open_found = np.arange(len(reference)), np.arange(len(found))
    while len(open_reference) and len(open_found):
        left, right = reference[open_reference], found[open_found]
        nearest = _nearest(right, left)
        mutual = _nearest(left, right)[nearest] == np.arange(len(left))
        close = np.abs(right[nearest] - left) <= tolerance
        paired = mutual & close
        if not paired.any():
            break
        partners[open_reference[paired]] = open_found[nearest[paired]]
        open_reference, open_found = open_reference[close & ~paired], np.delete(open_found, nearest[paired])
    matched = np.flatnonzero(partners >= 0)
    return matched, partners[matched]


def _nearest(positions: NDArray[np.int64], targets: NDArray[np.int64]) -> NDArray[np.intp]:
    return np.searchsorted(positions[:-1] + positions[1:], 2 * targets)
