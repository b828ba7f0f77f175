"""One record through quality, beats, waves and rhythm."""

from ecgfast.analysis._analyze import analyze
from ecgfast.analysis._diagnosis import Diagnosis
from ecgfast.analysis._result import Analysis
from ecgfast.analysis.live._episodes import LiveEvent
from ecgfast.analysis.live._stream import LiveAnalysis, LiveUpdate

__all__ = ["Analysis", "Diagnosis", "LiveAnalysis", "LiveEvent", "LiveUpdate", "analyze"]
