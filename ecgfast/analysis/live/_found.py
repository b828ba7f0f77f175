"""Beats as the rules of the events take them."""

import numpy as np

from ecgfast.beats import LabelledBeats
from ecgfast.qrs import BeatSeries, Waves
from ecgfast.qrs._shared import ABSENT, MARK_NAMES, Leads
from ecgfast.rhythm._shared import LeadBeats


def without_waves(leads: Leads, series: BeatSeries, labelled: LabelledBeats) -> LeadBeats:
    """No rule reads the waves, so none are sought."""
    waves = Waves(labelled.peaks, np.full((len(labelled), len(MARK_NAMES)), ABSENT), leads[0].fs)
    return LeadBeats(leads[0], series, labelled, waves, leads[1:])
