"""From measures to margins: log-odds, which are 0 or more for what is acceptable."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.quality._features import lead_features
from ecgfast.quality._measures import FLAT_SPAN, Measures
from ecgfast.quality._model import CAUSES, LeadJudge
from ecgfast.quality._reasons import Fault

MANY_LEADS = 6  # from here on, the judge trained on twelve-lead records decides about a window
_CERTAIN = 10.0
_CONVINCING = 3.0  # one good lead makes up for a doubtful one, but not for a ruined one

_SHORTEST_SECONDS = 2.0
_MOST_MISSING, _MOST_FLAT, _MOST_CLIPPED, _MOST_ABSENT = 0.25, 0.25, 0.05, 0.45  # shares of a window
_FEWEST_BEATS = 0.15  # a second
_SLOW_RR, _SLOWEST_RR = 1.4, 4.5  # seconds
_STEADY = 1.5  # the longest interval over the shortest
_VISIBLE_MAINS, _SPOILING_MAINS = 0.1, 0.25  # amplitude over that of the QRS complex, peak to peak
_VISIBLE_WANDER = 1.0  # mV
_CAUSE_FAULTS = np.array([Fault.WANDER, Fault.MUSCLE, Fault.MOTION], np.uint16)


@dataclass(frozen=True)
class LeadVerdicts:
    """Windows by leads."""

    margins: NDArray[np.float32]
    faults: NDArray[np.uint16]


def judge_leads(measures: Measures, judge: LeadJudge) -> LeadVerdicts:
    """Rules find the plain faults, and the network weighs noise. Whatever is unusable gets a fault."""
    raw, shape = measures.faults, measures.shape
    outputs = judge(lead_features(measures)).reshape(*shape.shape, -1)
    broken = np.select(
        [
            np.broadcast_to(measures.seconds[:, np.newaxis] < _SHORTEST_SECONDS, raw.shape),
            raw["missing"] > _MOST_MISSING,
            raw["clipped"] > _MOST_CLIPPED,
            (raw["span"] < FLAT_SPAN) | (_flat_share(measures) > _MOST_FLAT),
        ],
        [Fault.TOO_SHORT.value, Fault.MISSING.value, Fault.SATURATION.value, Fault.FLAT.value],
    )
    is_ruined = (broken != 0) | (raw["mains"] > _SPOILING_MAINS * shape["qrs_size"])
    margins = np.where(is_ruined, np.float32(-_CERTAIN), np.clip(outputs[..., 0], -_CERTAIN, _CERTAIN))

    has_mains = raw["mains"] > _VISIBLE_MAINS * shape["qrs_size"]
    noise = (
        Fault.MAINS.value * has_mains
        | Fault.WANDER.value * (shape["wander"] > np.maximum(_VISIBLE_WANDER, shape["qrs_size"]))
        | Fault.NO_BEATS.value * ((margins < 0) & ~has_mains & (shape["beat_rate"] < _FEWEST_BEATS))
        | _CAUSE_FAULTS[outputs[..., CAUSES].argmax(axis=-1)] * ((margins < 0) & ~has_mains)
    )
    return LeadVerdicts(margins, np.where(broken, broken, noise).astype(np.uint16))


def has_lost_lead(measures: Measures) -> NDArray[np.bool_]:
    """For each window, whether a lead has fallen, saturates, or is absent for half of the time."""
    raw = measures.faults
    is_absent = raw["missing"] + _flat_share(measures) > _MOST_ABSENT
    return ((raw["span"] < FLAT_SPAN) | (raw["clipped"] > _MOST_CLIPPED) | is_absent).any(axis=1)


def _flat_share(measures: Measures) -> NDArray[np.float32]:
    """A clean lead lies flat between the beats of a slow, steady heart, and has not fallen."""
    shortest, longest = measures.shape["shortest_rr"], measures.shape["longest_pause"]
    has_interval = shortest < measures.seconds[:, np.newaxis] - _SLOW_RR / 2
    is_steady = longest < np.minimum(_STEADY * shortest, _SLOWEST_RR)
    return measures.faults["flat"] * ~(has_interval & is_steady & (shortest > _SLOW_RR))


def few_lead_margins(lead_margins: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.minimum(lead_margins, _CONVINCING).mean(axis=1)


def bounded_margins(
    margins: NDArray[Any], lead_margins: NDArray[np.float32], lost_lead: NDArray[np.bool_]
) -> NDArray[np.float32]:
    """A window is no worse than its worst lead and no better than its middle one, on any device."""
    ranked = np.sort(lead_margins, axis=1)
    bounded = np.clip(margins, ranked[:, 0], ranked[:, ranked.shape[1] // 2])
    return np.where(lost_lead, -_CERTAIN, bounded).astype(np.float32)
