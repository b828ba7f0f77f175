"""What other packages may use, beside the public names."""

from ecgfast.qrs._delineate import (
    WAVE_COLUMNS,
    WAVE_MODELS,
    delineate_with,
    mark_span,
)
from ecgfast.qrs._matching import match_beats
from ecgfast.qrs._prepared import PADDING, WORKING_RATE, Leads, PreparedLead, beats_of, prepared_leads
from ecgfast.qrs._series import (
    centred_series,
    marked,
    marked_across,
    marked_beside,
    on_marks,
    series_at,
    series_of_marks,
    unseen_series,
)
from ecgfast.qrs._waves import (
    ABSENT,
    LONGEST_RR,
    MARK_NAMES,
    P_OFFSET,
    P_ONSET,
    P_PEAK,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    T_ONSET,
)

__all__ = [
    "ABSENT",
    "LONGEST_RR",
    "MARK_NAMES",
    "PADDING",
    "P_OFFSET",
    "P_ONSET",
    "P_PEAK",
    "QRS_OFFSET",
    "QRS_ONSET",
    "T_OFFSET",
    "T_ONSET",
    "WAVE_COLUMNS",
    "WAVE_MODELS",
    "WORKING_RATE",
    "Leads",
    "PreparedLead",
    "beats_of",
    "centred_series",
    "delineate_with",
    "mark_span",
    "marked",
    "marked_across",
    "marked_beside",
    "match_beats",
    "on_marks",
    "prepared_leads",
    "series_at",
    "series_of_marks",
    "unseen_series",
]
