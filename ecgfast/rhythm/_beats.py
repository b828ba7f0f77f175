"""All that is known of a lead's beats before its rhythm is judged."""

from dataclasses import dataclass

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


def find_beats(lead: PreparedLead, *others: PreparedLead) -> LeadBeats:
    peaks = beats_of((lead, *others))
    series = centred_series((lead, *others), peaks)
    labelled = label_beats(BEAT_MODELS.shipped, (lead, *others), peaks)
    waves, joint_waves = first_and_joint_waves(WAVE_MODELS.shipped, (lead, *others), peaks, series)
    return LeadBeats(lead, series, labelled, waves, others, joint_waves)
