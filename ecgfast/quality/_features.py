"""The inputs of the quality model. Changing any of them needs a new FEATURE_SET."""

import numpy as np
from numpy.typing import NDArray

from ecgfast.quality._measures import Measures

FEATURE_SET = 1
LEAD_FEATURES, WINDOW_FEATURES = 41, 24

_SIZES = (
    "smallest_qrs", "largest_qrs", "amplitude", "deviation", "wander", "drift",
    "band_level", "noise_mean", "noise_least", "noise_most", "qrs_mismatch", "wave_mismatch",
)  # fmt: skip
_SMALLEST_SIZE, _AMPLE_QRS, _LARGEST_SPAN = 0.005, 0.5, 200.0  # mV
_NEGLIGIBLE = 0.002  # cleaner than this makes no difference


def lead_features(measures: Measures) -> NDArray[np.float32]:
    """A row for each window of each lead. Only the first column depends on the gain."""
    shape = measures.shape.ravel()
    qrs_size = shape["qrs_size"] + _SMALLEST_SIZE
    sizes = np.column_stack([shape[name] for name in _SIZES])
    logarithms = np.column_stack(
        [
            np.minimum(qrs_size, _AMPLE_QRS),
            sizes / qrs_size[:, np.newaxis] + _NEGLIGIBLE,
            1 + np.abs(shape["skewness"]),
            1 + shape["kurtosis"],
            0.1 + shape["beat_rate"],
            0.1 + shape["longest_pause"],
            0.1 + shape["shortest_rr"],
            0.02 + shape["rr_change"],
            np.repeat(measures.seconds.astype(np.float32), measures.shape.shape[1]),
        ]
    )
    return np.column_stack((np.log(logarithms), shape["detector_agreement"]))


def window_features(measures: Measures, lead_margins: NDArray[np.float32]) -> NDArray[np.float32]:
    """A row for each window: signs of trouble, over all leads and over the worst quarter of them."""
    faults, shape = measures.faults, measures.shape
    qrs_size = shape["qrs_size"] + _SMALLEST_SIZE
    sizes = [
        np.minimum(faults["span"], _LARGEST_SPAN),
        shape["drift"],
        shape["noise_most"][..., 1],
        shape["noise_most"][..., 2] / qrs_size,
        shape["qrs_mismatch"][..., 1] / qrs_size,
        shape["wave_mismatch"][..., 2] / qrs_size,
        1 / np.minimum(qrs_size, _AMPLE_QRS),
    ]
    signs = np.array(
        [
            *np.log(np.array(sizes) + _NEGLIGIBLE),
            -lead_margins,
            -np.tanh(lead_margins / 2),
            -shape["lead_agreement"],
            faults["flat"],
            faults["clipped"],
        ]
    )
    worst = np.sort(signs)[..., -max(1, shape.shape[1] // 4) :]
    return np.vstack((signs.mean(axis=-1), worst.mean(axis=-1))).T
