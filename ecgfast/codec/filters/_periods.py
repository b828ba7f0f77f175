"""Filtering by RR period: each period is modelled by the like periods around it, stretched to fit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import overlap
from ecgfast.codec._entropy import Integers
from ecgfast.codec.filters._balance import balanced
from ecgfast.codec.filters._stretches import WANDER_HERTZ, Floats, filtered, low_passed
from ecgfast.codec.template._irregular import irregular_among, outlines

_REACH = 20  # periods a side
_LEAST_LIKENESS = 0.8  # the correlation of two complexes, from which they start to count for each other
_RR_SPREAD = 0.15  # of the logarithms of two periods
_LEAST_SUPPORT = 1.0  # periods' worth beside a period's own
_LONGEST, _HALF_A_COMPLEX = 3.0, 0.1  # seconds
_T_WAVE, _P_WAVE = (0.45, 0.55), (0.28, 0.35)  # keep their distance from a beat: so many seconds, or periods


def filter_by_period(x: ArrayLike, fs: float, peaks: ArrayLike | None = None) -> NDArray[Any]:
    """Lower the noise of one lead by comparing each RR period with the like periods around it.

    A period is like another if it is about as long, and the complexes at its ends have the same shapes.
    What repeats in up to 41 such periods stays, and so does a departure that stands out from those nearby.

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
    Small waves that are out of step with the beats, such as fibrillatory waves or blocked P waves, are
    taken for noise. Analyse the lead as it was recorded. docs/dsp.md has the measured gains.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.codec import filter_by_period
    >>> from ecgfast.datasets import synthetic_ecg
    >>> clean = synthetic_ecg(60, 360, noise=0).record.lead(0)
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.1, len(clean))
    >>> bool(np.std(filter_by_period(noisy, 360) - clean) < 0.05)
    True
    """
    return filtered(x, fs, peaks, _by_period)


def _by_period(values: Floats, fs: float, peaks: Integers) -> Floats:
    lead = values - low_passed(values, fs, WANDER_HERTZ)[0]
    model, is_modelled = np.zeros(len(lead)), np.zeros(len(lead), bool)
    weights = _kinship(lead, fs, peaks) if len(peaks) > 2 else np.zeros((0, 0))
    for period in np.flatnonzero(weights.sum(axis=1) >= 1 + _LEAST_SUPPORT):
        start, stop = peaks[period : period + 2]
        kin = np.flatnonzero(weights[period])
        after = np.minimum(_T_WAVE[0] * fs, _T_WAVE[1] * (stop - start))
        before = np.minimum(_P_WAVE[0] * fs, _P_WAVE[1] * (stop - start))
        offsets = np.arange(stop - start)
        slack = np.clip((offsets - after) / max(stop - start - before - after, 1), 0, 1)
        places = peaks[kin, np.newaxis] + offsets + np.outer(np.diff(peaks)[kin] - (stop - start), slack)
        rows = lead.take(np.rint(places).astype(np.int64), mode="clip")
        model[start:stop] = weights[period, kin] @ rows / weights[period, kin].sum()
        is_modelled[start:stop] = True
    model[~is_modelled] = low_passed(lead, fs, 40.0)[0][~is_modelled]
    return balanced(lead, model, is_modelled, fs)


def _kinship(lead: Floats, fs: float, peaks: Integers) -> Floats:
    """Periods by periods, from 0 to 1."""
    shapes, lengths = outlines(lead, fs, peaks, _HALF_A_COMPLEX), np.diff(peaks)
    alike = np.clip((shapes @ shapes.T - _LEAST_LIKENESS) / (1 - _LEAST_LIKENESS), 0, 1)
    apart = np.subtract.outer(*2 * [np.log(lengths)]) / _RR_SPREAD
    weights = np.sqrt(alike[:-1, :-1] * alike[1:, 1:]) * np.maximum(1 - apart**2, 0)
    is_usable = lengths <= _LONGEST * fs
    is_usable &= overlap(irregular_among(lead, fs, peaks), peaks[:-1], peaks[1:]) == 0
    return np.triu(np.tril(weights, _REACH), -_REACH) * np.outer(is_usable, is_usable)
