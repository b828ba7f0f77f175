"""What other packages may use, beside the public names."""

from ecgfast.rhythm._classify import classify_rhythm_from, measured_windows
from ecgfast.rhythm._features import can_be_judged, model_features
from ecgfast.rhythm._model import shipped_model, within_limits

__all__ = [
    "can_be_judged",
    "classify_rhythm_from",
    "measured_windows",
    "model_features",
    "shipped_model",
    "within_limits",
]
