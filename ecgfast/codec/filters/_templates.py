"""The template post-filter (equations 8 and 9 of the compression paper)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import overlap
from ecgfast.codec._entropy import Integers
from ecgfast.codec.blocks._beat_shapes import aligned, class_means, events_of, fit_shapes, whole_beat
from ecgfast.codec.blocks._tracks import lay
from ecgfast.codec.filters._balance import balanced
from ecgfast.codec.filters._stretches import WANDER_HERTZ, Floats, filtered, low_passed
from ecgfast.codec.template._bank import TemplateBank, cut_waves
from ecgfast.codec.template._irregular import irregular_among, unit_rows

_PREFILTER_HERTZ = 40.0
_FEWEST = 4  # beats in a template
_LEAST_CORRELATION = 0.8
_SCALE = 2.0**16  # tracks are laid in integers


def filter_by_templates(x: ArrayLike, fs: float, peaks: ArrayLike | None = None) -> NDArray[Any]:
    """Lower the noise of one lead by drawing each beat towards the template that it correlates with best.

    A `TemplateBank` clusters the complexes of each two minutes, and a template is a cluster's mean beat.
    A beat keeps a fifth of its departure from the template, and more where that stands out from the
    departures nearby. Beats with no template, and `irregular_stretches`, get a band-pass filter alone.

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
    It can remove a small wave that is out of step with the beats, and put a P wave into a beat that had
    none. Analyse the lead as it was recorded. docs/dsp.md has the measured gains.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.codec import filter_by_templates
    >>> from ecgfast.datasets import synthetic_ecg
    >>> clean = synthetic_ecg(60, 360, noise=0).record.lead(0)
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.1, len(clean))
    >>> bool(np.std(filter_by_templates(noisy, 360) - clean) < 0.05)
    True
    """
    return filtered(x, fs, peaks, _by_templates)


def _by_templates(values: Floats, fs: float, peaks: Integers) -> Floats:
    wander, smooth = low_passed(values, fs, WANDER_HERTZ, _PREFILTER_HERTZ)
    lead, smooth = values - wander, smooth - wander
    model, is_modelled = np.zeros(len(lead)), np.zeros(len(lead), bool)
    regular = peaks[overlap(irregular_among(lead, fs, peaks), peaks, peaks + 1) == 0]
    if len(regular) >= _FEWEST:
        narrow = smooth.astype(np.float32)
        labels = _best_templates(narrow, fs, regular)
        before, width = whole_beat(regular, fs)
        starts = aligned([narrow], 4 * regular, labels, fs) - 4 * before
        if groups := events_of(width, starts, labels, len(lead)):
            (shapes,) = fit_shapes([(_SCALE * lead).astype(np.float32)], groups)
            model = lay(groups, shapes, len(lead)) / _SCALE
            # A beat's share of the lead reaches to where the next one's window opens.
            is_known = np.isin(peaks, regular[labels >= 0])
            beat = np.maximum((peaks - before).searchsorted(np.arange(len(lead)), "right") - 1, 0)
            is_modelled = is_known[beat] & (np.abs(np.arange(len(lead)) - peaks[beat]) < 2 * width)
    return balanced(lead, model, is_modelled, fs)


def _best_templates(lead: NDArray[np.float32], fs: float, peaks: Integers) -> Integers:
    """For each beat, the cluster of the highest correlation, or -1."""
    waves = cut_waves(lead, peaks, "qrs", fs)[1]
    waves -= waves.mean(axis=1, keepdims=True)
    clusters = TemplateBank("qrs").add(waves)
    templates = class_means(waves, clusters)[np.bincount(clusters) >= _FEWEST]
    if not len(templates):
        return np.full(len(peaks), -1)
    correlations = unit_rows(waves) @ unit_rows(templates).T
    return np.where(correlations.max(axis=1) >= _LEAST_CORRELATION, correlations.argmax(axis=1), -1)
