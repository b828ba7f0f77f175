"""Long intervals in which a lead is alive and shows no beat."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import Spans, bridged, merged, overlap, runs_of
from ecgfast.dsp import median_filter
from ecgfast.dsp._shared import bridge_gaps
from ecgfast.qrs._shared import WORKING_RATE, PreparedLead
from ecgfast.rhythm._beats import LeadBeats
from ecgfast.rhythm.events._shapes import bends, complexes, likeness, positions
from ecgfast.rhythm.events._windows import PLAIN, WINDOW_SECONDS, Screened

# Seconds:
_T_WAVE, _P_WAVE = 0.7, 0.25
_LONGEST_BLIP = 1.0
_INSIDE = 0.1  # a window, for all of a complex to be in it
_ARREST, _SHOCK = 15, 4  # of a ventricular rhythm; and after it, in which a jolt is taken for a shock
_SEEN, _LEVEL, _SUDDEN = 2.4, 0.4, 0.06  # of the recorded samples: on each side, for a level, for a jump
_BIN = 30  # samples
_KNOWN_BEATS, _NEARBY = 4, 30  # beats on each side: to compare with, and to choose those from
_ALIKE = 0.8  # correlation of beats that quality does not vouch for
_TALLEST = 0.4  # of the known beats, which leaves room for P waves
_QUIETEST = 0.2  # of the noise between them; a lead that has come off has less
_LOUDEST = 4  # of the noise before
_LEAST_JUMP = 0.7  # mV
_SMALLEST_BEAT, _TALLEST_P = 0.08, 0.25  # of the known beats
_SHARP = 0.75  # bend over height; a P wave has under 0.5
_OVER_NOISE = 4
_FINE, _ATRIAL = 0.1, 0.035  # the RMS of a standstill: in mV, and as a share of the beats' height
_BEATS_SEEN = 64  # for that height


@dataclass(frozen=True)
class Pause:
    start: int
    stop: int
    witnesses: NDArray[np.bool_]  # the leads that show it


def standstill(found: LeadBeats, screen: Screened) -> NDArray[np.bool_]:
    """The windows with no complex, whose waves are so small beside the beats that they are the atria's."""
    is_small = screen.present & (screen.fullness >= PLAIN) & (screen.size < _FINE)
    if not len(found.series) or not (is_small == screen.present).all(axis=1).any():
        return np.zeros(len(is_small), bool)
    some = found.series.times[:: 1 + len(found.series) // _BEATS_SEEN]
    heights = np.array([_quantile(np.ptp(complexes(lead, some), axis=1)) for lead in found.leads])
    is_small &= screen.size < _ATRIAL * heights
    return is_small.any(axis=1) & (is_small == screen.present).all(axis=1)


def atrial_waves(found: LeadBeats, is_still: NDArray[np.bool_], shortest: float) -> NDArray[np.bool_]:
    """The beats in a standstill, and those after a long interval that are small and blunt in every lead."""
    times, is_p_wave = found.series.times, np.zeros(len(found.series), bool)
    for first in np.flatnonzero(found.series.rr >= shortest).tolist():
        known = np.flatnonzero(~is_p_wave[:first])[-_KNOWN_BEATS:]
        is_small = np.ones(len(times[first : first + _NEARBY]), bool)
        for lead in found.leads:
            shapes = complexes(lead, times[first : first + _NEARBY])
            heights, usual = np.ptp(shapes, axis=1), _quantile(np.ptp(complexes(lead, times[known]), axis=1))
            is_small &= heights < _TALLEST_P * usual
            is_small &= np.abs(bends(shapes)).max(axis=1) < _SHARP * heights
            if not is_small[0]:
                break
        is_p_wave[first : first + _NEARBY] |= np.logical_and.accumulate(is_small)
    if not is_still.any():
        return is_p_wave
    still = merged(runs_of(is_still) + np.array([0, WINDOW_SECONDS - 1]))
    return is_p_wave | (overlap(still, times - _INSIDE, times + _INSIDE) > 1.9 * _INSIDE)


def find_pauses(found: LeadBeats, trusted: NDArray[np.bool_], busy: Spans, shortest: float) -> list[Pause]:
    """`trusted` are the beats in readable signal, and `busy` the spans of fibrillation and tachycardia."""
    peaks, fs, length = found.labelled.peaks, found.lead.fs, len(found.lead)
    edges = np.concatenate(([0], peaks, [length]))
    if len(busy):
        edges = np.union1d(edges, busy)
    long = np.flatnonzero(np.diff(edges) >= shortest * fs) if len(peaks) else np.empty(0, np.intp)
    long = long[overlap(busy, edges[long], edges[long + 1]) == 0]
    if not len(long):
        return []
    arrests = busy[busy[:, 1] - busy[:, 0] >= _ARREST * fs]
    starts, stops = edges[long], edges[long + 1]
    after_arrest = overlap(arrests, starts - _SHOCK * fs, starts) > 0
    return [
        pause
        for start, stop, is_after in zip(starts.tolist(), stops.tolist(), after_arrest.tolist(), strict=True)
        for pause in _pauses_between(found, trusted, start, stop, shortest, is_after_arrest=is_after)
    ]


def _pauses_between(
    found: LeadBeats,
    trusted: NDArray[np.bool_],
    start: int,
    stop: int,
    shortest: float,
    *,
    is_after_arrest: bool,
) -> Iterator[Pause]:
    fs, after = found.lead.fs, int(found.labelled.peaks.searchsorted(start, "right"))
    around = slice(max(0, after - _NEARBY), after + _NEARBY)
    is_vouched = bool(trusted[around].mean() > 0.5)
    known = around.start + np.flatnonzero(trusted[around] | (not is_vouched))
    after = int(known.searchsorted(after))
    times = found.series.times[known[max(0, after - _KNOWN_BEATS) : after + _KNOWN_BEATS]]
    first = start / fs + _T_WAVE
    count = int((stop / fs - _P_WAVE - first) * WORKING_RATE / _BIN)
    edges = np.rint((first + np.arange(count + 1) * (_BIN / WORKING_RATE)) * fs).astype(np.int64)
    views = [_bins(lead, times, edges, is_vouched, is_after_arrest) for lead in found.leads]
    is_quiet, is_beat, is_small_beat = np.array(views).transpose(1, 0, 2)
    edges[[0, -1]] = start, stop
    for small in is_small_beat:
        beats = edges[1:][small]
        if len(beats) >= 2 and np.diff(beats, prepend=start, append=stop).max() < shortest * fs:
            return
    is_still = is_quiet.any(axis=0) & ~is_beat.any(axis=0)
    runs = runs_of(is_still)
    runs = runs[edges[runs[:, 1]] - edges[runs[:, 0]] >= shortest * fs]
    # Silence that begins with a jolt or a dropout, and not with a beat, is a lead that came off.
    if len(runs) and (runs[0, 0] == 0 or is_after_arrest):
        for low, high in bridged(runs, round(_LONGEST_BLIP * WORKING_RATE / _BIN)).tolist():
            yield Pause(int(edges[low]), int(edges[high]), is_quiet[:, low:high].mean(axis=1) > 0.8)


def _bins(
    lead: PreparedLead,
    known: NDArray[np.float64],
    edges: NDArray[np.int64],
    is_vouched: bool,
    is_after_arrest: bool,
) -> NDArray[np.bool_]:
    """Three rows: where the lead is alive and quiet, where it has a beat, and where a far smaller one."""
    shapes, count = complexes(lead, known), len(edges) - 1
    if not is_vouched and likeness(shapes) < _ALIKE:
        return np.zeros((3, count), bool)
    height, bend = _quantile(np.ptp(shapes, axis=1)), _quantile(np.abs(bends(shapes)).max(axis=1))
    (first,) = positions(edges[:1] / lead.fs)
    x = lead.cleaned[first - 2 : first + count * _BIN + 2]
    heights, curves = np.ptp(x[2:-2].reshape(count, _BIN), axis=1), np.abs(bends(x)).reshape(count, _BIN)
    sharpest = curves.max(axis=1)
    is_low = heights < _TALLEST * height
    is_on = _has_its_noise(lead, known, curves) and (
        is_after_arrest or not _came_off(lead, int(edges[0]), height)
    )
    is_alive = (overlap(lead.gaps, edges[:-1], edges[1:]) == 0) & is_on
    is_spike = (sharpest > _SHARP * heights) & (sharpest > _OVER_NOISE * _quantile(sharpest, 0.25))
    is_spike &= is_alive
    return np.array(
        [
            is_low & is_alive,
            is_spike & (sharpest > _TALLEST * bend) & (is_low.mean() > 0.4),
            is_spike & (heights > _SMALLEST_BEAT * height),
        ]
    )


def _has_its_noise(lead: PreparedLead, known: NDArray[np.float64], curves: NDArray[np.float32]) -> bool:
    around = positions(known)[:, np.newaxis] + np.arange(-round(WORKING_RATE / 2), round(WORKING_RATE / 2))
    usual = _quantile(np.abs(bends(lead.cleaned[around])), 0.2)
    return bool(_quantile(curves, 0.25) > _QUIETEST * usual)


def _came_off(lead: PreparedLead, first: int, height: float) -> bool:
    """Cleaning hides two signs of it around the `first` quiet sample: a jump of the baseline, and hum."""
    reach, sudden = round(_SEEN * lead.fs), round(_SUDDEN * lead.fs)
    if first < reach:
        return False
    x = bridge_gaps(np.asarray(lead.samples[first - reach : first + reach], np.float64))
    level = median_filter(x, round(_LEVEL * lead.fs) | 1)[reach // 2 : reach + sudden]
    has_jumped = np.abs(level[sudden:] - level[:-sudden]).max() > max(height, _LEAST_JUMP)
    noise = np.abs(np.diff(x, 2))
    return bool(has_jumped or _quantile(noise[reach - 2 :]) > _LOUDEST * _quantile(noise[: reach // 2]) > 0)


def _quantile(values: NDArray[Any], share: float = 0.5) -> float:
    """To the nearest rank. NumPy's own takes ten times as long on so few values."""
    rank = int(share * values.size)
    return float(np.partition(values, rank, axis=None)[rank])
