"""The Poincaré plot, and the shape of each class of beat."""

from collections.abc import Iterator
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import Analysis
from ecgfast.io import RecordFile
from ecgfast.qrs._shared import LONGEST_RR
from ecgfast.report._svg import Axis, curve, dots, escape, picture, rule, tag, text
from ecgfast.report._terms import BEAT_NAMES, beat_style, in_order

_SIDE, _INSET = 320, 46
_FEW_POINTS = 400
_BEFORE, _AFTER = 0.3, 0.5  # seconds of a template around its beat
_BEATS_IN_A_TEMPLATE = 60
_BEATS_DRAWN = 12
_POINTS_IN_A_TEMPLATE = 200


def poincare(analysis: Analysis) -> str:
    """Each interval against the next, in the colour of the beat between them."""
    pairs = np.column_stack([analysis.rr[:-1], analysis.rr[1:]]) * 1000
    known = (pairs <= 1000 * LONGEST_RR).all(axis=1)
    if not known.any():
        return tag("p", "empty", "Too few reliable beats.")
    pairs, labels = pairs[known], analysis.labels[:-1][known]
    spare = len(pairs) // 1000  # a few pauses must not squeeze the cloud into a corner
    shortest, longest = np.sort(pairs.min(axis=1))[spare], np.sort(pairs.max(axis=1))[-1 - spare]
    low, high = max(0, 100 * floor(shortest / 100 - 0.5)), 100 * ceil(longest / 100 + 0.5)
    inside = ((pairs >= low) & (pairs <= high)).all(axis=1)
    pairs, labels = pairs[inside], labels[inside]
    across, up = Axis(low, high, _INSET, _SIDE - 14), Axis(low, high, _SIDE - _INSET + 8, 22)
    parts = list(_poincare_frame(across, up))
    if not inside.all():
        parts.append(text(across.end, 10, f"{np.count_nonzero(~inside):,} off the scale", "end"))
    points = np.column_stack([across(pairs[:, 0]), up(pairs[:, 1])])
    for label in in_order(set(labels.tolist())):
        parts += _cloud(points[labels == label], beat_style(label), len(points))
    return picture(_SIDE, _SIDE, "Poincaré plot", parts)


def _poincare_frame(across: Axis, up: Axis) -> Iterator[str]:
    yield rule(across.start, up.start, across.end, up.end, "guide")
    for tick in across.ticks(5):
        yield rule(across(tick), up.start, across(tick), up.end, "guide")
        yield rule(across.start, up(tick), across.end, up(tick), "guide")
        yield text(across(tick), up.start + 16, f"{tick:g}", "middle")
        yield text(across.start - 8, up(tick) + 4, f"{tick:g}", "end")
    yield text(across.end, _SIDE - 4, "RR before, ms", "end")
    yield text(0, 10, "RR after, ms")


def _cloud(points: NDArray[np.float64], style: str, total: int) -> list[str]:
    if total <= _FEW_POINTS:
        return [dots(points[:, 0], points[:, 1], f"large faint {style}")]
    cells, counts = np.unique(np.rint(points / 2) * 2, axis=0, return_counts=True)
    shades = np.minimum(np.log(counts) / np.log(max(3, total / 200)) * 3, 3).astype(int)
    x, y = cells.T
    return [
        dots(x[shades == shade], y[shades == shade], f"small shade-{shade} {style}") for shade in range(4)
    ]


def templates(analysis: Analysis, source: RecordFile) -> str:
    """For each class, its median beat over a few single ones; all on one scale."""
    shapes = {label: _shapes(analysis, source, label) for label in in_order(set(analysis.beats.counts))}
    shapes = {label: beats for label, beats in shapes.items() if len(beats)}
    if not shapes:
        return tag("p", "empty", "No whole beat in good signal.")
    medians = np.array([np.median(beats, axis=0) for beats in shapes.values()])
    margin = max(0.2 * float(np.ptp(medians)), 0.05)
    limits = float(medians.min()) - margin, float(medians.max()) + margin
    columns = min(len(shapes), 3)
    size = 660 // columns, 270 if len(shapes) <= 3 else 125
    figures = []
    for label, beats in shapes.items():
        count = np.count_nonzero((analysis.labels == label) & analysis.reliable)
        caption = (
            tag("b", beat_style(label), escape(BEAT_NAMES.get(label, label or "All beats"))) + f" {count:,}"
        )
        drawing = picture(
            *size, f"Median beat of class {label}", _template(beats, label, limits, *size, source.calibrated)
        )
        figures.append(tag("figure", "", tag("figcaption", "", caption) + drawing))
    return tag("div", f"templates columns-{columns}", "".join(figures))


def _shapes(analysis: Analysis, source: RecordFile, label: str) -> NDArray[np.float64]:
    """Beats of a class from all over the recording, each about its own median."""
    before, after = round(_BEFORE * analysis.fs), round(_AFTER * analysis.fs)
    peaks = analysis.peaks[(analysis.labels == label) & analysis.reliable]
    peaks = peaks[(peaks >= before) & (peaks + after < analysis.n_samples)]
    lead, step = source.lead(analysis.lead_index), max(1, ceil(len(peaks) / _BEATS_IN_A_TEMPLATE))
    beats = [lead[peak - before : peak + after + 1] for peak in peaks[::step].tolist()]
    return np.array([beat - np.median(beat) for beat in beats if np.isfinite(beat).all()], np.float64)


def _template(
    beats: NDArray[np.float64],
    label: str,
    limits: tuple[float, float],
    width: int,
    height: int,
    calibrated: bool,
) -> Iterator[str]:
    time, voltage = Axis(-_BEFORE, _AFTER, 30, width - 6), Axis(*limits, height - 20, 18)
    for tick in voltage.ticks(height // 40) if calibrated else ():
        yield rule(time.start, voltage(tick), time.end, voltage(tick), "guide")
        yield text(time.start - 6, voltage(tick) + 4, f"{tick:g}", "end")
    for seconds in (-0.2, 0, 0.2, 0.4):
        yield rule(time(seconds), voltage.start, time(seconds), voltage.end, "guide")
        yield text(time(seconds), height - 4, f"{seconds:g}" + " s" * (seconds == 0.4), "middle")
    if calibrated:
        yield text(time.start - 6, 9, "mV", "end")
    x, style = np.linspace(time.start, time.end, beats.shape[1]), beat_style(label)
    step = max(1, beats.shape[1] // _POINTS_IN_A_TEMPLATE)
    for beat in beats[:: ceil(len(beats) / _BEATS_DRAWN)]:
        within = np.where((beat < limits[0]) | (beat > limits[1]), np.nan, beat)
        yield curve(x[::step], voltage(within[::step]), f"ghost {style}")
    yield curve(x[::step], voltage(np.median(beats, axis=0)[::step]), f"line {style}")
