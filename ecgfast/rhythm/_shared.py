"""What other packages may use, beside the public names."""

from ecgfast.rhythm._classify import classify_rhythm_from, measured_windows
from ecgfast.rhythm._features import can_be_judged, model_features
from ecgfast.rhythm._model import RHYTHM_MODELS, within_limits

__all__ = [
    "RHYTHM_MODELS",
    "can_be_judged",
    "classify_rhythm_from",
    "measured_windows",
    "model_features",
    "within_limits",
]
