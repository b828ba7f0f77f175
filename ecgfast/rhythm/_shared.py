"""What other packages may use, beside the public names."""

from ecgfast.rhythm._beats import LeadBeats, find_beats
from ecgfast.rhythm._classify import classify_rhythm_from, measured_windows
from ecgfast.rhythm._features import can_be_judged, model_features
from ecgfast.rhythm._heart_rate import heart_rate_of, running_rates
from ecgfast.rhythm._model import RHYTHM_MODELS, within_limits
from ecgfast.rhythm.events._event import spans_of
from ecgfast.rhythm.events._find import all_events, rhythm_beside
from ecgfast.rhythm.events._grave import LONG_INTERVAL, Grave, grave_events
from ecgfast.rhythm.events._model import EVENT_MODELS, NEITHER, VF, VT
from ecgfast.rhythm.events._windows import COLUMNS, WINDOW_SECONDS, screened, window_features
from ecgfast.rhythm.hrv._artefacts import without_artefacts
from ecgfast.rhythm.hrv._spectrum import BANDS
from ecgfast.rhythm.hrv._variability import series_of_intervals, variability_of

__all__ = [
    "BANDS",
    "COLUMNS",
    "EVENT_MODELS",
    "LONG_INTERVAL",
    "NEITHER",
    "RHYTHM_MODELS",
    "VF",
    "VT",
    "WINDOW_SECONDS",
    "Grave",
    "LeadBeats",
    "all_events",
    "can_be_judged",
    "classify_rhythm_from",
    "find_beats",
    "grave_events",
    "heart_rate_of",
    "measured_windows",
    "model_features",
    "rhythm_beside",
    "running_rates",
    "screened",
    "series_of_intervals",
    "spans_of",
    "variability_of",
    "window_features",
    "within_limits",
    "without_artefacts",
]
