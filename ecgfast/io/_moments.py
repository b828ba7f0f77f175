"""Start times, as files spell them. One that is not valid counts as unknown."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone

from ecgfast._base.extras import Moment

_TIME = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d?):(\d\d?)(?:[.,](\d+))?(?: ?([AP]M))?(?: ?(Z|UTC|[-+]\d\d:?\d\d)\b)?",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(?<!\d)(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(?<!\d)(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)?(\.\d+)?([-+]\d{4})?")
_YEARS = range(1900, 3000)


def moment(day: tuple[int, int, int] | None, clock: time) -> Moment | None:
    """`day` is (year, month, day). Midnight without a date is what programs write for no time at all."""
    with suppress(ValueError, OverflowError):
        if day and day[0] in _YEARS:
            return datetime.combine(date(*day), clock)
    return None if clock == time() else clock


def moment_in(text: str, *, day_first: bool | None = None) -> Moment | None:
    """The time in a text, with its date unless that is like 01/02/2020 and its order is not known."""
    match = _TIME.search(text)
    if match is None:
        return None
    hour, minute, second, fraction, half, zone = match.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    try:
        clock = time(hours, int(minute), int(second), int((fraction or "").ljust(6, "0")[:6]), _zone(zone))
    except ValueError:
        return None
    return moment(_day_in(text, day_first), clock)


def compact_moment(text: str) -> Moment | None:
    """HL7's and DICOM's YYYYMMDDhhmmss.fff+zzzz."""
    match = _COMPACT.match(text.strip())
    if match is None:
        return None
    year, month, day, hour, minute, second, fraction, zone = match.groups("")
    return moment_in(f"{year}-{month}-{day} {hour}:{minute}:{second or 0}{fraction}{zone}")


def days_after(epoch: datetime, days: float) -> datetime | None:
    """From a serial date, as of Excel or MATLAB. Its last digits are noise, so it is rounded to 1 ms."""
    with suppress(ValueError, OverflowError):
        if days > 0 and (found := epoch + timedelta(milliseconds=round(days * 86_400_000))).year in _YEARS:
            return found
    return None


def _zone(text: str | None) -> timezone | None:
    if not text or text.isalpha():
        return UTC if text else None
    return timezone(int(f"{text[0]}1") * timedelta(hours=int(text[1:3]), minutes=int(text[-2:])))


def _day_in(text: str, day_first: bool | None) -> tuple[int, int, int] | None:
    if match := _YEAR_FIRST.search(text):
        return int(match[1]), int(match[2]), int(match[3])
    if not (match := _YEAR_LAST.search(text)):
        return None
    first, second, year = map(int, match.groups())
    if day_first is None and first != second and max(first, second) <= 12:
        return None
    return (year, second, first) if day_first or (day_first is None and first > 12) else (year, first, second)
