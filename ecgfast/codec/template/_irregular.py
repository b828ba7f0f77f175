"""Recognition of stretches in which no shape repeats, so that templates have nothing to offer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.spans import NO_SPANS, Spans, blocks, bridged, merged, without
from ecgfast._base.validate import analysis_rate, beat_positions, one_lead
from ecgfast.codec._entropy import Integers
from ecgfast.codec.blocks._tracks import cut
from ecgfast.dsp._shared import bridge_gaps
from ecgfast.qrs import detect_qrs

_REACH = 24  # beats a side
_LOOK_ALIKES = 3
_LEAST_LIKENESS = 0.9
_BATCH = 256
# Seconds:
_COMPARED = 0.2  # to each side of a beat
_POINT = 0.008  # over which samples are pooled
_BEAT = 1.0  # to each side of a beat that repeats, the lead is regular
_SHORTEST = 1.0
_SHORTEST_REGULAR = 3.0


def irregular_stretches(x: ArrayLike, fs: float, peaks: ArrayLike | None = None) -> NDArray[np.int64]:
    """Find where a lead has no beats that repeat: fibrillation, heavy noise, gaps and pauses.

    A beat repeats if its 0.4 s correlate by 0.9 with three of the 48 beats around it. A stretch is irregular
    if it is at least a second long and a second away from every such beat. Two of them less than 3 s apart
    are one. An uneven rhythm, a lone ectopic beat or even flutter is not irregular in this sense.

    Parameters
    ----------
    x : 1-D array
    fs : float
    peaks : array of int, optional
        The beats. Default: `detect_qrs`.

    Returns
    -------
    int64 array
        A row of (start, stop) samples for each stretch, in order.

    Notes
    -----
    ``compress(method="template")`` codes these stretches without templates. They are no diagnosis:
    `analyze` tells fibrillation from noise.

    Examples
    --------
    >>> import numpy as np
    >>> from ecgfast.codec import irregular_stretches
    >>> from ecgfast.datasets import synthetic_ecg
    >>> lead = synthetic_ecg(60, 360).record.lead(0).copy()
    >>> lead[7200:10800] = np.random.default_rng(0).normal(0, 0.5, 3600)
    >>> np.round(irregular_stretches(lead, 360) / 360, -1)
    array([[20., 30.]])
    """
    lead, fs = np.asarray(one_lead(x)), analysis_rate(fs)
    beats = detect_qrs(lead, fs) if peaks is None else beat_positions(peaks, len(lead))
    values = bridge_gaps(lead.astype(np.float64))
    if len(values):
        values -= np.median(values)
        values /= np.abs(values).max() or 1.0
    return irregular_among(values, fs, beats)


def irregular_among(lead: NDArray[Any], fs: float, peaks: Integers) -> Spans:
    """`lead` has no gaps."""
    shapes, repeats = outlines(lead, fs, peaks, _COMPARED), np.zeros(len(peaks), bool)
    for block in blocks(len(peaks), _BATCH, _REACH):
        apart = np.subtract.outer(np.arange(block.start, block.stop), np.arange(block.first, block.last))
        alike = shapes[block.start : block.stop] @ shapes[block.first : block.last].T >= _LEAST_LIKENESS
        repeats[block.start : block.stop] = (alike & (np.abs(apart) <= _REACH)).sum(axis=1) > _LOOK_ALIKES
    regular = merged(peaks[repeats, np.newaxis] + np.array([-1, 1]) * round(_BEAT * fs))
    spans = without(np.array([[0, len(lead)]]), regular) if len(lead) else NO_SPANS
    spans = spans[spans[:, 1] - spans[:, 0] >= _SHORTEST * fs]
    return bridged(spans, round(_SHORTEST_REGULAR * fs))


def outlines(lead: NDArray[Any], fs: float, peaks: Integers, seconds: float) -> NDArray[np.float32]:
    """So many seconds to each side of each beat, without level or slope. Products are correlations."""
    pooled = max(round(_POINT * fs), 1)
    points = 2 * round(seconds * fs / pooled) + 1
    rows = cut(np.ascontiguousarray(lead, np.float32), 4 * (peaks - points * pooled // 2), points * pooled)
    rows = rows.reshape(len(peaks), points, pooled).mean(axis=2)
    ramp = unit_rows(np.linspace(-1, 1, points, dtype=np.float32)[np.newaxis])
    return unit_rows(rows - rows.mean(axis=1, keepdims=True) - (rows @ ramp.T) * ramp)


def unit_rows(rows: NDArray[np.float32]) -> NDArray[np.float32]:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.float32(1e-20))
