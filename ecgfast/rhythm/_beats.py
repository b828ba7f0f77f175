"""All that is known of a lead's beats before its rhythm is judged."""

from dataclasses import dataclass

from ecgfast.beats import LabelledBeats
from ecgfast.beats._shared import BEAT_MODELS, label_beats
from ecgfast.qrs import BeatSeries, Waves
from ecgfast.qrs._shared import WAVE_MODELS, PreparedLead, beats_of, centred_series, delineate_with


@dataclass(frozen=True)
class LeadBeats:
    """The labels are the shipped model's, and the series knows only the gaps."""

    lead: PreparedLead
    series: BeatSeries
    labelled: LabelledBeats
    waves: Waves


def find_beats(lead: PreparedLead) -> LeadBeats:
    peaks = beats_of(lead)
    series = centred_series(lead, peaks)
    labelled = label_beats(BEAT_MODELS.shipped, lead, peaks, series)
    return LeadBeats(lead, series, labelled, delineate_with(WAVE_MODELS.shipped, lead, peaks, series))
