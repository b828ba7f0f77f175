"""EDF+ and BDF+ out, a few data records at a time."""

import unicodedata
from decimal import Decimal
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import InputError
from ecgfast._base.spans import blocks
from ecgfast._base.storage import atomic_path
from ecgfast.io._channels import printable
from ecgfast.io._quantise import Coding, encode, fit, survey, too_wide
from ecgfast.io._record_file import RecordFile
from ecgfast.io.edf._header import BDF_MAGIC, EDF_MAGIC, GAP_CONVENTION, RECORDING_ENDS, Fields, header_bytes

_FIELD_WIDTH = 8
_ANNOTATION_BYTES = 60  # a multiple of both sample sizes
_VALUES_IN_A_WRITE = 2**20


def write_bdf(source: RecordFile, path: Path) -> None:
    write_edf(source, path, 24)


def write_edf(source: RecordFile, path: Path, bits: int = 16) -> None:
    found = survey(source)
    codings = fit(source, found, bits, keep_lowest_free=found.has_gaps.tolist())
    if codings is None:
        raise too_wide("EDF", "write BDF or WFDB") if bits == 16 else too_wide("BDF", "write WFDB")
    per_record, duration = _data_record(source.fs, len(source))
    signals = [
        _signal_fields(lead, coding, bool(has_gaps), bits) | {"samples in a data record": str(per_record)}
        for lead, coding, has_gaps in zip(source.leads, codings, found.has_gaps, strict=True)
    ]
    missing = [int(signal["digital minimum"]) for signal in signals]
    count = ceil(len(source) / per_record)
    with atomic_path(path) as temporary, open(temporary, "wb") as file:
        file.write(header_bytes(_file_fields(count, duration, bits), [*signals, _annotation_fields(bits)]))
        for block in blocks(count, max(1, _VALUES_IN_A_WRITE // (per_record * len(signals)))):
            leads = encode(source.read(block.start * per_record, block.stop * per_record), codings, missing)
            annotations = [
                f"+{duration * record:f}\x14\x14\0".encode() for record in range(block.start, block.stop)
            ]
            if padding := -leads.shape[1] % per_record:
                leads = np.pad(leads, ((0, 0), (0, padding)), "edge")
                end = duration * len(source) / per_record
                annotations[-1] += f"+{end:.7f}\x14".encode() + RECORDING_ENDS + b"\x14\0"
            file.write(_data_records(leads, annotations, bits).data)


def _data_records(leads: NDArray[Any], annotations: list[bytes], bits: int) -> NDArray[np.uint8]:
    count = len(annotations)
    records = leads.reshape(len(leads), count, -1).transpose(1, 0, 2).astype("<i4", order="C")
    samples = records.view(np.uint8).reshape(count, -1, 4)[:, :, : bits // 8].reshape(count, -1)
    return np.hstack(
        [samples, np.array(annotations, f"S{_ANNOTATION_BYTES}").view(np.uint8).reshape(count, -1)]
    )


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
    return np.where(loss < 1e-13, 0, loss)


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
        "recording": "Startdate X X X X",
        "start date": "01.01.85",
        "start time": "00.00.00",
        "variant": "EDF+C" if bits == 16 else "BDF+C",
        "number of data records": _field(count),
        "duration of a data record": f"{duration:f}",
    }


def _annotation_fields(bits: int) -> Fields:
    return {
        "label": "EDF Annotations" if bits == 16 else "BDF Annotations",
        "physical minimum": "-1",
        "physical maximum": "1",
        "digital minimum": str(-(2 ** (bits - 1))),
        "digital maximum": str(2 ** (bits - 1) - 1),
        "samples in a data record": str(_ANNOTATION_BYTES // (bits // 8)),
    }


def _signal_fields(lead: str, coding: Coding, has_gaps: bool, bits: int) -> dict[str, str]:
    limit = 2 ** (bits - 1)
    top = min(max(coding.highest, coding.lowest + 1), limit - 1)
    low = _tidy_limit(coding, min(coding.lowest - has_gaps, top - 1), -limit)
    high = _tidy_limit(coding, top, limit - 1)
    ascii_name = unicodedata.normalize("NFKD", printable(lead)).encode("ascii", "ignore").decode()
    return {
        "label": ascii_name.strip() or "ECG",
        "transducer": GAP_CONVENTION if has_gaps else "ECG",
        "unit": "mV",
        "physical minimum": _field((low - coding.baseline) / coding.gain),
        "physical maximum": _field((high - coding.baseline) / coding.gain),
        "digital minimum": str(low),
        "digital maximum": str(high),
    }


def _tidy_limit(coding: Coding, nearest: int, farthest: int) -> int:
    """The digital limit whose millivolts lose least in eight characters, so that the gain survives."""
    step = 1 if farthest >= nearest else -1
    candidates = nearest + step * np.arange(min(abs(farthest - nearest) + 1, 20_000))
    millivolts = (candidates - coding.baseline) / coding.gain
    return int(candidates[np.argmin(_loss_in_a_field(millivolts))])
