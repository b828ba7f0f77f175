"""A window around every beat in every lead, and how clearly each lead shows the beats at that moment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import overlap
from ecgfast._core.beats import leads as lead_kernel
from ecgfast._core.beats import windows as kernel
from ecgfast.beats._running import Floats, clamp
from ecgfast.beats._windows import BEFORE, QRS, WIDTH
from ecgfast.beats.joint._arrays import energies, lead_medians, pooled, shares_of, signatures
from ecgfast.beats.joint._kin import Neighbours
from ecgfast.qrs._shared import PADDING, WORKING_RATE, PreparedLead, centred_series

# A window ends with the sharpest bends of the lead as recorded, which show a pacemaker's spike.
BENDS = slice(80, 96)
BENDS_FROM = BEFORE - 21  # the place in the window where the first of them begins; each spans two samples
_BEND_LAG = 0.0045  # seconds
_CORE = 0.05  # seconds; a beat cannot be judged if half of this, to each side, is missing
_TALLEST = 1000  # usual QRS heights
_CLEAN = 0.012  # a noise that costs nothing
_LONGEST_READ = 600  # seconds


@dataclass(frozen=True)
class Windows:
    """Of the beats that some lead shows."""

    beats: NDArray[np.intp]  # which those are
    waves: Floats  # beats by leads by samples, in each lead's usual QRS heights
    shapes: Floats  # their signatures
    times: NDArray[np.float64]  # of the centres, in seconds
    after_gap: NDArray[np.bool_]  # a beat may be lost since the one before
    lone: Floats  # how unlike each beat is to the most alike of its neighbours, in each lead
    noise: Floats  # the same, of the beats around it
    clarity: Floats  # from 1 for a clean lead to 0 for one that is missing


def windows_of(leads: Sequence[PreparedLead], peaks: NDArray[np.int64]) -> Windows | None:
    """None if no lead shows any beat."""
    series = [centred_series(lead, peaks) for lead in leads]
    centres = np.array([one.times for one in series]).T
    waves = _cut(leads, centres)
    heights = np.abs(waves[..., BEFORE - 6 : BEFORE + 6]).max(axis=2)
    readable = (heights > 0) & np.array([is_whole(lead, peaks) for lead in leads]).T
    beats, used = np.flatnonzero(readable.any(axis=1)), np.flatnonzero(readable.any(axis=0))
    if not len(beats):
        return None
    if not readable.all():
        kept, leads = np.ix_(beats, used), [leads[index] for index in used.tolist()]
        centres, waves, heights, readable = centres[kept], waves[kept], heights[kept], readable[kept]
    usual = _medians(heights, readable)
    shapes = signatures(_scale(waves, usual, readable))
    lone = Neighbours(shapes, 5).nearest(5)
    noise = lead_medians(np.where(readable, lone + 0.03 * _unrest(waves), 1), 3)
    clarity = readable * (_CLEAN / (noise + _CLEAN)) ** 1.5
    times = centres[:, 0]
    if len(leads) > 1:
        # Each lead keeps its own usual centre, so that nothing moves when the trust passes to another.
        lags = _medians(centres - (peaks[beats] / leads[0].fs)[:, np.newaxis], _is_at_its_best(clarity))
        times = pooled(centres - lags, shares_of(clarity / (lone + _CLEAN)))
        centres = times[:, np.newaxis] + lags
        waves = _cut(leads, centres)
    for column, lead in enumerate(leads):
        add_bends(lead, centres[:, column], waves[:, column, BENDS])
    if len(leads) > 1:
        shapes = signatures(_scale(waves, usual, readable))
    else:
        _scale(waves[..., BENDS], usual, readable)
    after_gap = ~np.any([series[index].real for index in used], axis=0)[beats]
    return Windows(beats, waves, shapes, times, after_gap, lone, noise, clarity)


def _cut(leads: Sequence[PreparedLead], centres: NDArray[np.float64]) -> Floats:
    waves = np.zeros((*centres.shape, BENDS.stop), np.float32)
    for column, lead in enumerate(leads):
        starts = centres[:, column] * WORKING_RATE + (PADDING - BEFORE)
        kernel.cut_from(lead.cleaned, starts, waves[:, column, :WIDTH])
    return waves


def is_whole(lead: PreparedLead, peaks: NDArray[np.int64]) -> NDArray[np.bool_]:
    reach = _CORE * lead.fs
    return overlap(lead.dropouts, peaks + 0.5 - reach, peaks + 0.5 + reach) <= reach


def _medians(values: Floats, chosen: NDArray[np.bool_]) -> Floats:
    """Of the chosen values in each column."""
    ranked = np.sort(np.where(chosen, values, np.inf), axis=0)
    return ranked[chosen.sum(axis=0) // 2, np.arange(values.shape[1])]


def _is_at_its_best(clarity: Floats) -> NDArray[np.bool_]:
    return clarity >= 0.2 * clarity.max(axis=0)


def _scale(waves: Floats, heights: Floats, readable: NDArray[np.bool_]) -> Floats:
    """In place."""
    with np.errstate(over="ignore"):
        waves /= heights[:, np.newaxis]
    np.clip(waves, -_TALLEST, _TALLEST, waves)
    waves[~readable] = 0
    return waves


def _unrest(waves: Floats) -> Floats:
    """The slopes around a complex against those within it: high in noise, and where the complex is small."""
    slopes = waves[..., 1:WIDTH] - waves[..., : WIDTH - 1]
    within = energies(slopes[..., QRS])
    return clamp((energies(slopes) - within) / (2 * within + 1e-12), 0, 10)


def add_bends(lead: PreparedLead, centres: NDArray[np.float64], out: Floats) -> None:
    starts = (centres + (BENDS_FROM - BEFORE) / WORKING_RATE) * lead.fs
    lag, step = max(1, round(_BEND_LAG * lead.fs)), 2 * lead.fs / WORKING_RATE
    slack = lead.fs  # more than the stretches last, and than two centres can be out of order
    is_long = centres[-1] - centres[0] > _LONGEST_READ
    cuts = (np.flatnonzero(np.diff(centres // _LONGEST_READ) > 0) + 1).tolist() if is_long else []
    for low, high in zip([0, *cuts], [*cuts, len(starts)], strict=True):
        first = max(0, int(starts[low] - slack))
        span = np.array(lead.samples[first : max(0, int(starts[high - 1] + slack))], np.float64)
        lead_kernel.bends(span, starts[low:high] - first, step, lag, out[low:high])
    out *= np.float32((_BEND_LAG * lead.fs / lag) ** 2)  # a smooth wave then bends alike at every rate
