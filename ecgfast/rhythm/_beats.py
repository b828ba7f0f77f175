"""All that is known of a lead's beats before its rhythm is judged."""

from dataclasses import dataclass

from ecgfast.beats import LabelledBeats
from ecgfast.beats._shared import BEAT_MODELS, label_beats
from ecgfast.qrs import BeatSeries, Waves
from ecgfast.qrs._shared import WAVE_MODELS, Leads, PreparedLead, beats_of, centred_series, delineate_with


@dataclass(frozen=True)
class LeadBeats:
    """The labels are the shipped model's, and the series knows only the gaps."""

    lead: PreparedLead
    series: BeatSeries
    labelled: LabelledBeats
    waves: Waves
    others: Leads = ()

    @property
    def leads(self) -> Leads:
        return (self.lead, *self.others)


def find_beats(lead: PreparedLead, *others: PreparedLead) -> LeadBeats:
    peaks = beats_of((lead, *others))
    series = centred_series(lead, peaks)
    labelled = label_beats(BEAT_MODELS.shipped, lead, peaks, series)
    return LeadBeats(lead, series, labelled, delineate_with(WAVE_MODELS.shipped, lead, peaks, series), others)
