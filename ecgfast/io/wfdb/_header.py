"""WFDB header files, after header(5) of the WFDB Applications Guide.

They are parsed here because importing wfdb takes longer than reading and analysing most records, and
because it drops the µ of "µV".
"""

import re
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Moment
from ecgfast.io._bytes import first_bytes
from ecgfast.io._channels import printable
from ecgfast.io._encoding import decode
from ecgfast.io._limits import MOST_SAMPLES, check_channel_count
from ecgfast.io._moments import moment_in

NO_FILE = "~"
_MOST_BYTES = 2**24
_RECORD_LINE = re.compile(r"[^\s,;]+?(?:/(\d+))?\s+(\d+)(?:\s+([^\s/]+)\S*(?:\s+(\d+)(\s.*)?)?)?")
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")
_SIGNAL_LINE_START = re.compile(r"(\S+\.[A-Za-z]\w*|~)\s+\d")


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float  # 0 if uncalibrated
    baseline: int
    unit: str  # blank if not given
    resolution: int
    initial: int
    checksum: int
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    fs: float | None  # frames a second
    frames: int | None
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]
    comments: tuple[str, ...]
    start_time: Moment | None

    def beside(self, name: str) -> Path:
        """The file that the header calls `name`."""
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise FormatError(f"{self.path.name} names {name!r}, outside its folder; keep its files together")
        path = existing_case(self.path.parent / name)
        # Some headers keep the folder that they were written from.
        return path if path.is_file() else existing_case(self.path.parent / last_name(name))


def last_name(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def existing_case(path: Path) -> Path:
    """Records copied from old discs have their names in capitals."""
    spellings = (path.name, path.stem + path.suffix.upper(), path.name.upper())
    return next((path.parent / name for name in spellings if (path.parent / name).is_file()), path)


def looks_like_header(text: str) -> bool:
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    record = _RECORD_LINE.fullmatch(lines[0]) if len(lines) > 1 else None
    has_segments = record and record[1] and lines[0].split()[0].count("/") == 1
    return record is not None and bool(has_segments or _SIGNAL_LINE_START.match(lines[1]))


def read_header(path: Path) -> Header:
    if path.stat().st_size > _MOST_BYTES:
        raise FormatError(f"{path.name} is too large to be a WFDB header; check the path")
    text = decode(first_bytes(path, path.stat().st_size))
    lines = [line.strip(" \t\x00\x1a\ufeff\xa0") for line in text.splitlines()]
    comments = tuple(printable(line.lstrip("#")) for line in lines if line.startswith("#"))
    fields = [(number, line) for number, line in enumerate(lines, 1) if line and not line.startswith("#")]
    if not fields:
        raise FormatError(f"the WFDB header {path.name} is empty; copy the record again")
    number, line = fields[0]
    signals, segments = [], []
    try:
        segment_count, signal_count, fs, frames, start_time = _record_line(line)
        if len(fields) > 1 and _SIGNAL_LINE_START.match(fields[1][1]) and len(fields[1][1].split()) > 2:
            segment_count = 0  # the record's name is a number, after a folder
        check_channel_count(signal_count)
        for number, line in fields[1 : 1 + (segment_count or signal_count)]:  # noqa: B007  (named in the error)
            if segment_count:
                segments.append(_segment_line(line))
            else:
                signals.append(_signal_line(line))
    except FormatError:
        raise
    except (ValueError, OverflowError) as error:
        raise FormatError(
            f"line {number} of {path.name} is not valid in a WFDB header: {line[:80]!r}; mend it"
        ) from error
    if len(signals) + len(segments) < (segment_count or signal_count):
        raise FormatError(f"{path.name} has fewer lines than its first line promises; copy the record again")
    if max(frames or 0, sum(length for _, length in segments)) > MOST_SAMPLES:
        raise FormatError(f"{path.name} claims more than the limit of {MOST_SAMPLES:,} samples; mend it")
    return Header(path, fs, frames, tuple(signals), tuple(segments), comments, start_time)


def _matched(pattern: re.Pattern[str], text: str) -> re.Match[str]:
    match = pattern.fullmatch(text)
    if match is None:
        raise ValueError(text)
    return match


def _finite(text: str) -> float:
    if not isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _record_line(line: str) -> tuple[int, int, float | None, int | None, Moment | None]:
    segments, signals, fs, frames, rest = _matched(_RECORD_LINE, line).groups()
    if fs and _finite(fs) < 0:
        raise ValueError(fs)
    return (
        int(segments or 0),
        int(signals),
        float(fs or 0) or None,
        int(frames or 0) or None,
        moment_in(rest or "", day_first=True),
    )


def _segment_line(line: str) -> tuple[str, int]:
    name, frames = line.split()[:2]
    if int(frames) < 0:
        raise ValueError(frames)
    return name, int(frames)


def _signal_line(line: str) -> Signal:
    file, layout, *rest = line.split(None, 2)
    code, per_frame, skew, offset = (int(part or 0) for part in _matched(_FORMAT, layout).groups())
    calibration, *rest = rest[0].split(None, 1) if rest else ["0"]
    gain, baseline, unit = _matched(_GAIN, calibration).groups()
    # Some writers leave out numbers ahead of the description, which the specification forbids.
    numbers, name = _matched(re.compile(r"((?:[-+]?\d+(?:\s+|$)){0,5})(.*)"), "".join(rest)).groups()
    if len(numbers.split()) < 5 and re.match(r"[-+]?\d+[.,]\d", name):
        raise ValueError(name)
    given = [*map(int, numbers.split())]
    resolution, zero, initial, checksum = [*given, 0, 0, 0, 0][:4]
    return Signal(
        file=file,
        format=code,
        per_frame=per_frame or 1,
        skew=skew,
        offset=offset,
        gain=_finite(gain),
        baseline=int(_finite(baseline or str(zero))),
        unit=unit or "",
        resolution=resolution,
        initial=initial if len(given) > 2 else zero,
        checksum=checksum,
        name=name.strip(),
    )
