"""What a beat is judged against: its look-alikes, the dominant beat, and the pace of the rhythm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.beats.shape import Outline
from ecgfast.beats._measures import level, outline, products
from ecgfast.beats._running import (
    Floats,
    clamp,
    kin_means,
    leaders,
    running_mean,
    running_median,
    running_ranks,
    shifted,
)
from ecgfast.beats._windows import QRS, T_WAVE, Windows

_KIN_REACH, _FAR_REACH = 64, 200  # beats to each side
_TALLEST = 1000  # usual QRS heights
_SHORTEST, _LONGEST, _TYPICAL = 0.15, 4.0, 0.8  # RR intervals in seconds


@dataclass(frozen=True)
class Intervals:
    """Logarithms of seconds. An interval that is not known, at an end or across a gap, is the usual one."""

    before: Floats
    after: Floats
    usual: Floats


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
    intervals: Intervals
    kin: Kin
    dominant: Dominant
    plain: Floats  # `intervals.before`, but the usual interval next to a beat of another kind
    slow: Floats  # a long plain interval nearby, which is the sinus one even where most beats are early
    mean: Floats  # the mean interval over some minutes


def context_of(windows: Windows) -> Context:
    heights = np.sort(np.abs(windows.waves[:, QRS]).max(axis=1))
    with np.errstate(over="ignore"):
        waves = clamp(windows.waves / heights[len(heights) // 2], -_TALLEST, _TALLEST)
    intervals, signatures = intervals_of(windows.times, windows.after_gap), _signatures(waves)
    kin = _kin(waves, signatures, intervals)
    return context_from(waves, intervals, kin, _dominant(waves, signatures, kin))


def context_from(waves: Floats, intervals: Intervals, kin: Kin, dominant: Dominant) -> Context:
    belongs = dominant.belonging > 0.02
    plain = np.where(belongs & shifted(belongs, -1), intervals.before, intervals.usual)
    slow = running_ranks(plain, 24, 24)[:, 42]
    mean = np.log(running_mean(np.exp(intervals.before), _FAR_REACH))
    return Context(waves, intervals, kin, dominant, plain, slow, mean)


def intervals_of(times: Floats, after_gap: NDArray[np.bool_]) -> Intervals:
    seconds = np.full(len(times) + 1, np.inf)
    seconds[1:-1] = times[1:] - times[:-1]
    known = (seconds < _LONGEST) & ~np.append(after_gap, True)
    seconds = np.maximum(seconds, _SHORTEST).astype(np.float32)
    usual = np.full(len(seconds), _TYPICAL, np.float32)
    if known.any():
        # The mean of two intervals in a row is the same on either beat of a bigeminy.
        pairs = (seconds[known] + shifted(seconds[known], 1)) / 2
        usual[:] = running_median(pairs, 8)[np.maximum(np.cumsum(known) - 1, 0)]
    logs = np.log(np.where(known, seconds, usual))
    return Intervals(logs[:-1], logs[1:], np.log(usual[:-1]))


def _signatures(waves: Floats) -> Floats:
    """The complex and an outline of the T wave."""
    return np.hstack([level(waves[:, QRS]), 1.4 * waves[:, T_WAVE.start + 2 : T_WAVE.stop : 4]])


def _kin(waves: Floats, signatures: Floats, intervals: Intervals) -> Kin:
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
