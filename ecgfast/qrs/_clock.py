"""How much faster than an adult's a heart is built, and a lead slowed to an adult's time scale.

The models know adults. They serve a heart whose clock is k if they are told that the rate is fs / k.
"""

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Samples
from ecgfast._base.validate import LOWEST_RATE
from ecgfast._core.waves import delineator
from ecgfast.qrs._prepared import PreparedLead


def clock_of(leads: Sequence[PreparedLead], peaks: NDArray[np.int64]) -> float:
    """Above 1 only if the usual complex is narrower than an adult's, whatever the heart rate."""
    return clock_of_samples([lead.samples for lead in leads], leads[0].fs, peaks)


def clock_of_samples(leads: Sequence[Samples], fs: float, peaks: NDArray[np.int64]) -> float:
    return delineator.clock(leads, fs, np.ascontiguousarray(peaks, np.int64))


def slowed(lead: PreparedLead, clock: float) -> PreparedLead:
    """The same samples, dropouts and gaps at fs / clock, or at 50 Hz. Positions keep their meaning."""
    if clock == 1:
        return lead
    slow = copy(lead)
    slow.fs, slow._cleaned, slow._cleaning = max(lead.fs / clock, LOWEST_RATE), None, None
    return slow
