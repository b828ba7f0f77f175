"""The header of EDF, EDF+ and BDF files (Kemp and others, 1992; Kemp and Olivan, 2003)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from math import isfinite
from pathlib import Path

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Moment
from ecgfast.io._bytes import first_bytes
from ecgfast.io._encoding import decode
from ecgfast.io._limits import check_channel_count
from ecgfast.io._moments import moment

EDF_MAGIC = b"0       "
BDF_MAGIC = b"\xffBIOSEMI"
BLOCK = 256
# EDF has no mark for a missing sample, nor for the end of a recording within the last data record.
GAP_MARK = "the digital minimum marks a missing sample"
GAP_CONVENTION = f"ECG; {GAP_MARK}"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
UNKNOWN_DATE = "01.01.85"
RECORDING_ENDS = b"Recording ends"

_FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header size": 8,
    "variant": 44,
    "number of data records": 8,
    "duration of a data record": 8,
    "number of signals": 4,
}
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples in a data record": 8,
    "reserved": 32,
}
Fields = Mapping[str, str]


@dataclass(frozen=True)
class Header:
    file: Fields
    signals: tuple[Fields, ...]
    sample_size: int

    @property
    def size(self) -> int:
        return BLOCK * (1 + len(self.signals))


def read_header(path: Path) -> Header:
    (file,) = _parse(first_bytes(path, BLOCK), _FILE_FIELDS, 1)
    count = whole_number(file, "number of signals", least=1)
    check_channel_count(count)
    data = first_bytes(path, BLOCK * (1 + count))
    header = Header(file, _parse(data[BLOCK:], _SIGNAL_FIELDS, count), 3 if data.startswith(BDF_MAGIC) else 2)
    if whole_number(file, "header size", least=0) != header.size:
        raise FormatError("the size of its EDF header does not fit its number of signals; export it again")
    return header


def _parse(data: bytes, widths: Mapping[str, int], count: int) -> tuple[Fields, ...]:
    if len(data) < BLOCK * count:
        raise FormatError("its EDF header is cut short; copy the file again")
    entries: list[dict[str, str]] = [{} for _ in range(count)]
    offset = 0
    for name, width in widths.items():
        for entry in entries:
            entry[name] = decode(data[offset : offset + width].replace(b"\0", b" ")).strip()
            offset += width
    return tuple(entries)


def start_time(file: Fields) -> Moment | None:
    """EDF+ gives the whole year in the recording field, or an X if the date is withheld."""
    try:
        hour, minute, second = map(int, re.findall(r"\d+", file["start time"]))
        clock = time(hour, minute, second)
    except ValueError:
        return None
    full = re.match(rf"Startdate (\d\d)-({'|'.join(MONTHS)})-(\d{{4}})", file["recording"], re.IGNORECASE)
    if full:
        return moment((int(full[3]), MONTHS.index(full[2].upper()) + 1, int(full[1])), clock)
    short = [*map(int, re.findall(r"\d+", file["start date"]))]
    if len(short) != 3 or file["recording"].startswith("Startdate X") or file["start date"] == UNKNOWN_DATE:
        return moment(None, clock)
    return moment((short[2] + (1900 if short[2] >= 85 else 2000), short[1], short[0]), clock)


def header_bytes(file: Fields, signals: Sequence[Fields]) -> bytes:
    sizes = {"header size": str(BLOCK * (1 + len(signals))), "number of signals": str(len(signals))}
    fields = [{**file, **sizes}.get(name, "").ljust(width) for name, width in _FILE_FIELDS.items()]
    for name, width in _SIGNAL_FIELDS.items():
        fields += [signal.get(name, "").ljust(width)[:width] for signal in signals]
    return "".join(fields).encode("latin-1")


def number(fields: Fields, name: str) -> float:
    try:
        value = float(fields[name].replace(",", "."))
    except ValueError:
        value = float("nan")
    if not isfinite(value):
        raise FormatError(f"the {name} in its EDF header is {fields[name]!r}, not a number; export it again")
    return value


def whole_number(fields: Fields, name: str, least: int) -> int:
    value = number(fields, name)
    if value < least or not value.is_integer():
        raise FormatError(f"the {name} in its EDF header cannot be {value:g}; export it again")
    return int(value)
