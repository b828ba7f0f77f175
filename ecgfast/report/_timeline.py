"""Heart rate, beats, rhythm and quality along one axis of time."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import ceil, floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import bridged, runs_of
from ecgfast.analysis import Analysis
from ecgfast.report._examples import Example, is_shown_whole
from ecgfast.report._svg import Axis, box, clock, curve, dots, picture, rule, tag, text
from ecgfast.report._terms import EVENT_NAMES, RHYTHM_NAMES, beat_style, in_order
from ecgfast.report._traces import SECONDS
from ecgfast.rhythm import EVENT_KINDS
from ecgfast.rhythm._shared import spans_of

_WIDTH, _LEFT, _RIGHT = 1040, 84, 1024
_TOP, _TREND_BOTTOM = 26, 156
_LANE, _LANE_GAP = 12, 6
_BINS = 470
_MOST_DOTS = 700
_MOST_LEAD_LANES = 12
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)


def timeline(analysis: Analysis, shown: Sequence[Example]) -> str:
    time = Axis(0, analysis.n_samples, _LEFT, _RIGHT)
    parts, y = [*_trend(analysis, analysis.rr, time)], _TREND_BOTTOM + 12
    for name, lane in _lanes(analysis, time):
        parts += [text(_LEFT - 10, y + _LANE - 2, name, "end"), box(_LEFT, y, _RIGHT - _LEFT, _LANE, "lane")]
        parts.append(tag("g", "bands", "".join(lane), transform=f"translate(0 {y})"))
        y += _LANE + _LANE_GAP
    ticks = list(_time_ticks(analysis, time, y))
    pins = [] if is_shown_whole(analysis) else _pins(shown, time, analysis.fs)
    return picture(_WIDTH, y + 18, "Heart rate, beats, rhythm and quality over time", [*ticks, *parts, *pins])


def _time_ticks(analysis: Analysis, time: Axis, bottom: float) -> Iterator[str]:
    days = 86_400 * ceil(analysis.duration / 86_400 / 12)
    step = next((step for step in _TIME_STEPS if analysis.duration / step <= 12.5), days)
    start = analysis.start_time
    # By the clock, ticks stand on round times of day.
    first = (
        -(3600 * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6) % min(step, 86_400)
        if start
        else 0
    )
    for count in range(floor((analysis.duration - first) / step) + 1):
        seconds = first + count * step
        x = time(seconds * analysis.fs)
        label = f"{seconds // 3600} h" if step >= 3600 else f"{seconds} s" if step < 10 else clock(seconds)
        if start:
            label = clock(seconds, start)[: -3 if step >= 60 else None]
        yield rule(x, _TOP, x, _TREND_BOTTOM, "guide") + text(x, bottom + 10, label, "middle")


def _pins(shown: Sequence[Example], time: Axis, fs: float) -> Iterator[str]:
    """Numbers that link to the strips. Those that would overlap step aside."""
    places = sorted(
        (time(example.start + SECONDS * fs / 2), number) for number, example in enumerate(shown, 1)
    )
    free = 0.0
    for rank, (x, number) in enumerate(places):
        head = min(max(x, free), _WIDTH - 10 - 19 * (len(places) - 1 - rank))
        free = head + 19
        pin = curve([head, x, x], [10, _TOP, _TREND_BOTTOM], "stem") + tag("circle", cx=head, cy=10, r=8.5)
        yield tag("a", "pin", pin + text(head, 14, number, "middle"), href=f"#strip-{number}")


def _trend(analysis: Analysis, rr: NDArray[np.float64], time: Axis) -> Iterator[str]:
    known = np.isfinite(rr)
    if not known.any():
        yield text((_LEFT + _RIGHT) / 2, (_TOP + _TREND_BOTTOM) / 2, "No reliable heart rate", "middle")
        return
    has_dots = len(rr) <= _MOST_DOTS
    if has_dots:
        x, low, usual, high = time(analysis.peaks), 60 / rr, 60 / rr, 60 / rr
    else:
        x, low, usual, high = _binned_rates(analysis.peaks[known], rr[known], time)
    rate = Axis(
        10 * floor(np.nanmin(low) / 10 - 0.4), 10 * ceil(np.nanmax(high) / 10 + 0.4), _TREND_BOTTOM, _TOP
    )
    for tick in rate.ticks(5):
        yield rule(_LEFT, rate(tick), _RIGHT, rate(tick), "guide")
        yield text(_LEFT - 10, rate(tick) + 4, f"{tick:g}", "end")
    yield text(0, _TOP + 4, "bpm")
    if has_dots:
        yield curve(x, rate(usual), "thread")
        for label in in_order(set(analysis.beats.counts)):
            own = analysis.labels == label
            yield dots(
                x[own], rate(usual[own]), f"{'large' if len(rr) < 150 else 'medium'} {beat_style(label)}"
            )
        return
    for start, stop in runs_of(np.isfinite(usual)):
        around = np.append(x[start:stop], x[start:stop][::-1])
        yield curve(
            around, rate(np.append(low[start:stop], high[start:stop][::-1])), "spread beat-N", closed=True
        )
    yield curve(x, rate(usual), "line beat-N")


def _binned_rates(peaks: NDArray[np.int64], rr: NDArray[np.float64], time: Axis) -> tuple[NDArray[Any], ...]:
    """The middle of each bin, and its 10th percentile, mean and 90th percentile of rate."""
    edges = np.linspace(0, time.high, int(np.clip(len(rr) // 10, 1, _BINS)) + 1)
    rates = np.full((len(edges) - 1, 3), np.nan)
    for row, intervals in zip(rates, np.split(rr, np.searchsorted(peaks, edges[1:-1])), strict=True):
        if len(intervals):
            long, short = np.percentile(intervals, (90, 10))
            mean = intervals.mean()
            row[:] = 60 / max(long, mean), 60 / mean, 60 / min(short, mean)
    return time((edges[:-1] + edges[1:]) / 2), *rates.T


def _lanes(analysis: Analysis, time: Axis) -> Iterator[tuple[str, list[str]]]:
    for kind in EVENT_KINDS:
        if len(spans := spans_of(analysis.events, kind)):
            name = kind.upper() if len(kind) <= 3 else kind.capitalize()
            spans = bridged(spans, analysis.n_samples // (2 * _BINS))  # closer ones cannot be told apart
            yield name, _bands(spans, np.full(len(spans), kind), time, analysis)
    for label in in_order(set(analysis.beats.counts) - {"N", ""}):
        positions = analysis.peaks[(analysis.labels == label) & analysis.reliable]
        if len(positions):
            yield f"{label} beats", _density(positions, time, beat_style(label))
    rhythm, quality = analysis.rhythm, analysis.quality
    if len(rhythm.windows):
        yield "Rhythm", _bands(rhythm.windows, rhythm.window_labels, time, analysis)
    if len(analysis.leads) > 1 and (len(quality.windows) == 1 or len(analysis.leads) > _MOST_LEAD_LANES):
        yield (
            "Quality",
            _bands(quality.windows, np.where(quality.window_acceptable, "good", "poor"), time, analysis),
        )
        return
    for name, usable in zip(analysis.leads, quality.usable.T, strict=True):
        title = "Quality" if len(analysis.leads) == 1 else f"Quality {name[:4]}"
        yield title, _bands(quality.windows, np.where(usable, "good", "poor"), time, analysis)


def _density(positions: NDArray[np.int64], time: Axis, style: str) -> list[str]:
    counts, edges = np.histogram(positions, _BINS, (0, time.high))
    heights = _LANE * (0.25 + 0.75 * np.sqrt(counts / counts.max()))
    bars = "".join(
        f"M{time(edges[i]):.0f} {_LANE}v-{heights[i]:.1f}h2V{_LANE}z" for i in np.flatnonzero(counts)
    )
    return [tag("path", f"fill {style}", d=bars)]


def _bands(
    windows: NDArray[np.int64], verdicts: NDArray[np.str_], time: Axis, analysis: Analysis
) -> list[str]:
    """Runs of one verdict. Where windows are too many to see, each bin is split by its shares of them."""
    if len(windows) > _BINS and (windows[1:, 0] == windows[:-1, 1]).all():
        return _shares(windows, verdicts, time)
    runs: list[list[Any]] = []
    for (start, stop), verdict in zip(windows.tolist(), verdicts.tolist(), strict=True):
        if runs and runs[-1][1:] == [start, verdict]:
            runs[-1][1] = stop
        else:
            runs.append([start, stop, verdict])
    bands = []
    for start, stop, verdict in runs:
        span = " to ".join(clock(sample / analysis.fs, analysis.start_time) for sample in (start, stop))
        tip = f"{(EVENT_NAMES | RHYTHM_NAMES).get(verdict, f'{verdict} signal')}, {span}"
        bands.append(
            box(time(start), 0, max(1.0, time(stop) - time(start)), _LANE, f"fill is-{verdict}", tip)
        )
    return bands


def _shares(windows: NDArray[np.int64], verdicts: NDArray[np.str_], time: Axis) -> list[str]:
    edges = np.linspace(0, len(windows), _BINS + 1).astype(np.int64)
    x = time(np.append(windows[:, 0], windows[-1, 1])[edges])
    bands, filled = [], np.zeros(_BINS)
    for verdict in ("af", "other", "noisy", "poor", "normal", "good"):
        share = np.add.reduceat(verdicts == verdict, edges[:-1], dtype=np.int64) / np.diff(edges)
        heights = np.round(np.column_stack([1 - filled - share, share]) * _LANE, 1).tolist()
        filled, bars, first = filled + share, [], 0
        for (top, height), group in groupby(heights):
            last = first + len(list(group))
            bars += [f"M{x[first]:.1f} {top:g}H{x[last]:.1f}v{height:g}H{x[first]:.1f}z"] * (height > 0)
            first = last
        bands += [tag("path", f"fill is-{verdict}", d="".join(bars))] * bool(bars)
    return bands
