"""From the network's verdicts on the beats to episodes of atrial fibrillation."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import NO_SPANS, Spans, runs_of
from ecgfast._base.threads import SERIAL, Pool
from ecgfast._core.rhythm import fibrillation
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.af._inputs import beat_inputs
from ecgfast.rhythm.af._model import AfModel

# Log odds:
_SWITCH = 8.0  # what the start or the end of an episode costs
_SUREST = 4.0  # of one beat; its neighbours have seen much the same
_DEAF = -1.0  # at most, for a beat that is no answer to the atria: paced, or in a ventricular rhythm

_VENTRICULAR_RHYTHM = 5  # beats in a row
_LONGEST_BRIDGED = 8.0  # seconds without a beat


def beat_odds(found: LeadBeats, model: AfModel, pool: Pool = SERIAL) -> NDArray[np.float32]:
    """The log odds of fibrillation at each beat, in one row, and those of flutter in a second."""
    labels = found.labelled.labels
    odds = model.log_odds(beat_inputs(found.leads, found.series, labels, pool))
    runs = runs_of(labels == "V")
    is_deaf = labels == "Q"
    for first, last in runs[runs[:, 1] - runs[:, 0] >= _VENTRICULAR_RHYTHM].tolist():
        is_deaf[first:last] = True
    return np.where(is_deaf, np.minimum(odds, np.float32(_DEAF)), odds)


def window_odds(
    odds: NDArray[np.float32], peaks: NDArray[np.int64], edges: NDArray[np.int64]
) -> NDArray[np.float64]:
    """The mean over the beats of each window; 0 without any."""
    firsts = peaks.searchsorted(edges)
    return np.diff(np.append(0, np.cumsum(odds, dtype=np.float64))[firsts]) / np.maximum(np.diff(firsts), 1)


def episodes_of(
    odds: NDArray[np.float32],
    peaks: NDArray[np.int64],
    fs: float,
    length: int,
    barred: NDArray[np.bool_] | bool = False,
) -> Spans:
    """Rows of (start, stop): from the first beat in fibrillation to the first beat after it.

    No `barred` beat lies in one. An episode reaches an end of the recording if its beats do.
    """
    if not len(peaks):
        return NO_SPANS
    edges = np.concatenate(([0], peaks, [length]))
    is_long = np.diff(edges) > _LONGEST_BRIDGED * fs  # before each beat, and after the last
    evidence = np.clip(odds, -_SUREST, _SUREST, dtype=np.float32)
    evidence[barred | is_long[1:]] = -4 * _SWITCH
    evidence[0] -= _SWITCH / 4  # or a few odd beats at an end would be an episode at half the price
    evidence[-1] -= _SWITCH / 4
    chosen = np.empty(len(peaks), np.uint8)
    fibrillation.best_path(evidence, _SWITCH, np.empty_like(evidence), chosen)
    if not is_long[0]:
        edges[1] = 0
    return edges[1:][runs_of(chosen.view(bool))]
