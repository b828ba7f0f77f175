"""Weighted sums of kernel values, computed from the features with no cache, on any idle threads."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import Pool
from ecgfast._core.svm.predict import Predictor
from ecgfast.svm._kernel import Kernel
from ecgfast.svm._layout import Layout

PRODUCTS_PER_PIECE = 1 << 27  # a few milliseconds: short enough to share out evenly, and to hear Ctrl-C
FEWEST_POINTS_PER_PIECE = 64


def kernel_sums(
    kernel: Kernel,
    vectors: NDArray[np.float32],
    weights: NDArray[np.float64],
    points: NDArray[np.float32],
    pool: Pool,
) -> NDArray[np.float64]:
    """For each of `points`, the sum over `vectors` of weight × kernel value. Threads change no bit."""
    sums = np.zeros((len(points), 1))
    if not len(vectors):
        return sums[:, 0]
    layout, width = Layout(vectors, np.zeros(len(vectors), np.int64), 1), vectors.shape[1]
    unscaled = np.arange(width), np.zeros(width), np.ones(width)
    one_machine = np.zeros((1, 1), np.int64), layout.spread(weights[np.newaxis]), np.zeros(1)
    predictor = Predictor(kernel, width, *unscaled, layout.panels, layout.starts, *one_machine, 2, False)
    step = max(FEWEST_POINTS_PER_PIECE, PRODUCTS_PER_PIECE // vectors.size)
    pieces = (slice(start, start + step) for start in range(0, len(points), step))
    pool.share(lambda piece: predictor.fill_margins(points[piece], sums[piece]), pieces)
    return sums[:, 0]
