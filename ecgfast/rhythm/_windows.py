"""A recording's windows, each measured as a strip."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgfast.qrs import Waves
from ecgfast.qrs._shared import ABSENT, PreparedLead
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm._features import FIRST_SET
from ecgfast.rhythm._strip import Strip, measure_strip

_WINDOWS_A_READ = 10


def measured_windows(
    found: LeadBeats,
    edges: NDArray[np.int64],
    feature_set: str = FIRST_SET,
    lead: PreparedLead | None = None,
    wanted: NDArray[np.intp] | None = None,
) -> Iterator[tuple[Strip, NDArray[np.str_]]]:
    """The windows between `edges`, with the labels of their beats. Default: all, in the first lead."""
    source = (found.lead if lead is None else lead).samples
    beats, waves, real = found.labelled, found.waves, found.series.real
    if lead is not None and lead is not found.lead and found.joint_waves is not None:
        waves = found.joint_waves  # the first lead's are as poor there as that lead
    firsts, read_up_to = beats.peaks.searchsorted(edges), 0
    for window in range(len(edges) - 1) if wanted is None else wanted.tolist():
        if window >= read_up_to:
            origin, read_up_to = edges[window], min(window + _WINDOWS_A_READ, len(edges) - 1)
            samples = source[origin : edges[read_up_to]]
        start, stop = edges[window : window + 2]
        own = slice(*firsts[window : window + 2])
        marks = waves.marks[own] - start
        marks[(marks < 0) | (marks >= stop - start)] = ABSENT
        own_waves = Waves(waves.peaks[own] - start, marks, waves.fs)
        part = samples[start - origin : stop - origin]
        yield measure_strip(part, own_waves, real[own], feature_set == FIRST_SET), beats.labels[own]
