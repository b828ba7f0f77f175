"""WFDB records, of one segment or of many."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError, MissingDataError
from ecgfast._base.extras import Extras
from ecgfast.io._calibration import in_millivolts
from ecgfast.io._channels import Channel, Kind, choose_channels, kind_of, lead_names
from ecgfast.io._options import Options, settle_rate
from ecgfast.io._record_file import RecordFile, as_trace, missing_samples, to_millivolts, widened
from ecgfast.io._refusals import NoEcgError
from ecgfast.io._units import Scale, voltage
from ecgfast.io.wfdb._annotations import annotations_beside
from ecgfast.io.wfdb._header import NO_FILE, Header, Signal, read_header
from ecgfast.io.wfdb._segment import Segment

_CUSTOMARY_GAIN = 200.0
_MOST_VALUES_TO_VERIFY = 2**27
# Names that say nothing against an ECG, such as "record 100, signal 0", "ch1", "X" and "noise2".
_PLACEHOLDER_NAME = re.compile(
    r"(?i)(.*\b(lead|frank|holter|bipolar|chest)\b.*|(.*\b(sig|signal|ch|chan|channel|col|noise)|[xyz]?)[\W_]*\d*)"
)


def open_wfdb(path: Path, options: Options) -> RecordFile:
    header = read_header(path)
    parts = [_segment_header(header, name) for name, _ in header.segments]
    signals = next((part.signals for part in parts if part), header.signals)
    if not signals:
        raise NoEcgError("the record has no signals; it may hold only annotations")
    channels = [_channel(signal) for signal in signals]
    chosen, notes = choose_channels(channels, options, any_voltage=True)
    wanted, leads = [signals[index] for index in chosen], lead_names(channels, chosen)
    if uncalibrated := [lead for lead, signal in zip(leads, wanted, strict=True) if not signal.gain]:
        notes.append(f"uncalibrated, and read at WFDB's customary 200 units/mV: {', '.join(uncalibrated)}")
    fs = settle_rate(header.fs and header.fs * wanted[0].per_frame, options)
    frame_rate = fs / wanted[0].per_frame
    source = _stored(header, parts, signals, chosen, leads, fs)
    if (
        not parts
        and len(source) * len(leads) <= _MOST_VALUES_TO_VERIFY
        and (failed := Segment(header, chosen).failed_checksums())
    ):
        names = ", ".join(leads[column] for column in failed)
        notes.append(f"the header's checksum fails, so the samples may be damaged: {names}")

    def extras() -> Extras:
        others = (
            as_trace(
                _stored(header, parts, signals, [i], (other.name,), frame_rate * other.per_frame),
                other.unit,
                i,
            )
            for i, other in enumerate(signals)
            if i not in chosen
        )
        annotations, strangers = annotations_beside(header, frame_rate)
        return Extras(tuple(others), annotations, strangers)

    source = replace(
        source, comments=header.comments, notes=tuple(notes), start_time=header.start_time, _extras=extras
    )
    return in_millivolts(source, [signal.unit or "mV" for signal in wanted], options, doubt_units=False)


def _channel(signal: Signal) -> Channel:
    """WFDB takes a missing unit for millivolts, but writers leave it out of any signal: the name decides."""
    if signal.unit or kind_of(signal.name) is not Kind.UNKNOWN or _PLACEHOLDER_NAME.fullmatch(signal.name):
        return Channel(signal.name, signal.unit or "mV", signal.per_frame)
    return Channel(signal.name, rate=signal.per_frame, kind=Kind.OTHER)


def _stored(
    header: Header,
    parts: Sequence[Header | None],
    signals: Sequence[Signal],
    chosen: Sequence[int],
    leads: tuple[str, ...],
    fs: float,
) -> RecordFile:
    """Signals of one rate, in their own units."""
    wanted = [signals[index] for index in chosen]
    if parts:
        source = _joined(_pieces(header, parts, signals, chosen), header, wanted, leads, fs)
    else:
        segment = Segment(header, chosen)
        source = RecordFile(
            fs=fs,
            leads=leads,
            gain=tuple(signal.gain or _CUSTOMARY_GAIN for signal in wanted),
            baseline=tuple(float(signal.baseline) for signal in wanted),
            _length=segment.frames * segment.per_frame,
            _load=segment.load,
        )
    resolution = tuple(signal.resolution for signal in wanted)
    return replace(source, resolution=resolution if all(0 < bits <= 32 for bits in resolution) else None)


def _segment_header(header: Header, name: str) -> Header | None:
    if name == NO_FILE:
        return None
    path = header.beside(f"{name}.hea")
    if not path.is_file():
        raise MissingDataError(f"its segment {name!r} is missing; put its files beside {header.path.name}")
    part = read_header(path)
    if part.segments or (part.fs and header.fs and not np.isclose(part.fs, header.fs)):
        raise FormatError(f"its segment {name!r} has another rate, or segments of its own; mend the header")
    return part


@dataclass(frozen=True)
class _Piece:
    """A segment's place in the record, and its own column and scale for each lead that it has."""

    start: int
    stop: int
    segment: Segment
    columns: dict[int, int]
    scales: dict[int, Scale]


def _pieces(
    header: Header, parts: Sequence[Header | None], layout: Sequence[Signal], chosen: Sequence[int]
) -> list[_Piece]:
    by_name = header.segments[0][1] == 0  # a first segment without samples lists the signals of the rest
    pieces, stop = [], 0
    for part, (name, frames) in zip(parts, header.segments, strict=True):
        start, stop = stop, stop + frames * layout[chosen[0]].per_frame
        if part is None or not frames:
            continue
        if not by_name and len(part.signals) != len(layout):
            raise FormatError(f"its segment {name!r} has another number of signals; mend the header")
        by_name_here = by_name or sorted(s.name for s in part.signals) == sorted(s.name for s in layout)
        found = [_counterpart(layout, index, part.signals) if by_name_here else index for index in chosen]
        present = {lead: index for lead, index in enumerate(found) if index is not None}
        present = {lead: index for lead, index in present.items() if part.signals[index].file != NO_FILE}
        if not present:
            continue
        scales = {lead: _scale(part.signals[i], layout[chosen[lead]], name) for lead, i in present.items()}
        segment = Segment(replace(part, frames=frames), list(present.values()))
        pieces.append(_Piece(start, stop, segment, {lead: i for i, lead in enumerate(present)}, scales))
    return pieces


def _counterpart(layout: Sequence[Signal], index: int, signals: Sequence[Signal]) -> int | None:
    name = layout[index].name
    earlier = sum(signal.name == name for signal in layout[:index])
    namesakes = [i for i, signal in enumerate(signals) if signal.name == name]
    return namesakes[earlier] if earlier < len(namesakes) else None


def _scale(signal: Signal, model: Signal, segment: str) -> Scale:
    """From a segment's stored integers to the unit of `model`."""
    own, wanted = voltage(signal.unit or "mV"), voltage(model.unit or "mV")
    if signal.per_frame != model.per_frame or not (signal.unit == model.unit or (own and wanted)):
        raise FormatError(f"{signal.name!r} changes its rate or unit in segment {segment!r}; read that alone")
    ratio = own.gain / wanted.gain if own and wanted else 1.0
    return Scale((signal.gain or _CUSTOMARY_GAIN) * ratio, float(signal.baseline))


def _joined(
    pieces: Sequence[_Piece], header: Header, wanted: Sequence[Signal], leads: tuple[str, ...], fs: float
) -> RecordFile:
    """Stored integers where each lead keeps one calibration throughout, and floats otherwise."""
    scales = [
        {piece.scales[lead] for piece in pieces if lead in piece.scales} or {Scale(_CUSTOMARY_GAIN)}
        for lead in range(len(leads))
    ]
    uniform = all(len(found) == 1 for found in scales)
    dtype = (
        np.result_type(np.int16, *{piece.segment.dtype for piece in pieces}) if uniform else np.dtype("f8")
    )
    starts, stops = [piece.start for piece in pieces], [piece.stop for piece in pieces]

    def load(start: int, stop: int, columns: Sequence[int]) -> NDArray[Any]:
        span = missing_samples(stop - start, len(columns), dtype)
        for piece in pieces[bisect_right(stops, start) : bisect_left(starts, stop)]:
            present = {i: lead for i, lead in enumerate(columns) if lead in piece.columns}
            if not present:
                continue
            first, last = max(start, piece.start), min(stop, piece.stop)
            own = [piece.columns[lead] for lead in present.values()]
            stored = piece.segment.load(first - piece.start, last - piece.start, own)
            used = [piece.scales[lead] for lead in present.values()]
            span[first - start : last - start, list(present)] = (
                widened(stored, dtype)
                if uniform
                else to_millivolts(stored, [scale.baseline for scale in used], [scale.gain for scale in used])
            )
        return span

    common = [next(iter(found)) for found in scales]
    return RecordFile(
        fs=fs,
        leads=leads,
        gain=tuple(scale.gain for scale in common) if uniform else None,
        baseline=tuple(scale.baseline for scale in common) if uniform else None,
        _length=sum(frames for _, frames in header.segments) * wanted[0].per_frame,
        _load=load,
    )
