"""Which stretches of a recording the report shows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgfast._base.spans import runs_of
from ecgfast.analysis import Analysis
from ecgfast.report._svg import lasting
from ecgfast.report._terms import BEAT_NAMES, in_order
from ecgfast.report._traces import SECONDS
from ecgfast.rhythm._shared import running_rates

_SHOWN_WHOLE = 65  # seconds
_PAUSE = 2.0  # seconds


@dataclass(frozen=True)
class Example:
    title: str
    start: int


def is_shown_whole(analysis: Analysis) -> bool:
    return analysis.duration <= _SHOWN_WHOLE


def examples(analysis: Analysis) -> list[Example]:
    """All of a short recording; of a long one, a typical stretch and remarkable ones that are no event."""
    size = round(SECONDS * analysis.fs)
    if is_shown_whole(analysis):
        last = max(analysis.n_samples - size // 50, 1)  # no strip for a sliver
        return [Example("", start) for start in range(0, last, size)]
    chosen: list[Example] = []
    for title, middle in _candidates(analysis):
        start = int(np.clip(middle - size // 2, 0, analysis.n_samples - size))
        same = next((i for i, other in enumerate(chosen) if abs(other.start - start) < size / 4), None)
        if same is None:
            chosen.append(Example(title, start))
        else:
            chosen[same] = Example(f"{chosen[same].title} · {title}", chosen[same].start)
    return chosen


def _candidates(analysis: Analysis) -> Iterator[tuple[str, int]]:
    peaks, quality, rr, rate = analysis.peaks, analysis.quality, analysis.rr, analysis.heart_rate
    scores = quality.scores[:, analysis.lead_index]
    clarity = scores[np.minimum(np.searchsorted(quality.windows[:, 1], peaks, "right"), len(scores) - 1)]
    rates, run = running_rates(analysis.series)
    middles = peaks[(run - 1) // 2 :]
    if has_rates := bool(np.isfinite(rates).any()):
        usual = analysis.labels == max(analysis.beats.counts.items(), key=lambda item: item[1])[0]
        merit = sliding_window_view(clarity + usual, run).min(axis=1) - abs(rates / np.nanmedian(rates) - 1)
        yield "Typical", middles[np.nanargmax(merit)]
    else:
        yield "Start of the recording", 0
    yield from _ectopy(analysis, clarity)
    if has_rates:
        yield f"Fastest, {rate.max_bpm:.0f} bpm", middles[np.nanargmax(rates)]
        yield f"Slowest, {rate.min_bpm:.0f} bpm", middles[np.nanargmin(rates)]
        has_pause = any(event.kind == "pause" for event in analysis.events)
        if rr[longest := np.nanargmax(rr)] >= _PAUSE and not has_pause:
            yield f"Longest interval, {rr[longest]:.1f} s", (peaks[longest - 1] + peaks[longest]) // 2
    if poor := runs_of(~quality.usable[:, analysis.lead_index]).tolist():
        first, last = max(poor, key=lambda run: run[1] - run[0])
        seconds = (quality.windows[last - 1, 1] - quality.windows[first, 0]) / analysis.fs
        yield f"Longest poor signal, {lasting(seconds)}", quality.windows[first].sum() // 2


def _ectopy(analysis: Analysis, clarity: NDArray[np.float32]) -> Iterator[tuple[str, int]]:
    """For each class but the normal one, its longest run; among equals, the clearest."""
    for label in in_order(set(analysis.beats.counts) - {"N", ""}):
        if runs := runs_of((analysis.labels == label) & analysis.reliable).tolist():
            first, last = max(runs, key=lambda run: (run[1] - run[0], clarity[run[0]]))
            name = BEAT_NAMES.get(label, label)
            title = f"{name} beat" if last - first == 1 else f"{name} beats, {last - first:,} in a row"
            yield title, analysis.peaks[first + min((last - first) // 2, 3)]
