"""What other packages may use, beside the public names."""

from ecgfast.qrs._delineate import (
    WAVE_COLUMNS,
    WAVE_MODELS,
    delineate_with,
    mark_span,
)
from ecgfast.qrs._matching import match_beats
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
    "P_OFFSET",
    "P_ONSET",
    "P_PEAK",
    "QRS_OFFSET",
    "QRS_ONSET",
    "T_OFFSET",
    "T_ONSET",
    "WAVE_COLUMNS",
    "WAVE_MODELS",
    "delineate_with",
    "mark_span",
    "match_beats",
]
