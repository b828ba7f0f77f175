"""The later fields of a header: when the record began, whether it is calibrated, and what else is kept."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from typing import Any, NamedTuple

from ecgfast._base.errors import InputError
from ecgfast._base.extras import Extras, Moment, later
from ecgfast.codec._fields import Reader, Writer
from ecgfast.record import Record

_TIME, _DATE, _ZONE, _UNCALIBRATED = 1, 2, 4, 8
_DAY = 86_400
_MICROSECONDS = 10**6
_LAST_DAY = date(9000, 1, 1).toordinal()  # leaves room to add a record's length
_MOST_CHANNELS = 4096


def write_circumstances(body: Writer, record: Record, *, always: bool) -> None:
    start = record.start_time
    zone = None if start is None else start.utcoffset()
    flags = _TIME * (start is not None) + _DATE * isinstance(start, datetime) + _ZONE * (zone is not None)
    flags += _UNCALIBRATED * (not record.calibrated)
    if flags or always:
        body.number(flags)
    if start is not None:
        body.number(3600 * start.hour + 60 * start.minute + start.second, start.microsecond)
    if isinstance(start, datetime):
        if start.toordinal() > _LAST_DAY:
            raise InputError("start_time lies after the year 9000; mend it, or leave it out")
        body.number(start.toordinal())
    if zone is not None:
        body.signed(int(zone.total_seconds()))


def read_circumstances(body: Reader) -> dict[str, Any]:
    """Arguments of `Record`. Flags that this release does not know announce fields that it may ignore."""
    flags = body.number() if body.left else 0
    start: Moment | None = None
    if flags & _TIME:
        start = later(time(), body.number(0, _DAY - 1))
        assert isinstance(start, time)
        start = start.replace(microsecond=body.number(0, _MICROSECONDS - 1))
        if flags & _DATE:
            start = datetime.combine(date.fromordinal(body.number(1, _LAST_DAY)), start)
        if flags & _ZONE:
            start = start.replace(tzinfo=timezone(timedelta(seconds=body.signed(_DAY - 1))))
    return {"start_time": start, "calibrated": not flags & _UNCALIBRATED}


class ChannelEntry(NamedTuple):
    name: str
    unit: str
    position: int


@dataclass(frozen=True)
class Contents:
    """The sections after the index: one for the annotations, if there are any, and one for each channel."""

    annotations: int = 0
    channels: tuple[ChannelEntry, ...] = ()

    @classmethod
    def of(cls, extras: Extras) -> "Contents":
        if len(extras.channels) > _MOST_CHANNELS or any(trace.position < 0 for trace in extras.channels):
            raise InputError(f"a file holds up to {_MOST_CHANNELS} other channels, at positions from 0")
        channels = (ChannelEntry(trace.name, trace.unit, trace.position) for trace in extras.channels)
        return cls(len(extras.annotations), tuple(channels))

    @property
    def sections(self) -> int:
        return bool(self.annotations) + len(self.channels)

    def write(self, body: Writer) -> None:
        body.number(self.annotations, len(self.channels))
        for channel in self.channels:
            body.text(channel.name)
            body.text(channel.unit)
            body.number(channel.position)

    @classmethod
    def read(cls, body: Reader) -> "Contents":
        annotations, count = body.number(), body.number(0, _MOST_CHANNELS)
        return cls(
            annotations, tuple(ChannelEntry(body.text(), body.text(), body.number()) for _ in range(count))
        )


NO_SECTIONS = Contents()
