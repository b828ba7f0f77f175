"""EDF+ and BDF+ out, a few data records at a time."""

import re
import unicodedata
from datetime import datetime, time
from decimal import Decimal
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.extras import Moment
from ecgfast._base.spans import blocks
from ecgfast._base.storage import atomic_path
from ecgfast.io._channels import printable
from ecgfast.io._frames import Column, Frames
from ecgfast.io._quantise import Coding, too_wide
from ecgfast.io._record_file import RecordFile
from ecgfast.io._units import ascii_unit
from ecgfast.io.edf._annotations import annotation_list, lists_by_record
from ecgfast.io.edf._header import (
    BDF_MAGIC,
    EDF_MAGIC,
    GAP_CONVENTION,
    GAP_MARK,
    MONTHS,
    RECORDING_ENDS,
    UNKNOWN_DATE,
    Fields,
    header_bytes,
)

_FIELD_WIDTH = 8
_BOTH_SIZES = 6  # a multiple of both sample sizes
_ANNOTATION_BYTES = 60  # for a data record's own time, and the end of the recording
_USUALLY_ENOUGH = 2000  # candidates for a digital limit, if the gain is a round number
_VALUES_IN_A_WRITE = 2**20


def write_bdf(source: RecordFile, path: Path) -> None:
    write_edf(source, path, 24)


def write_edf(source: RecordFile, path: Path, bits: int = 16) -> None:
    frames = Frames(source, whole=False)
    codings = frames.fit(bits, always_mark_gaps=False)
    if codings is None:
        raise too_wide("EDF", "write BDF or WFDB") if bits == 16 else too_wide("BDF", "write WFDB")
    per_record, duration = _data_record(frames.rate, frames.count)
    sizes = [per_record * column.per_frame for column in frames.columns]
    signals = [
        _signal_fields(column, coding, bits) | {"samples in a data record": str(size)}
        for column, coding, size in zip(frames.columns, codings, sizes, strict=True)
    ]
    missing = [int(signal["digital minimum"]) for signal in signals]
    count = ceil(frames.count / per_record)
    origin = Decimal(source.start_time.microsecond if source.start_time else 0) / 10**6
    lists = lists_by_record(source.extras.annotations, float(origin), count)
    room = _ANNOTATION_BYTES + ceil(max(map(len, lists.values()), default=0) / _BOTH_SIZES) * _BOTH_SIZES
    if frames.length < count * per_record:
        end = annotation_list(float(origin) + float(duration) * frames.length / per_record, RECORDING_ENDS)
        lists[count - 1] = end + lists.get(count - 1, b"")
    file_fields = {**_file_fields(count, duration, bits), **_start_fields(source.start_time)}
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        file.write(header_bytes(file_fields, [*signals, _annotation_fields(room, bits)]))
        for block in blocks(count, max(1, _VALUES_IN_A_WRITE // sum(sizes))):
            records = range(block.start, block.stop)
            columns = frames.integers(block.start * per_record, block.stop * per_record, codings, missing)
            parts = [
                _rows(column, len(records), size, bits) for column, size in zip(columns, sizes, strict=True)
            ]
            texts = [f"+{origin + duration * i:f}\x14\x14\0".encode() + lists.get(i, b"") for i in records]
            file.write(np.hstack([*parts, np.array(texts, f"S{room}").view(np.uint8).reshape(-1, room)]).data)


def _rows(samples: NDArray[Any], count: int, size: int, bits: int) -> NDArray[np.uint8]:
    """The bytes of a signal in each of `count` data records. Its last sample fills up the last."""
    if padding := count * size - len(samples):
        samples = np.pad(samples, (0, padding), "edge")
    if bits == 16:
        return samples.astype("<i2").view(np.uint8).reshape(count, -1)
    return samples.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].reshape(count, -1)


def _field(number: float) -> str:
    """The nearest decimal that fits a field."""
    for decimals in range(_FIELD_WIDTH - 2, -1, -1):
        text = np.format_float_positional(number, decimals, trim="-")
        if len(text) <= _FIELD_WIDTH:
            return text
    raise InputError(f"{number:g} does not fit a field of an EDF header; check the rate and the unit")


def _loss_in_a_field(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    scale = 10.0 ** (_FIELD_WIDTH - 2 - (numbers < 0) - np.floor(np.log10(np.maximum(np.abs(numbers), 1))))
    loss = np.abs(np.rint(numbers * scale) / scale - numbers)
    return np.where(loss < 1e-13 * np.maximum(np.abs(numbers), 1), 0, loss)


def _data_record(fs: float, length: int) -> tuple[int, Decimal]:
    """Samples and seconds in a data record, whose ratio is the rate as nearly as eight characters allow."""
    sizes = np.arange(1, min(max(2, ceil(10 * fs)), 30_000))
    seconds = sizes / fs
    error = _loss_in_a_field(seconds) / seconds
    needs_padding = (length % sizes != 0) | (seconds < 0.1)
    best = np.lexsort((np.abs(np.log(seconds)), needs_padding, error))[0]
    size = int(sizes[best])
    return size, Decimal(_field(size / fs))


def _file_fields(count: int, duration: Decimal, bits: int) -> Fields:
    return {
        "version": (EDF_MAGIC if bits == 16 else BDF_MAGIC).decode("latin-1"),
        "patient": "X X X X",
        "variant": "EDF+C" if bits == 16 else "BDF+C",
        "number of data records": _field(count),
        "duration of a data record": f"{duration:f}",
    }


def _start_fields(start: Moment | None) -> Fields:
    whole_date, short_date = "X", UNKNOWN_DATE
    if isinstance(start, datetime):
        whole_date = f"{start.day:02}-{MONTHS[start.month - 1]}-{start.year:04}"
        short_date = f"{start:%d.%m.%y}"
    return {
        "recording": f"Startdate {whole_date} X X X",
        "start date": short_date,
        "start time": f"{start or time():%H.%M.%S}",
    }


def _annotation_fields(size: int, bits: int) -> Fields:
    return {
        "label": "EDF Annotations" if bits == 16 else "BDF Annotations",
        "physical minimum": "-1",
        "physical maximum": "1",
        "digital minimum": str(-(2 ** (bits - 1))),
        "digital maximum": str(2 ** (bits - 1) - 1),
        "samples in a data record": str(size // (bits // 8)),
    }


def _signal_fields(column: Column, coding: Coding, bits: int) -> dict[str, str]:
    limit = 2 ** (bits - 1)
    top = min(max(coding.highest, coding.lowest + 1), limit - 1)
    low = _tidy_limit(coding, min(coding.lowest - column.has_gaps, top - 1), -limit)
    high = _tidy_limit(coding, top, limit - 1)
    ascii_name = unicodedata.normalize("NFKD", printable(column.name)).encode("ascii", "ignore").decode()
    return {
        "label": ascii_name.strip() or ("ECG" if column.is_lead else "other"),
        "transducer": (("", GAP_MARK), ("ECG", GAP_CONVENTION))[column.is_lead][column.has_gaps],
        "unit": _unit_field(column.unit),
        "physical minimum": _field((low - coding.baseline) / coding.gain),
        "physical maximum": _field((high - coding.baseline) / coding.gain),
        "digital minimum": str(low),
        "digital maximum": str(high),
    }


def _unit_field(unit: str) -> str:
    text = ascii_unit(unit)
    return re.sub(r"(?i)siemens", "S", text.replace("micro", "u")) if len(text) > _FIELD_WIDTH else text


def _tidy_limit(coding: Coding, nearest: int, farthest: int) -> int:
    """The digital limit whose millivolts lose least in eight characters, so that the gain survives."""
    step = 1 if farthest >= nearest else -1
    # Files mostly use the limits of a converter, which lie near the samples or are a power of two.
    powers = (step * 2**bits - less for bits in range(16, 24) for less in (0, step))
    far = [limit for limit in powers if step * nearest <= step * limit <= step * farthest]
    near = nearest + step * np.arange(min(abs(farthest - nearest) + 1, 2**16))
    for candidates in (near[:_USUALLY_ENOUGH], np.append(near, np.array(far, np.int64))):
        loss = _loss_in_a_field((candidates - coding.baseline) / coding.gain)
        if not loss.min():
            break
    return int(candidates[np.argmin(loss)])
