"""What a beat is judged against, from all leads: its look-alikes, the dominant beat and the narrowest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast.beats._context import Context, Dominant, Kin, context_from, intervals_of
from ecgfast.beats._running import Floats, clamp, leaders, running_mean, running_median
from ecgfast.beats.joint._arrays import (
    lead_means,
    outline,
    pooled,
    products,
    shares_of,
    signatures,
)
from ecgfast.beats.joint._kin import Neighbours
from ecgfast.beats.joint._windows import Windows

_KIN_REACH, _FAR_REACH, _FARTHEST_REACH = 48, 200, 1200  # beats to each side


@dataclass(frozen=True)
class Scene:
    """The waves in `context` are beats by leads by samples."""

    windows: Windows
    context: Context
    trust: Floats  # the share of each lead in the verdict on each beat
    narrowest: Floats  # the waves of the common kind that is most like a conducted beat, within some minutes
    narrowest_width: Floats


def scene_of(windows: Windows) -> Scene:
    trust, intervals = _trust(windows.clarity), intervals_of(windows.times, windows.after_gap)
    tolerance = np.minimum(0.06 + 4 * running_median(pooled(windows.lone, trust), 8), 0.6)
    kinship = Neighbours(windows.shapes, _KIN_REACH).kinship(trust, tolerance)
    timing = clamp(np.array([intervals.before, intervals.after]) - intervals.usual, -0.7, 0.7)
    early, pause, interval = kinship.means([*timing, intervals.before])
    waves, share = kinship.waves(windows.waves, windows.clarity), kinship.share
    kin = Kin(waves, outline(waves), early, pause, share, tolerance)
    # Common, narrow, on time, and not racing.
    merit = np.log(share) - 2.5 * pooled(kin.outline.width, trust) + 4 * np.minimum(early, 0.05)
    merit += 1.5 * np.minimum(interval + 0.6, 0)
    context = context_from(windows.waves, intervals, kin, _dominant(windows, trust, kin, merit))
    narrowest = _leaders(merit - 0.6 * np.log(np.maximum(share, 0.15)), _FARTHEST_REACH, trust)
    return Scene(windows, context, trust, waves[narrowest], kin.outline.width[narrowest])


def _trust(clarity: Floats) -> Floats:
    """A lead that is far less clear than the best has no say at all."""
    against_best = clarity / clarity.max(axis=1, keepdims=True)
    return shares_of(against_best * clamp((against_best - 0.025) / 0.04, 0, 1))


def _leaders(merit: Floats, reach: int, trust: Floats) -> NDArray[np.int64]:
    """For each beat, the best of those that can be seen in its most trusted lead."""
    best, main = leaders(merit, reach), trust.argmax(axis=1)
    hidden = trust < 0.2 / trust.shape[1]
    unseen = hidden[best, main]
    for lead in set(main[unseen].tolist()):
        best = np.where(unseen & (main == lead), leaders(merit - 100 * hidden[:, lead], reach), best)
    return best


def _dominant(windows: Windows, trust: Floats, kin: Kin, merit: Floats) -> Dominant:
    """A near leader is preferred, because shapes drift."""
    far, near = _leaders(merit, _FAR_REACH, trust), _leaders(merit, 16, trust)
    leader = np.where(merit[near] > merit[far] - 0.7, near, far)
    model = kin.waves[leader]
    both = shares_of(np.minimum(trust, trust[leader]) + 1e-6 * trust)
    unlikeness = pooled(products(windows.shapes, signatures(model)).unlikeness, both)
    belonging = np.maximum(1 - unlikeness / (1.5 * kin.tolerance), 0) ** 2
    presence = running_mean(belonging, 24)
    local = lead_means(windows.waves, 24, belonging[:, np.newaxis] * windows.clarity)
    local -= model
    local *= (presence / (presence + 0.02))[:, np.newaxis, np.newaxis]
    model += local
    return Dominant(model, kin.share[leader], belonging)
