"""Where a record can be read, before and after its events are known."""

from collections.abc import Sequence

import numpy as np

from ecgfast._base.spans import Spans, merged, overlap
from ecgfast.quality import Fault, Quality
from ecgfast.quality._shared import excusing
from ecgfast.rhythm._shared import Grave

# Shares of a window:
_ENOUGH_VENTRICULAR = 0.15
_ENOUGH_PAUSE, _MOSTLY_PAUSE = 0.2, 0.5  # the first will do if the fault is a want of beats


def unreadable_spans(quality: Quality, columns: Sequence[int]) -> Spans:
    """Where none of some leads is usable."""
    return merged(quality.windows[~quality.usable[:, columns].any(axis=1)])


def quality_beside(grave: Grave, quality: Quality, columns: Sequence[int]) -> Quality:
    """What an event explains is no fault of the signal. `columns` are the leads that it was found in."""
    ventricular, (starts, stops) = grave.ventricular, quality.windows.T
    if not len(ventricular) and not grave.pauses:
        return quality
    excused = np.zeros(quality.scores.shape, bool)
    is_ventricular = overlap(ventricular, starts, stops) >= _ENOUGH_VENTRICULAR * (stops - starts)
    witnesses = np.array([pause.witnesses for pause in grave.pauses], bool).reshape(-1, len(columns))
    for column, faults, is_witness in zip(columns, quality.faults.T[columns], witnesses.T, strict=True):
        is_lost = faults & (Fault.MISSING | Fault.FLAT | Fault.SATURATION | Fault.TOO_SHORT).value != 0
        enough = np.where(faults & (Fault.FLAT | Fault.NO_BEATS).value, _ENOUGH_PAUSE, _MOSTLY_PAUSE)
        is_paused = overlap(grave.pause_spans[is_witness], starts, stops) >= enough * (stops - starts)
        excused[:, column] = (is_ventricular & ~is_lost) | is_paused
    excused &= ~quality.usable
    return excusing(quality, excused) if excused.any() else quality
