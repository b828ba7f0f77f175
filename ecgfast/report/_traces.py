"""Traces on ECG paper. The unit of these pictures is the millimetre."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import Analysis
from ecgfast.dsp import remove_baseline
from ecgfast.io import RecordFile
from ecgfast.qrs._shared import ABSENT, P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_ONSET
from ecgfast.quality._shared import STANDARD_LEADS
from ecgfast.report._svg import box, curve, picture, tag, text
from ecgfast.report._terms import beat_style
from ecgfast.rhythm import Event

SECONDS = 10
_SPEED = 25  # millimetres a second
_MARGIN = 10
_WIDTH = _MARGIN + _SPEED * SECONDS
_GAINS = (20, 10, 5, 2.5)
_MOST_POINTS_A_SECOND = 600
_MOST_LEADS = 16
_WAVES = {"p": (P_ONSET, P_OFFSET), "qrs": (QRS_ONSET, QRS_OFFSET), "t": (T_ONSET, T_OFFSET)}

GRID = (
    '<svg class="definitions" aria-hidden="true"><defs>'
    '<pattern id="grid" width="5" height="5" patternUnits="userSpaceOnUse">'
    '<path class="fine" d="M1 0v5M2 0v5M3 0v5M4 0v5M0 1h5M0 2h5M0 3h5M0 4h5"/>'
    '<path class="bold" d="M0 0h5v5h-5z"/></pattern></defs></svg>'
)


@dataclass(frozen=True)
class Sheet:
    markup: str
    scale: str


@dataclass(frozen=True)
class _Trace:
    millivolts: NDArray[np.float64]  # about the trace's middle
    fs: float
    is_levelled: bool

    @property
    def extent(self) -> tuple[float, float]:
        known = self.millivolts[np.isfinite(self.millivolts)]
        return (min(float(known.min()), 0), max(float(known.max()), 0)) if len(known) else (0, 0)

    def draw(self, first: int, last: int, zero: float, gain: float, style: str) -> str:
        at = np.arange(max(first, 0), min(last, len(self.millivolts)))
        size = int(2 * self.fs / _MOST_POINTS_A_SECOND)
        if size > 2 and len(at) > size:  # the extremes of each group keep spikes at their height
            groups = at[: len(at) // size * size].reshape(-1, size)
            values = self.millivolts[groups]
            at = np.unique(groups[:, 0] + np.stack([values.argmin(axis=1), values.argmax(axis=1)]))
        return curve(_MARGIN + at / self.fs * _SPEED, zero - gain * self.millivolts[at], style)


def _trace(source: RecordFile, lead: int, start: int) -> _Trace:
    """As recorded, unless wander would push it off the paper."""
    context, stop = min(start, round(source.fs)), start + round(SECONDS * source.fs)
    wide = np.array(source.lead(lead)[start - context : stop + round(source.fs)], np.float64)
    wide[~np.isfinite(wide)] = np.nan
    inner = slice(context, context + stop - start)
    if np.isnan(wide[inner]).all():
        return _Trace(wide[inner], source.fs, False)
    level = remove_baseline(wide, source.fs)[inner]
    wander = wide[inner] - level
    if np.nanmax(wander) - np.nanmin(wander) > 1:
        return _Trace(level, source.fs, True)
    return _Trace(wide[inner] - np.nanmedian(wide[inner]), source.fs, False)


def _scale(source: RecordFile, gain: float, is_levelled: bool) -> str:
    height = f"{gain:g} mm/mV" if source.calibrated else "amplitude uncalibrated"
    return f"{_SPEED} mm/s · {height}" + " · baseline removed" * is_levelled


def _paper(height: float) -> str:
    return box(0, 0, _WIDTH, height, "paper") + box(0, 0, _WIDTH, height, "ruling")


def _calibration(source: RecordFile, zero: float, gain: float) -> str:
    """A pulse of 1 mV and 200 ms."""
    return tag("path", "trace", d=f"M1 {zero:g}h1.5v{-gain:g}h5v{gain:g}h1.5") if source.calibrated else ""


def strip(analysis: Analysis, source: RecordFile, start: int) -> Sheet:
    """Ten seconds of the analysed lead, with its beats and waves marked."""
    return _strip(analysis, source, start, [analysis.lead_index], None)


def event_strip(analysis: Analysis, source: RecordFile, start: int, event: Event) -> Sheet:
    """The same with the event shaded, and with the best other lead below, to tell it from artefact."""
    quality = analysis.quality
    scores = quality.scores[quality.windows[:-1, 1].searchsorted(event.start, "right")]
    others = [int(lead) for lead in np.argsort(-scores, kind="stable") if lead != analysis.lead_index]
    return _strip(analysis, source, start, [analysis.lead_index, *others[:1]], event)


def _strip(
    analysis: Analysis, source: RecordFile, start: int, leads: list[int], event: Event | None
) -> Sheet:
    traces = [_trace(source, lead, start) for lead in leads]
    swing, room = max(high - low for low, high in (trace.extent for trace in traces)), 45 // len(leads) ** 0.5
    gain = 20 if 0 < swing < 0.5 else next((g for g in _GAINS[1:] if swing * g <= room - 3), _GAINS[-1])
    parts: list[str] = []
    height = 0.0
    for lead, trace in zip(leads, traces, strict=True):
        (low, high), top = trace.extent, height
        zero = top + 5 * ceil((min(max(high, 1) * gain, room) + (3 if top else 6)) / 5)
        height = zero + 5 * ceil((min(-low * gain, room) + 4) / 5)
        parts += [] if top else _marks(analysis, trace, start, zero, gain, height)
        parts += [_calibration(source, zero, gain), trace.draw(0, len(trace.millivolts), zero, gain, "trace")]
        parts.append(text(1, top + 4, analysis.leads[lead][:8], "lead"))
    if event:
        left, right = _MARGIN + _SPEED * np.clip(
            (np.array([event.start, event.stop]) - start) / source.fs, 0, SECONDS
        )
        parts.insert(0, box(left, 0, right - left, height, f"fill shade is-{event.kind}"))
    title = f"Ten seconds of lead {' and '.join(analysis.leads[lead] for lead in leads)}"
    markup = picture(_WIDTH, height, title, [_paper(height), *parts], "ecg")
    return Sheet(markup, _scale(source, gain, any(trace.is_levelled for trace in traces)))


def _marks(
    analysis: Analysis, trace: _Trace, start: int, zero: float, gain: float, height: float
) -> Iterator[str]:
    length, fs = len(trace.millivolts), analysis.fs
    for beat in range(*np.searchsorted(analysis.peaks, (start - fs, start + length + fs))):
        marks, label = analysis.waves.marks[beat], str(analysis.labels[beat])
        for wave, columns in _WAVES.items():
            onset, offset = marks[list(columns)]
            first, last = max(onset - start, 0), min(offset - start, length - 1)
            if ABSENT not in (onset, offset) and first < last and analysis.reliable[beat]:
                yield trace.draw(first, last + 1, zero, gain, f"halo wave-{wave}")
                left, width = _MARGIN + first / fs * _SPEED, (last - first) / fs * _SPEED
                yield box(left, height - 1.6, width, 1.0, f"fill wave-{wave}")
        if 0 <= (position := analysis.peaks[beat] - start) < length:
            x = min(_MARGIN + position / fs * _SPEED, _WIDTH - 1.5)
            style = f"label {beat_style(label)}" if analysis.reliable[beat] else "label doubtful"
            yield text(x, 4, label if analysis.reliable[beat] else f"{label}?", style)


def all_leads(source: RecordFile, start: int) -> Sheet:
    """The standard twelve leads in four columns of 2.5 s; any others one to a row."""
    folded, standard = [lead.casefold() for lead in source.leads], {s.casefold(): s for s in STANDARD_LEADS}
    names = [standard.get(lead.casefold(), lead[:40]) for lead in source.leads]
    if standard.keys() <= set(folded) and len(folded) <= _MOST_LEADS:
        order = [folded.index(lead) for lead in standard]
        rows = [order[row::3] for row in range(3)]
        rows += [[lead] for lead in range(len(folded)) if lead not in order]
    else:
        rows = [[lead] for lead in range(min(len(folded), _MOST_LEADS))]
    traces = {lead: _trace(source, lead, start) for row in rows for lead in row}
    swings = sorted(high - low for low, high in (trace.extent for trace in traces.values()))
    gain = next((g for g in _GAINS[1:] if swings[len(swings) * 3 // 4] * g <= 40), _GAINS[-1])
    parts, bottom = [], 0.0
    for row in rows:
        lows, highs = zip(*(traces[lead].extent for lead in row), strict=True)
        top = bottom
        zero = top + 5 * ceil((min(max(*highs, 1) * gain, 25) + 3) / 5)
        bottom = zero + 5 * ceil((min(-min(lows) * gain, 25) + 1) / 5)
        parts.append(_calibration(source, zero, gain))
        for column, lead in enumerate(row):
            size = len(traces[lead].millivolts) / len(row)
            first, last = round(column * size), round((column + 1) * size)
            parts.append(
                traces[lead].draw(first + (column > 0) * ceil(source.fs / 25), last, zero, gain, "trace")
            )
            parts.append(text(_MARGIN + first / source.fs * _SPEED + 1, top + 4.2, names[lead], "lead"))
    markup = picture(_WIDTH, bottom, "All leads", [_paper(bottom), *parts], "ecg")
    scale = _scale(source, gain, any(trace.is_levelled for trace in traces.values()))
    return Sheet(markup, scale + f" · the first {len(traces)} leads" * (len(traces) < len(folded)))
