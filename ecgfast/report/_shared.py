"""What other packages may use, beside the public names."""

from ecgfast.report._event_table import rhythm_notes
from ecgfast.report._search_plots import FIGURE_SIZE, has_surface
from ecgfast.report._svg import lasting
from ecgfast.report._terms import (
    BEAT_NAMES,
    EVENT_NAMES,
    MEASURE_NAMES,
    NO_START,
    NOT_FOR_ANIMALS,
    RHYTHM_NAMES,
)

__all__ = [
    "BEAT_NAMES",
    "EVENT_NAMES",
    "FIGURE_SIZE",
    "MEASURE_NAMES",
    "NOT_FOR_ANIMALS",
    "NO_START",
    "RHYTHM_NAMES",
    "has_surface",
    "lasting",
    "rhythm_notes",
]
