"""The general codebook: shapes of each kind of wave that many patients share. Only the encoder uses it."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.models import ModelFormat
from ecgfast._base.storage import Bundle

Floats = NDArray[np.float64]

KINDS = ("qrs", "p", "t")
MOST_SHAPES = 32
# Sums of Gaussians (centre, width, height), in a window from 0 to 1.
_TEXTBOOK = {
    "qrs": (
        ((0.28, 0.04, -0.1), (0.45, 0.06, 1), (0.62, 0.05, -0.2)),  # qRs
        ((0.45, 0.06, 1), (0.62, 0.06, -0.8)),  # RS
        ((0.28, 0.05, -0.3), (0.45, 0.07, 1)),  # qR, and rS when inverted
        ((0.45, 0.16, 1),),  # broad R, and QS when inverted
        ((0.12, 0.05, 0.4), (0.27, 0.05, -0.5), (0.45, 0.09, 1)),  # rsR'
    ),
    "p": (((0.5, 0.15, 1),), ((0.5, 0.11, 1), (0.75, 0.11, -0.7)), ((0.5, 0.09, 1), (0.75, 0.09, 0.8))),
    "t": (((0.5, 0.15, 0.8), (0.35, 0.2, 0.3)), ((0.5, 0.09, 1),), ((0.5, 0.12, 1), (0.8, 0.12, -0.5))),
}


def textbook_shapes(kind: str, width: int) -> Floats:
    times = np.linspace(0, 1, width)
    return np.array(
        [
            sum(size * np.exp(-0.5 * ((times - centre) / spread) ** 2) for centre, spread, size in parts)
            for parts in _TEXTBOOK[kind]
        ]
    )


def stretched(shapes: NDArray[np.floating], width: int) -> Floats:
    times, known = np.linspace(0, 1, width), np.linspace(0, 1, shapes.shape[1])
    return np.array([np.interp(times, known, shape) for shape in shapes])


def _from_bundle(bundle: Bundle) -> dict[str, Floats]:
    shapes = {kind: bundle.arrays[kind].astype(np.float64) for kind in KINDS}
    for rows in shapes.values():
        if rows.ndim != 2 or not rows.size or 2 * len(rows) > MOST_SHAPES or not np.isfinite(rows).all():
            raise ValueError("its shapes are not a few rows of numbers")
    return shapes


CODEBOOKS = ModelFormat(
    "codebook", 1, dict, _from_bundle, Path(__file__).with_name("codebook.npz"), "run: ecgfast train codebook"
)
