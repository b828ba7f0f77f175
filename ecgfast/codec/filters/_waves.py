"""Filtering by wave location: a cutoff for each kind of wave."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast.codec._entropy import Integers
from ecgfast.codec.filters._stretches import WANDER_HERTZ, Floats, filtered, low_passed, running_mean
from ecgfast.qrs import delineate

_QRS_HERTZ, _P_HERTZ, _T_HERTZ, _REST_HERTZ = 60.0, 18.0, 10.0, 8.0
_UNMARKED_HERTZ = 40.0
# Seconds:
_FADE = 0.02
_LEVEL = 0.02  # at each end of a complex, between which it is bridged
_FURTHEST = 0.8  # from a beat; beyond it nothing says where the waves are


def filter_by_waves(x: ArrayLike, fs: float, peaks: ArrayLike | None = None) -> NDArray[Any]:
    """Lower the noise of one lead with a low-pass filter that follows its waves, as `delineate` finds them.

    The cutoff is 60 Hz in a QRS complex, 18 Hz in a P wave, 10 Hz in a T wave and 8 Hz between them.
    No beat is mixed with another.

    Parameters
    ----------
    x : 1-D array
        Missing samples stay as they are, and so do stretches shorter than a second between gaps.
    fs : float
    peaks : array of int, optional
        The beats. Default: `detect_qrs`.

    Returns
    -------
    array
        Without baseline wander; float32 for float32, else float64.

    Notes
    -----
    The cutoffs suit an adult human. A wave that the delineator misses is smoothed, and a pacing spike is
    lowered. docs/dsp.md has the measured gains.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.codec import filter_by_waves
    >>> from ecgfast.datasets import synthetic_ecg
    >>> clean = synthetic_ecg(60, 360, noise=0).record.lead(0)
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.1, len(clean))
    >>> bool(np.std(filter_by_waves(noisy, 360) - clean) < 0.06)
    True
    """
    return filtered(x, fs, peaks, _by_waves)


def _by_waves(values: Floats, fs: float, peaks: Integers) -> Floats:
    waves, length = delineate(values, fs, peaks), len(values)
    lead = values - low_passed(values, fs, WANDER_HERTZ)[0]

    def inside(starts: Any, stops: Any) -> Floats:
        known = ~np.ma.getmaskarray(starts + stops)
        edges = [
            np.bincount(np.clip(np.asarray(at)[known], 0, length), minlength=length + 1)
            for at in (starts, stops)
        ]
        return np.minimum(
            2 * running_mean((np.cumsum(edges[0] - edges[1]) > 0)[:-1].astype(np.float64), _FADE, fs), 1
        )

    half, far = round(0.06 * fs), round(_FURTHEST * fs)
    onsets, offsets = (
        np.where(at.mask, peaks + way * half, at.data)
        for at, way in ((waves.qrs_onset, -1), (waves.qrs_offset, 1))
    )
    in_complex, near_a_beat = inside(onsets, offsets), inside(peaks - far, peaks + far)
    # The complexes are bridged first, or the slow filters would smear them over their neighbours.
    level, outside = running_mean(lead, _LEVEL, fs), np.flatnonzero(in_complex < 1)
    bridge = np.interp(np.arange(length), outside, level[outside]) if len(outside) else level
    rest, t_wave, p_wave = low_passed(
        lead + in_complex * (bridge - lead), fs, _REST_HERTZ, _T_HERTZ, _P_HERTZ
    )
    sharp, unmarked = low_passed(lead, fs, _QRS_HERTZ, _UNMARKED_HERTZ)
    result = rest + inside(waves.t_onset, waves.t_offset) * (t_wave - rest)
    result += inside(waves.p_onset, waves.p_offset) * (p_wave - result)
    result += in_complex * (sharp - result)
    result += (1 - near_a_beat) * (unmarked - result)
    return result
