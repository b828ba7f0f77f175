"""Features of a beat relative to its own record: to the dominant beat, the sinus P wave and the rhythm."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import LazySamples, blocks
from ecgfast._base.validate import beat_positions
from ecgfast.beats._context import context_of
from ecgfast.beats._p_wave import p_wave_columns
from ecgfast.beats._running import Floats
from ecgfast.beats._shape import shape_columns
from ecgfast.beats._windows import Windows, beat_windows_of
from ecgfast.qrs import BeatSeries
from ecgfast.qrs._shared import PreparedLead, centred_series

SHAPE = (
    "size_change", "steepness_change", "width_change", "spread_change", "bluntness_change",
    "roundness_change", "t_size_change", "discord_change", "kin_width", "kin_spread", "kin_bluntness",
    "kin_t_size", "kin_discord", "dominant_width", "dominant_bluntness", "qrs_angle", "slope_angle",
    "qrs_apart", "qrs_surprise", "previous_surprise", "next_surprise", "from_previous", "from_next",
    "kin_apart", "t_cosine", "t_surprise", "t_noise", "kin_t_apart", "kin_share", "dominant_share",
    "tolerance",
)  # fmt: skip
RHYTHM = (
    "early", "pause", "step", "rebound", "early_recent", "early_steady", "early_slow", "early_mean",
    "kin_early", "kin_pause", "onset", "offset", "interval", "early_surprise", "least_change",
    "median_change", "steady_change", "disorder",
)  # fmt: skip
P_WAVE = (
    "p_cosine", "p_previous", "p_amount", "p_surprise", "p_order", "p_near_order", "p_repeats", "p_size",
    "p_alike_share", "p_alike_early", "early_sinus", "kin_p_cosine", "kin_p_order", "kin_p_amount",
)  # fmt: skip
RELATIVE_NAMES = SHAPE + RHYTHM + P_WAVE
_BATCH, _MARGIN = 6000, 300  # beats

Batches = Iterator[tuple[NDArray[np.intp], Floats]]


def relative_features(x: ArrayLike | LazySamples, fs: float, peaks: ArrayLike) -> NDArray[np.float32]:
    """63 features for every beat of one lead.

    They compare a beat with the beats around it, and do not depend on the lead's unit, offset or polarity.

    Parameters
    ----------
    x : array_like
        One lead.
    fs : float
        Sampling rate in hertz.
    peaks : array_like
        Sorted positions of all the beats, anywhere on their QRS complexes.

    Returns
    -------
    ndarray of shape (beats, 63)
        31 features of the QRS complex and T wave, 18 of the RR intervals and 14 of the P wave. The row
        of a beat whose complex is missing or flat is NaN.

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.beats import relative_features
    >>> ecg = ecgfast.datasets.synthetic_ecg(60, 250, ectopy=0.1)
    >>> relative_features(ecg.record.lead(0), 250, ecg.peaks).shape
    (73, 63)
    """
    lead = PreparedLead(x, fs)
    positions = beat_positions(peaks, len(lead))
    features = np.full((len(positions), len(RELATIVE_NAMES)), np.nan, np.float32)
    for beats, rows in batches(lead, positions, centred_series(lead, positions)):
        features[beats] = rows
    return features


def batches(lead: PreparedLead, peaks: NDArray[np.int64], series: BeatSeries) -> Batches:
    """The indices of the readable beats and their features, some thousands at a time."""
    windows = beat_windows_of(lead, peaks, series)
    readable = np.flatnonzero(windows.readable)
    for block in blocks(len(readable), _BATCH, _MARGIN):
        rows = _rows(windows[readable[block.first : block.last]])
        yield readable[block.start : block.stop], rows[block.start - block.first : block.stop - block.first]


def _rows(windows: Windows) -> Floats:
    context = context_of(windows)
    columns = (
        shape_columns(context) | dict(zip(RHYTHM, context.rhythm.T, strict=True)) | p_wave_columns(context)
    )
    return np.array([columns[name] for name in RELATIVE_NAMES], np.float32).T
