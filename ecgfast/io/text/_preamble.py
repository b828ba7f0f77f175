"""The rate, unit, lead and start that a table states above its samples. Nothing else leaves here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Moment
from ecgfast.io._moments import moment_in
from ecgfast.io._units import plain, voltage
from ecgfast.io.text._cells import tidy

_RATE_KEY = re.compile(
    r"(?:\bsampl\w*[ _-]?(?:rate|freq\w*)|\bfs|\bsrate|\babtast\w+|chantillonnage|muestreo|campionamento"
    r"|amostragem|^\W*(?:rate|frequency))(?:[ _]?[(\[]?(k?hz)[)\]]?)?[\s\"',;:=|]+"
    r"(\d+(?:[.,]\d+)?(?:e[-+]?\d\d?\b)?)\s*(k?hz)?"
)
_UNIT_KEY = re.compile(r"\b(?:units?|einheit|unité|unidad|unità)[\s\"',;:=|]+([^\s\"',;|]+)")
_WATCH_RATE = re.compile(r"(\d+(?:[.,]\d+)?)\s*[^\d\s.,:/-][^\d]*")
_START_KEY = re.compile(r"(?i)^\W*(start|recorded|recording (on|start|date|time)|acquisition (date|time))")
_WATCH_START = re.compile(r"^[^,;\t]+[,;\t]\"?\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [-+]\d{4}\b")
_WATCH_ROWS = 5


@dataclass(frozen=True)
class Stated:
    fs: float | None = None
    unit: str = ""
    lead: str = ""
    start_time: Moment | None = None


def stated_above(preamble: Sequence[str], columns: int) -> Stated:
    preamble = [line[:200] for line in preamble]
    lines = [plain(tidy(line)) for line in preamble]
    rates = {_hertz(match) for line in lines if (match := _RATE_KEY.search(line))} - {0}
    if len(rates) > 1:
        raise FormatError("it states more than one sampling rate above its samples; remove the wrong one")
    units = [match[1] for line in lines if (match := _UNIT_KEY.search(line)) and voltage(match[1])]
    keyed = Stated(
        rates.pop() if rates else None, units[-1] if units else "", start_time=stated_start(preamble)
    )
    watch = _watch_export(preamble) if columns == 1 else None
    return Stated(keyed.fs or watch.fs, watch.unit, watch.lead, keyed.start_time) if watch else keyed


def stated_start(preamble: Sequence[str]) -> Moment | None:
    """A date of birth has no time of day, so it cannot pass for one."""
    lines = [line for line in preamble if not re.search(r"(?i)birth|dob|geb", line)]
    keyed = (line for line in lines if _START_KEY.search(line) or _WATCH_START.search(line))
    return next(filter(None, map(moment_in, keyed)), None)


def _hertz(match: re.Match[str]) -> float:
    kilo = "khz" in (match[1], match[3])
    grouped = not kilo and re.fullmatch(r"[1-9][.,]000", match[2])
    return float(match[2].replace(",", ".")) * (1000 if kilo or grouped else 1)


def _watch_export(preamble: Sequence[str]) -> Stated | None:
    """Apple Watch translates its keys, but always ends on the rate, the lead and the unit."""
    values = [tidy([*re.split(r"[,;\t]", line.rstrip(",;\t "), maxsplit=1), ""][1]) for line in preamble]
    if not values or not (voltage(values[-1]) or re.fullmatch(r"\S{1,4}V", values[-1])):
        return None
    if len(values) < _WATCH_ROWS:
        return Stated(unit=values[-1])
    rate = _WATCH_RATE.fullmatch(values[-3])
    lead = re.search(r"(?<![A-Za-z])I{1,3}(?![A-Za-z])", values[-2].replace("Ⅰ", "I"))
    return Stated(
        (float(rate[1].replace(",", ".")) or None) if rate else None, values[-1], lead[0] if lead else "ECG"
    )
