"""What a beat is judged against: its look-alikes, the dominant beat, and the pace of the rhythm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgfast._core.beats import context as kernel
from ecgfast._core.beats.shape import Outline
from ecgfast.beats._measures import level, outline, products
from ecgfast.beats._running import (
    Floats,
    clamp,
    kin_means,
    leaders,
    running_mean,
    running_median,
    shifted,
)
from ecgfast.beats._windows import QRS, T_WAVE, Windows

_KIN_REACH, _FAR_REACH = 64, 200  # beats to each side
_TALLEST = 1000  # usual QRS heights
_RHYTHM_FEATURES = 18


class Pace(NamedTuple):
    """The first rows of the struct in _core/beats/pace.pxd, which describes them."""

    before: Floats
    after: Floats
    usual: Floats
    plain: Floats
    slow: Floats
    mean: Floats
    belonging: Floats
    kin_early: Floats
    kin_pause: Floats


@dataclass(frozen=True)
class Kin:
    """Means over the nearby beats that look like each beat."""

    waves: Floats
    outline: Outline
    early: Floats
    pause: Floats
    share: Floats
    tolerance: Floats  # how unlike two beats of one kind may be; it rises with the noise


@dataclass(frozen=True)
class Dominant:
    """The kind of beat that is taken for normal around each beat."""

    waves: Floats
    share: Floats
    belonging: Floats  # from 0 to 1: how far each beat is of this kind


@dataclass(frozen=True)
class Context:
    waves: Floats
    intervals: Pace
    kin: Kin
    dominant: Dominant
    rhythm: Floats  # the features of the RR intervals, a row for each beat


def context_of(windows: Windows) -> Context:
    heights = np.sort(np.abs(windows.waves[:, QRS]).max(axis=1))
    with np.errstate(over="ignore"):
        waves = clamp(windows.waves / heights[len(heights) // 2], -_TALLEST, _TALLEST)
    rows, signatures = np.empty((kernel.PACE_ROWS, len(waves) + 1), np.float32), _signatures(waves)
    kernel.intervals(windows.times, windows.after_gap.view(np.uint8), rows)
    pace = Pace(*rows[: len(Pace._fields), :-1])
    kin = _kin(waves, signatures, pace)
    dominant, rhythm = _dominant(waves, signatures, kin), np.empty((len(waves), _RHYTHM_FEATURES), np.float32)
    pace.belonging[:], pace.kin_early[:], pace.kin_pause[:] = dominant.belonging, kin.early, kin.pause
    kernel.rhythm(rows, rhythm)
    return Context(waves, pace, kin, dominant, rhythm)


def _signatures(waves: Floats) -> Floats:
    """The complex and an outline of the T wave."""
    return np.hstack([level(waves[:, QRS]), 1.4 * waves[:, T_WAVE.start + 2 : T_WAVE.stop : 4]])


def _kin(waves: Floats, signatures: Floats, intervals: Pace) -> Kin:
    nearest = np.minimum(*(products(signatures, shifted(signatures, lag)).unlikeness for lag in (1, -2)))
    tolerance = np.minimum(0.07 + 3 * running_median(nearest, 8), 0.6)
    timing = clamp(np.array([intervals.before, intervals.after]) - intervals.usual, -0.7, 0.7).T
    means, share = kin_means(signatures, tolerance, np.hstack([waves, timing]), _KIN_REACH)
    return Kin(means[:, :-2], outline(means[:, :-2]), means[:, -2], means[:, -1], share, tolerance)


def _dominant(waves: Floats, signatures: Floats, kin: Kin) -> Dominant:
    """The kind that is common, narrow and on time. A near one is preferred, because shapes drift."""
    merit = np.log(kin.share) - 2 * kin.outline.width + 4 * np.minimum(kin.early, 0.05)
    far, near = leaders(merit, _FAR_REACH), leaders(merit, 16)
    leader = np.where(merit[near] > merit[far] - 0.7, near, far)
    model = kin.waves[leader]
    unlikeness = products(signatures, _signatures(model)).unlikeness
    belonging = np.maximum(1 - unlikeness / (1.5 * kin.tolerance), 0) ** 2
    presence = running_mean(belonging, 24)
    local = running_mean(waves, 24, belonging)
    model += (local - model) * (presence / (presence + 0.02))[:, np.newaxis]
    return Dominant(model, kin.share[leader], belonging)
