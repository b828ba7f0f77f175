"""What other packages may use, beside the public names."""

from ecgfast.rhythm._beats import LeadBeats, find_beats
from ecgfast.rhythm._classify import classify_rhythm_from, measured_windows
from ecgfast.rhythm._features import can_be_judged, model_features
from ecgfast.rhythm._heart_rate import heart_rate_of, running_rates
from ecgfast.rhythm._model import RHYTHM_MODELS, within_limits
from ecgfast.rhythm.hrv._artefacts import without_artefacts
from ecgfast.rhythm.hrv._spectrum import BANDS
from ecgfast.rhythm.hrv._variability import series_of_intervals, variability_of

__all__ = [
    "BANDS",
    "RHYTHM_MODELS",
    "LeadBeats",
    "can_be_judged",
    "classify_rhythm_from",
    "find_beats",
    "heart_rate_of",
    "measured_windows",
    "model_features",
    "running_rates",
    "series_of_intervals",
    "variability_of",
    "within_limits",
    "without_artefacts",
]
