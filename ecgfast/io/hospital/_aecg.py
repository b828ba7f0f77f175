"""HL7 annotated ECG (aECG). The rhythm series is read, and not the beat that is derived from it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Moment, Trace, later
from ecgfast.io._columns import as_stored
from ecgfast.io._limits import check_unpacked_size
from ecgfast.io._moments import compact_moment
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage
from ecgfast.io._timing import roundest
from ecgfast.io._units import ARBITRARY, seconds_in, voltage
from ecgfast.io.hospital._leads import LEFT_BEHIND, from_leads, lead_name
from ecgfast.io.hospital._xml import attribute, read_xml, text_of

_WHAT = "HL7 aECG XML"
_SETS = "component/sequenceSet"
_SEQUENCES = "component/sequence"


def open_aecg(path: Path, options: Options) -> RecordFile:
    root = read_xml(path, _WHAT)
    strips = [
        series
        for series in root.iterfind("component/series")
        if attribute(series, "code", "code", "RHYTHM").upper() == "RHYTHM" and _size(series)
    ]
    if not strips:
        raise FormatError("it is XML of no known layout: HL7 aECG without a rhythm series; export it again")
    series = max(strips, key=_size)
    with as_damage(_WHAT):
        begun = compact_moment(attribute(series, "effectiveTime/low", "value"))
        timed = [_timed(group, begun) for group in series.iterfind(_SETS)]
        dated = [start for start, _, _ in timed if isinstance(start, datetime)]
        offsets = [
            (start - min(dated)).total_seconds() + lag if isinstance(start, datetime) else lag
            for start, lag, _ in timed
        ]
        parts = [
            (offset - min(offsets), trace)
            for offset, (_, _, own) in zip(offsets, timed, strict=True)
            for trace in own
        ]
        traces = list(_placed(parts, path))
        start_time = later(min(dated) if dated else begun, min(offsets))
    several = len(strips) > 1
    notes = [f"it holds {len(strips)} rhythm strips; the longest was read"] * several
    return from_leads(traces, options, start_time, notes, (*LEFT_BEHIND, *["the other strips"] * several))


def _size(series: Element) -> int:
    return sum(len(digits.text or "") for digits in series.iterfind(f"{_SETS}/{_SEQUENCES}/value/digits"))


def _seconds(sequence: Element, path: str) -> float:
    unit = seconds_in(attribute(sequence, path, "unit", "s"))
    if unit is None:
        raise FormatError(f"it is {_WHAT} whose times are in no known unit; export it again")
    return float(attribute(sequence, path, "value", "0")) * unit


def _timed(group: Element, begun: Moment | None) -> tuple[Moment | None, float, list[Trace]]:
    """A set of leads, which begins some seconds after a moment."""
    sequences = [(attribute(sequence, "code", "code"), sequence) for sequence in group.iterfind(_SEQUENCES)]
    code, clock = next((code, sequence) for code, sequence in sequences if code.startswith("TIME_"))
    fs = roundest(1 / _seconds(clock, "value/increment"), 5e-6)
    traces = [_trace(code, sequence, fs) for code, sequence in sequences if sequence is not clock]
    if code == "TIME_ABSOLUTE":
        return compact_moment(attribute(clock, "value/head", "value")), 0.0, traces
    return begun, _seconds(clock, "value/head"), traces


def _trace(code: str, sequence: Element, fs: float) -> Trace:
    """A value is origin + scale * digit, and the two may differ in unit."""
    step, unit = (
        float(attribute(sequence, "value/scale", "value")),
        attribute(sequence, "value/scale", "unit"),
    )
    origin = float(attribute(sequence, "value/origin", "value", "0"))
    own, wanted = voltage(attribute(sequence, "value/origin", "unit")), voltage(unit)
    origin *= wanted.gain / own.gain if own and wanted else 1
    digits = np.array(text_of(sequence, "value/digits").split(), np.int64)
    return Trace(lead_name(code), unit or ARBITRARY, fs, digits, 1 / step, -origin / step)


def _placed(parts: list[tuple[float, Trace]], path: Path) -> Iterator[Trace]:
    """Carts that record three leads at a time give each set its own start. What lies between is a gap."""
    end = max(offset + len(trace.samples) / trace.fs for offset, trace in parts)
    by_name = {trace.name: trace for _, trace in parts}
    check_unpacked_size(8 * end * sum(trace.fs for trace in by_name.values()), path)
    for name, model in by_name.items():
        samples = np.full(round(end * model.fs), np.nan)
        for offset, trace in (part for part in parts if part[1].name == name):
            if (trace.fs, trace.unit, trace.gain, trace.baseline) != (
                model.fs,
                model.unit,
                model.gain,
                model.baseline,
            ):
                raise FormatError(f"it is {_WHAT} in which a lead changes its rate or scale; export it again")
            target = samples[round(offset * trace.fs) :][: len(trace.samples)]
            target[:] = trace.samples[: len(target)]
        yield replace(model, samples=as_stored(samples))
