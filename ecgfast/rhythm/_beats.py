"""All that is known of a lead's beats before its rhythm is judged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.threads import SERIAL, Pool
from ecgfast.beats import LabelledBeats
from ecgfast.beats._shared import BEAT_MODELS, label_beats
from ecgfast.qrs import BeatSeries, Waves
from ecgfast.qrs._shared import (
    WAVE_MODELS,
    Leads,
    PreparedLead,
    beats_of,
    centred_series,
    first_and_joint_waves,
)


@dataclass(frozen=True)
class LeadBeats:
    """The labels are the shipped model's, and the series knows only the gaps."""

    lead: PreparedLead
    series: BeatSeries
    labelled: LabelledBeats
    waves: Waves
    others: Leads = ()
    joint_waves: Waves | None = None  # from all leads, where `waves` are the first lead's

    @property
    def leads(self) -> Leads:
        return (self.lead, *self.others)


def find_beats(
    lead: PreparedLead, *others: PreparedLead, peaks: NDArray[np.int64] | None = None, pool: Pool = SERIAL
) -> LeadBeats:
    leads = lead, *others
    found = beats_of(leads) if peaks is None else peaks
    for each in leads if len(found) else ():
        each.clean(pool)
    timed = pool.start(lambda: centred_series(leads, found))
    labelled = label_beats(BEAT_MODELS.shipped, leads, found, pool)
    series = timed()
    waves, joint_waves = first_and_joint_waves(WAVE_MODELS.shipped, leads, found, series, pool=pool)
    return LeadBeats(lead, series, labelled, waves, others, joint_waves)
