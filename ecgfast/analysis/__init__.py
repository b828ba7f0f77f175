"""One record through quality, beats, waves and rhythm."""

from ecgfast.analysis._analyze import analyze
from ecgfast.analysis._diagnosis import Diagnosis
from ecgfast.analysis._result import Analysis

__all__ = ["Analysis", "Diagnosis", "analyze"]
