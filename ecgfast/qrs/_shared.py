"""What other packages may use, beside the public names."""

from ecgfast.qrs._cleaning import CLEANED_SECONDS, PADDING, WORKING_RATE, Taker
from ecgfast.qrs._clock import clock_of, clock_of_samples, slowed
from ecgfast.qrs._delineate import (
    delineate_with,
    first_and_joint_waves,
    mark_span,
)
from ecgfast.qrs._detect import frozen_beats
from ecgfast.qrs._matching import match_beats
from ecgfast.qrs._prepared import (
    LONGEST_KEPT,
    Leads,
    PreparedLead,
    beats_of,
    common_gaps,
    prepared_leads,
)
from ecgfast.qrs._series import (
    centred_series,
    centres_of,
    marked,
    marked_across,
    marked_beside,
    on_marks,
    series_at,
    series_of_marks,
    unseen_series,
)
from ecgfast.qrs._species import species_clock
from ecgfast.qrs._wave_model import WAVE_MODELS, WaveModel, first_wave_model, save_wave_model
from ecgfast.qrs._waves import (
    ABSENT,
    LONGEST_RR,
    MARK_NAMES,
    P_OFFSET,
    P_ONSET,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    T_ONSET,
    WAVE_COLUMNS,
)

__all__ = [
    "ABSENT",
    "CLEANED_SECONDS",
    "LONGEST_KEPT",
    "LONGEST_RR",
    "MARK_NAMES",
    "PADDING",
    "P_OFFSET",
    "P_ONSET",
    "QRS_OFFSET",
    "QRS_ONSET",
    "T_OFFSET",
    "T_ONSET",
    "WAVE_COLUMNS",
    "WAVE_MODELS",
    "WORKING_RATE",
    "Leads",
    "PreparedLead",
    "Taker",
    "WaveModel",
    "beats_of",
    "centred_series",
    "centres_of",
    "clock_of",
    "clock_of_samples",
    "common_gaps",
    "delineate_with",
    "first_and_joint_waves",
    "first_wave_model",
    "frozen_beats",
    "mark_span",
    "marked",
    "marked_across",
    "marked_beside",
    "match_beats",
    "on_marks",
    "prepared_leads",
    "save_wave_model",
    "series_at",
    "series_of_marks",
    "slowed",
    "species_clock",
    "unseen_series",
]
