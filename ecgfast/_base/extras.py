"""What a file holds beside its ECG, and when it began."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from math import ceil
from typing import NamedTuple, Self, TypeAlias

from ecgfast._base.spans import LazySamples, Samples

Moment: TypeAlias = datetime | time  # a time alone where the date is unknown

COMMENT = 22  # WFDB's code for an annotation that is only its text
_ANY_DAY = date(2000, 1, 1)


def later(moment: Moment | None, seconds: float) -> Moment | None:
    """The moment `seconds` on. Past midnight, a time without a date begins again."""
    if moment is None or not seconds:
        return moment
    try:
        step = timedelta(seconds=float(seconds))
        return (
            moment + step
            if isinstance(moment, datetime)
            else (datetime.combine(_ANY_DAY, moment) + step).timetz()
        )
    except OverflowError:  # only an absurd rate gets here
        return None


def time_of_day(moment: Moment) -> time:
    return moment.timetz() if isinstance(moment, datetime) else moment


class Annotation(NamedTuple):
    """A mark at `sample / fs` seconds; `fs` is the annotation's own, and need not be the record's.

    `duration` is in seconds. The other fields are WFDB's: `annotator` is the suffix of its file, and is
    blank for marks of any other format.

    Examples
    --------
    >>> from ecgfast.io import Annotation
    >>> Annotation(1250, 250, "patient pressed the button").seconds
    5.0
    """

    sample: int
    fs: float
    text: str = ""
    duration: float | None = None
    annotator: str = ""
    code: int = COMMENT
    subtype: int = 0
    channel: int = 0
    number: int = 0

    @property
    def seconds(self) -> float:
        return self.sample / self.fs


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel, of any quantity and rate. It begins with its record.

    `samples` are read when sliced. They are floats in `unit`, or stored integers as in `Record.digital`,
    which are ``(stored - baseline) / gain`` in `unit`. `position` is its place among the file's channels.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.io import Trace
    >>> breath = Trace("Resp", "L", 25, np.sin(np.arange(250) / 16))
    >>> record = ecgfast.Record(np.zeros(2500), 250, extras=ecgfast.io.Extras(channels=(breath,)))
    >>> [channel.name for channel in ecgfast.decompress(ecgfast.compress(record)).extras.channels]
    ['Resp']
    """

    name: str
    unit: str
    fs: float
    samples: Samples
    gain: float = 1.0
    baseline: float = 0.0
    resolution: int | None = None
    position: int = 0

    def span(self, start: float, stop: float) -> Self:
        """The part between two times, in seconds."""
        whole = self.samples
        first = min(round(start * self.fs), len(whole))
        last = len(whole) if stop * self.fs >= len(whole) else max(first, ceil(stop * self.fs - 1e-6))
        return replace(self, samples=LazySamples((last - first,), lambda a, b: whole[first + a : first + b]))


@dataclass(frozen=True, eq=False)
class Extras:
    """A file's other `channels` and its `annotations`. `left_behind` names what is in neither.

    Examples
    --------
    >>> import numpy as np
    >>> import ecgfast
    >>> from ecgfast.io import Annotation, Extras
    >>> extras = Extras(annotations=(Annotation(250, 250, "standing"),))
    >>> _ = ecgfast.io.write(ecgfast.Record(np.zeros(2500), 250, extras=extras), "marked.edf")
    >>> [mark.text for mark in ecgfast.read("marked.edf", extras=True).extras.annotations]
    ['standing']
    """

    channels: tuple[Trace, ...] = ()
    annotations: tuple[Annotation, ...] = ()
    left_behind: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.channels or self.annotations)

    def span(self, start: int, stop: int, length: int, fs: float) -> Self:
        """What goes with samples `start:stop` of a record. Its two ends keep whatever lies beyond them."""
        first, last = start / fs, stop / fs if stop < length else float("inf")
        marks = (
            mark for mark in self.annotations if (first <= mark.seconds or not start) and mark.seconds < last
        )
        return replace(
            self,
            channels=tuple(trace.span(first, last) for trace in self.channels),
            annotations=tuple(mark._replace(sample=mark.sample - round(first * mark.fs)) for mark in marks),
        )

    def in_memory(self) -> Self:
        return replace(
            self, channels=tuple(replace(trace, samples=trace.samples[:]) for trace in self.channels)
        )


NO_EXTRAS = Extras()
