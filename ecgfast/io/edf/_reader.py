"""EDF, EDF+ and BDF files. edfio is not used: it loads BDF whole, and joins EDF+D across its gaps."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Extras, later
from ecgfast._base.spans import blocks
from ecgfast.io._bytes import from_24_bits, read_bytes
from ecgfast.io._calibration import in_millivolts
from ecgfast.io._channels import Channel, Kind, choose_channels, kind_of, lead_names
from ecgfast.io._gaps import with_gaps
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import Loader, RecordFile, as_trace
from ecgfast.io.edf._annotations import parse_lists
from ecgfast.io.edf._header import (
    GAP_CONVENTION,
    GAP_MARK,
    RECORDING_ENDS,
    Fields,
    number,
    read_header,
    start_time,
    whole_number,
)

_ANNOTATION_LABELS = ("edf annotations", "bdf annotations")
_ONSET = re.compile(rb"[+-]\d+\.?\d*(?=[\x14\x15])")
_END = re.compile(rb"(\+\d+\.?\d*)\x14" + RECORDING_ENDS + rb"\x14")
_BYTES_IN_A_READ = 2**22


@dataclass(frozen=True)
class _DataRecords:
    """Each data record holds bytes `edges[i]:edges[i + 1]` of signal `i`."""

    path: Path
    offset: int
    edges: tuple[int, ...]
    sample_size: int

    def read(self, first: int, last: int, signals: Sequence[int]) -> Iterator[list[NDArray[np.uint8]]]:
        """The bytes of each signal, one row a data record, a few megabytes at a time."""
        size = self.edges[-1]
        for block in blocks(last - first, max(1, _BYTES_IN_A_READ // size)):
            data = read_bytes(
                self.path, self.offset + (first + block.start) * size, (block.stop - block.start) * size
            )
            yield [data.reshape(-1, size)[:, self.edges[i] : self.edges[i + 1]] for i in signals]

    def integers(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        return data.view("<i2").ravel() if self.sample_size == 2 else from_24_bits(data.ravel())


def open_edf(path: Path, options: Options) -> RecordFile:
    header = read_header(path)
    counts = [whole_number(signal, "samples in a data record", least=0) for signal in header.signals]
    edges = tuple(accumulate((count * header.sample_size for count in counts), initial=0))
    records = _DataRecords(path, header.size, edges, header.sample_size)
    chosen, leads, notes = _choose(header.signals, counts, options)
    per_record, count = counts[chosen[0]], _record_count(records, header.file, notes)
    duration = Fraction(str(number(header.file, "duration of a data record")))
    fs = settle_rate(float(per_record / duration) if duration > 0 else None, options)
    lists = [i for i, signal in enumerate(header.signals) if _is_annotations(signal)]
    is_discontinuous = header.file["variant"][3:5] == "+D" and count > 0
    if is_discontinuous and not lists:
        raise FormatError(
            "it is discontinuous (EDF+D), but has no annotations to give the times; export it again"
        )
    padding = _padding(records, lists[0], count, per_record, fs) if lists and count else 0
    origin = _origin(records, lists[0]) if lists and count else 0.0

    def stored(indices: Sequence[int], names: tuple[str, ...]) -> RecordFile:
        signals, size = [_calibrated(header.signals[i]) for i in indices], counts[indices[0]]
        gains, baselines = zip(*map(_calibration, signals), strict=True)
        return RecordFile(
            fs=fs if size == per_record else fs * size / per_record,
            leads=names,
            gain=gains,
            baseline=baselines,
            resolution=tuple(min(8 * header.sample_size, _bits(signal)) for signal in signals),
            _length=count * size - padding * size // per_record,
            _load=_loader(records, indices, signals, size),
        )

    def other_channels() -> Extras:
        others = (i for i, size in enumerate(counts) if size and i not in chosen and i not in lists)
        signals = header.signals
        return Extras(
            tuple(as_trace(stored([i], (signals[i]["label"],)), signals[i]["unit"], i) for i in others)
        )

    start = later(start_time(header.file), origin)
    source = replace(stored(chosen, leads), notes=tuple(notes), start_time=start, _extras=other_channels)
    source = in_millivolts(source, [header.signals[i]["unit"] for i in chosen], options)
    if is_discontinuous:
        missing = _missing_between(_onsets(records, lists[0], count), per_record, fs)
        source = with_gaps(source, np.arange(1, count) * per_record, missing)

    def extras() -> Extras:
        parts = (np.hstack(part).tobytes() for part in records.read(0, count if lists else 0, lists))
        marks = (mark for data in parts for mark in parse_lists(data, origin))
        kept = (mark for mark in marks if not (padding and mark.text == RECORDING_ENDS.decode()))
        return replace(source.extras, annotations=tuple(sorted(kept, key=lambda mark: mark.sample)))

    return replace(source, _extras=extras)


def _is_annotations(signal: Fields) -> bool:
    return signal["label"].lower() in _ANNOTATION_LABELS


def _is_dummy(signal: Fields) -> bool:
    try:
        return any(
            number(signal, f"{scale} minimum") == number(signal, f"{scale} maximum")
            for scale in ("digital", "physical")
        )
    except FormatError:
        return True


def _calibrated(signal: Fields) -> Fields:
    """A dummy's samples are kept as the integers that they are."""
    ends = {"minimum": str(-(2**23)), "maximum": str(2**23 - 1)}
    identity = {f"{scale} {end}": value for scale in ("digital", "physical") for end, value in ends.items()}
    return {**signal, **identity} if _is_dummy(signal) else signal


def _choose(
    signals: Sequence[Fields], counts: Sequence[int], options: Options
) -> tuple[list[int], tuple[str, ...], list[str]]:
    ordinary = [i for i, signal in enumerate(signals) if not _is_annotations(signal)]
    usable = [i for i in ordinary if counts[i] and not _is_dummy(signals[i])]
    if not usable:
        raise FormatError("it has no signal with samples and a valid calibration; export it again")
    channels = [
        Channel(signals[i]["label"], signals[i]["unit"], counts[i], _kind(signals[i])) for i in usable
    ]
    chosen, notes = choose_channels(channels, options, any_voltage=False)
    if dummies := [Channel(signals[i]["label"]) for i in ordinary if i not in usable]:
        names = ", ".join(lead_names(dummies, range(len(dummies))))
        notes.append(f"left out, as without samples or a valid calibration: {names}")
    return [usable[i] for i in chosen], lead_names(channels, chosen), notes


def _kind(signal: Fields) -> Kind:
    by_label = kind_of(signal["label"], signal["unit"])
    if signal["transducer"] in ("ECG", GAP_CONVENTION):
        return Kind.ECG
    return Kind.ECG if by_label is Kind.UNKNOWN and kind_of(signal["transducer"]) is Kind.ECG else by_label


def _record_count(records: _DataRecords, file: Fields, notes: list[str]) -> int:
    size = records.path.stat().st_size - records.offset
    present = size // records.edges[-1]
    promised = whole_number(file, "number of data records", least=-1)
    count = min(present, promised) if promised > 0 else present  # -1 while the recorder is still writing
    if promised > present:
        if not present:
            raise FormatError("it is cut short, and holds no whole data record; copy it again")
        notes.append(f"the file is cut short: it holds {present:,} of its {promised:,} data records")
    elif extra := size - count * records.edges[-1]:
        notes.append(f"{extra:,} trailing bytes after the last data record were passed over")
    return count


def _calibration(signal: Fields) -> tuple[float, float]:
    """Gain and baseline, by exact fractions so that a round gain comes back round."""
    low, high, digital_low, digital_high = (
        Fraction(str(number(signal, f"{scale} {end}")))
        for scale in ("physical", "digital")
        for end in ("minimum", "maximum")
    )
    gain = (digital_high - digital_low) / (high - low)
    if not 1e-30 < abs(gain) < 1e30:
        raise FormatError(f"the calibration of {signal['label']!r} is absurd; export it again")
    return float(gain), float(digital_low - low * gain)


def _bits(signal: Fields) -> int:
    return max(
        1, int(abs(number(signal, "digital maximum") - number(signal, "digital minimum"))).bit_length()
    )


def _loader(
    records: _DataRecords, chosen: Sequence[int], signals: Sequence[Fields], per_record: int
) -> Loader:
    lowest = [number(signal, "digital minimum") for signal in signals]
    has_gaps = [signal["transducer"] in (GAP_CONVENTION, GAP_MARK) for signal in signals]
    # In EDF the lowest int16 can be a sample like any other; in a Record it would be a missing one.
    needs_room = any(low <= -(2**15) and not gaps for low, gaps in zip(lowest, has_gaps, strict=True))
    dtype = np.int32 if records.sample_size == 3 or needs_room else np.int16

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        first, last = start // per_record, -(-stop // per_record)
        samples = np.empty(((last - first) * per_record, len(columns)), dtype)
        row = 0
        for leads in records.read(first, last, [chosen[column] for column in columns]):
            rows = slice(row, row := row + len(leads[0]) * per_record)
            for position, (column, data) in enumerate(zip(columns, leads, strict=True)):
                samples[rows, position] = lead = records.integers(data)
                if has_gaps[column]:
                    samples[rows, position][lead == lowest[column]] = np.iinfo(dtype).min
        return samples[start - first * per_record : stop - first * per_record]

    return load


def _onset(annotations: bytes, record: int) -> float:
    match = _ONSET.match(annotations)
    if match is None:
        raise FormatError(
            f"data record {record + 1} does not give its time, as EDF+D requires; export it again"
        )
    return float(match[0])


def _origin(records: _DataRecords, clock: int) -> float:
    """Seconds from the header's start time to the first sample."""
    onset = _ONSET.match(next(records.read(0, 1, [clock]))[0].tobytes())
    return float(onset[0]) if onset and abs(float(onset[0])) < 1e9 else 0.0


def _onsets(records: _DataRecords, clock: int, count: int) -> NDArray[np.float64]:
    rows = (row for (data,) in records.read(0, count, [clock]) for row in data)
    return np.fromiter((_onset(row.tobytes(), record) for record, row in enumerate(rows)), np.float64, count)


def _missing_between(onsets: NDArray[np.float64], per_record: int, fs: float) -> NDArray[np.float64]:
    lag = (onsets - onsets[0]) * fs - np.arange(len(onsets)) * per_record
    kept = np.maximum.accumulate(lag)  # a jittering clock must not add up to a drift
    if len(early := np.flatnonzero(~(kept - lag <= per_record / 2))):
        raise FormatError(
            f"data record {early[0] + 1} begins before the one ahead of it ends; export it again"
        )
    return np.diff(np.rint(kept))


def _padding(records: _DataRecords, clock: int, count: int, per_record: int, fs: float) -> int:
    """The samples of the last data record that follow EDF+'s standard annotation for the end."""
    annotations = next(records.read(count - 1, count, [clock]))[0].tobytes()
    start, end = _ONSET.match(annotations), _END.search(annotations)
    used = (float(end[1]) - float(start[0])) * fs if start and end else 0
    return per_record - round(used) if 0.5 < used < per_record else 0
