"""Rhythm classification, events, heart rate and its variability."""

from typing import TYPE_CHECKING

from ecgfast._base.exports import lazy_exports as _lazy_exports

if TYPE_CHECKING:
    from ecgfast.rhythm._classify import Rhythm
    from ecgfast.rhythm._features import rhythm_features
    from ecgfast.rhythm._forty_features import FEATURE_NAMES
    from ecgfast.rhythm._heart_rate import HeartRate, heart_rate
    from ecgfast.rhythm._model import CLASSES, RhythmModel
    from ecgfast.rhythm._recording import classify_rhythm
    from ecgfast.rhythm._transformer import RhythmFeatures
    from ecgfast.rhythm.events._event import EVENT_KINDS, Event, EventRules
    from ecgfast.rhythm.events._model import EventModel
    from ecgfast.rhythm.hrv._result import Variability
    from ecgfast.rhythm.hrv._variability import variability

__all__ = [
    "CLASSES",
    "EVENT_KINDS",
    "FEATURE_NAMES",
    "Event",
    "EventModel",
    "EventRules",
    "HeartRate",
    "Rhythm",
    "RhythmFeatures",
    "RhythmModel",
    "Variability",
    "classify_rhythm",
    "heart_rate",
    "rhythm_features",
    "variability",
]
__getattr__, __dir__ = _lazy_exports(
    __name__,
    {
        "CLASSES": "._model",
        "FEATURE_NAMES": "._forty_features",
        "HeartRate": "._heart_rate",
        "Rhythm": "._classify",
        "RhythmFeatures": "._transformer",
        "RhythmModel": "._model",
        "classify_rhythm": "._recording",
        "heart_rate": "._heart_rate",
        "rhythm_features": "._features",
        "EVENT_KINDS": ".events._event",
        "Event": ".events._event",
        "EventModel": ".events._model",
        "EventRules": ".events._event",
        "Variability": ".hrv._result",
        "variability": ".hrv._variability",
    },
)
