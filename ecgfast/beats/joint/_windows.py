"""A window around every beat in every lead, and how clearly each lead shows the beats at that moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import doubles, overlap
from ecgfast._core.beats import joint
from ecgfast._core.beats import windows as kernel
from ecgfast.beats._running import Floats
from ecgfast.beats._windows import BEFORE, WIDTH
from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead, centres_of, series_of_marks

# A window ends with the sharpest bends of the lead as recorded, which show a pacemaker's spike.
BENDS = slice(80, 96)
_BENDS_FROM = BEFORE - 21  # the place in the window where the first of them begins; each spans two samples
_BEND_LAG = 0.0045  # seconds
_CORE = 0.05  # seconds; a beat cannot be judged if half of this, to each side, is missing
_LONGEST_READ = 600  # seconds


@dataclass(frozen=True)
class Windows:
    """Of the beats that some lead shows."""

    beats: NDArray[np.intp]  # which those are
    waves: NDArray[np.float32]  # beats by leads by samples, in each lead's usual QRS heights
    times: NDArray[np.float64]  # of the centres, in seconds
    after_gap: NDArray[np.bool_]  # a beat may be lost since the one before
    surveyed: NDArray[np.float32]  # how lone each beat is in each lead, the noise there, and the clarity


def windows_of(leads: Sequence[PreparedLead], peaks: NDArray[np.int64]) -> Windows | None:
    """None if no lead shows any beat."""
    centres = np.array([centres_of(lead, peaks) for lead in leads]).T / WORKING_RATE
    waves = np.zeros((*centres.shape, BENDS.stop), np.float32)
    _cut(leads, centres, waves)
    heights = np.abs(waves[..., BEFORE - 6 : BEFORE + 6].transpose(2, 0, 1), order="C").max(axis=0)
    readable = heights > 0
    for column, lead in enumerate(leads):
        if len(lead.dropouts):
            readable[:, column] &= is_whole(lead, peaks)
    beats = np.arange(len(peaks))
    if not readable.all():
        beats, used = np.flatnonzero(readable.any(axis=1)), np.flatnonzero(readable.any(axis=0))
        if not len(beats):
            return None
        kept, leads = np.ix_(beats, used), [leads[index] for index in used.tolist()]
        centres, waves, heights, readable = (
            np.ascontiguousarray(each[kept]) for each in (centres, waves, heights, readable)
        )
    usual, surveyed = _medians(heights, readable), np.empty((3, *heights.shape), np.float32)
    joint.scale(waves, usual, readable.view(np.uint8))
    joint.survey(waves, readable.view(np.uint8), surveyed)
    times = np.ascontiguousarray(centres[:, 0])
    if len(leads) > 1:
        # Each lead keeps its own usual centre, so that nothing moves when the trust passes to another.
        lone, _, clarity = surveyed
        lags = _medians(centres - (peaks[beats] / leads[0].fs)[:, np.newaxis], _is_at_its_best(clarity))
        weights = (clarity / (lone + joint.CLEAN_NOISE)).astype(np.float64)
        times = np.einsum("bl,bl->b", centres - lags, weights) / np.einsum("bl->b", weights)
        centres = times[:, np.newaxis] + lags
    _cut(leads, centres, waves)
    for column, lead in enumerate(leads):
        add_bends(lead, centres[:, column], waves[:, column, BENDS])
    joint.scale(waves, usual, readable.view(np.uint8))
    return Windows(beats, waves, times, _after_gap(leads, peaks)[beats], surveyed)


def _cut(leads: Sequence[PreparedLead], centres: NDArray[np.float64], waves: NDArray[np.float32]) -> None:
    starts = np.ascontiguousarray(centres.T) * WORKING_RATE + (PADDING - BEFORE)
    for column, lead in enumerate(leads):
        kernel.cut_from(lead.cleaned, starts[column], waves[:, column, :WIDTH])


def _after_gap(leads: Sequence[PreparedLead], peaks: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Where no lead has the whole interval before a beat."""
    if not all(len(lead.gaps) for lead in leads):
        return np.arange(len(peaks)) == 0
    return ~np.any([series_of_marks(lead, peaks).real for lead in leads], axis=0)


def is_whole(lead: PreparedLead, peaks: NDArray[np.int64]) -> NDArray[np.bool_]:
    reach = _CORE * lead.fs
    return overlap(lead.dropouts, peaks + 0.5 - reach, peaks + 0.5 + reach) <= reach


def _medians(values: NDArray[Any], chosen: NDArray[np.bool_]) -> NDArray[Any]:
    """Of the chosen values in each column."""
    ranked = np.sort(np.where(chosen, values, np.inf), axis=0)
    return ranked[chosen.sum(axis=0) // 2, np.arange(values.shape[1])]


def _is_at_its_best(clarity: Floats) -> NDArray[np.bool_]:
    return clarity >= 0.2 * clarity.max(axis=0)


def add_bends(lead: PreparedLead, centres: NDArray[np.float64], out: Floats) -> None:
    starts = (centres + (_BENDS_FROM - BEFORE) / WORKING_RATE) * lead.fs
    lag, step = max(1, round(_BEND_LAG * lead.fs)), 2 * lead.fs / WORKING_RATE
    slack = lead.fs  # more than the stretches last, and than two centres can be out of order
    is_long = centres[-1] - centres[0] > _LONGEST_READ
    cuts = (np.flatnonzero(np.diff(centres // _LONGEST_READ) > 0) + 1).tolist() if is_long else []
    for low, high in zip([0, *cuts], [*cuts, len(starts)], strict=True):
        first = max(0, int(starts[low] - slack))
        span = doubles(lead.samples[first : max(0, int(starts[high - 1] + slack))])
        kernel.bends(span, starts[low:high] - first, step, lag, out[low:high])
    out *= np.float32((_BEND_LAG * lead.fs / lag) ** 2)  # a smooth wave then bends alike at every rate
