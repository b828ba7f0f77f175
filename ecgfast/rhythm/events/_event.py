"""An event, and the thresholds of the rules that find events."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np

from ecgfast._base.errors import InputError
from ecgfast._base.spans import Spans, merged
from ecgfast._base.validate import positive_number, whole_number

EVENT_KINDS = (
    "vf", "vt", "pause", "af", "svt", "bradycardia", "tachycardia", "couplet", "bigeminy", "trigeminy",
)  # fmt: skip


@dataclass(frozen=True)
class Event:
    """A stretch of one rhythm. Events of different kinds may overlap, as a pause in "af" does.

    Attributes
    ----------
    kind : str
        One of `EVENT_KINDS`, which lists the gravest first.
    start, stop : int
        Its first sample, and the one after its last.

    Examples
    --------
    >>> import ecgfast
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, heart_rate=50).record
    >>> (event,) = ecgfast.analyze(record).events
    >>> event.kind, (event.stop - event.start) / 250 > 50
    ('bradycardia', True)
    """

    kind: str
    start: int
    stop: int


@dataclass(frozen=True, kw_only=True)
class EventRules:
    """The thresholds of the rules, which docs/events.md gives in full. Rates are beats a minute.

    Attributes
    ----------
    certainty : float
        The probability that the window model must exceed for "vf" or "vt" to begin; 0.5 to 0.95.
    vf_bpm : float
        A regular ventricular rhythm that is slower is "vt", and never flutter.
    vt_bpm, vt_beats : float, int
        "vt" is at least so many ventricular beats in a row, at a mean rate over this.
    svt_bpm, svt_beats : float, int
        The same for "svt".
    pause_seconds : float
        The shortest pause; 1.5 or more.
    af_seconds : float
        The shortest episode of atrial fibrillation that is an event.
    bradycardia_bpm, tachycardia_bpm, rate_seconds : float
        The rate must be under the first, or over the second, for at least so long.
    pattern_beats : int
        The fewest ventricular beats of "bigeminy" and "trigeminy".

    Examples
    --------
    >>> import ecgfast
    >>> from ecgfast.rhythm import EventRules
    >>> record = ecgfast.datasets.synthetic_ecg(60, 250, heart_rate=50).record
    >>> ecgfast.analyze(record, event_rules=EventRules(bradycardia_bpm=45)).events
    ()
    """

    certainty: float = 0.8
    vf_bpm: float = 160
    vt_bpm: float = 100
    vt_beats: int = 3
    svt_bpm: float = 100
    svt_beats: int = 3
    pause_seconds: float = 2.5
    af_seconds: float = 0
    bradycardia_bpm: float = 60
    tachycardia_bpm: float = 100
    rate_seconds: float = 6
    pattern_beats: int = 3

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if name.endswith("_beats"):
                whole_number(value, name, 2 if name == "pattern_beats" else 3)
            elif name.endswith("_bpm"):
                positive_number(value, name)
            else:
                least, most = _RANGES.get(name, (0, np.inf))
                if (
                    isinstance(value, bool)
                    or not isinstance(value, Real)
                    or not least <= float(value) <= most
                ):
                    span = f"from {least} to {most}" if most < np.inf else f"of at least {least}"
                    raise InputError(f"{name} must be a number {span}, not {value!r}")
        if self.bradycardia_bpm > self.tachycardia_bpm:
            raise InputError(
                f"bradycardia_bpm ({self.bradycardia_bpm:g}) is over tachycardia_bpm "
                f"({self.tachycardia_bpm:g}); set both"
            )


_RANGES = {"certainty": (0.5, 0.95), "pause_seconds": (1.5, np.inf)}


def spans_of(events: Iterable[Event], *kinds: str) -> Spans:
    return merged(np.array([(event.start, event.stop) for event in events if event.kind in kinds], np.int64))
