"""Which parts of a fast ventricular rhythm are tachycardia, and which flutter or fibrillation."""

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import runs_of
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._evidence import Evidence

_REGULAR = 0.7  # autocorrelation at one period
_FASTEST_VT = 270
_PURE_SINE, _SURE_FLUTTER = 0.9, 210  # flutter has no notches: its power is at one frequency
# A window's vote for tachycardia is from -1 to 1. Each term has a weight, and a value that leaves it at 0:
_BY_REGULARITY, _BY_PURITY, _BY_MODEL = (10, 0.8), (-12, 0.72), (2, 0.5)
_UNSEEN = -0.1  # the vote of a window that artefact hides
_TO_DECAY, _TO_RETURN = 3.0, 6.0  # votes; tachycardia often decays, and the way back is rare
_LASTING = 20  # seconds of fibrillation, after which only slow waves are tachycardia again
_MOSTLY = 0.9


def is_tachycardia(evidence: Evidence, own: slice, rules: EventRules) -> NDArray[np.bool_]:
    """For each of the windows of one episode."""
    regularity, bpm, purity = evidence.regularity[own], evidence.bpm[own], evidence.purity[own]
    terms = (_BY_REGULARITY, regularity), (_BY_PURITY, purity), (_BY_MODEL, evidence.share_of_vt(own))
    votes = np.clip(sum(weight * (values - even) for (weight, even), values in terms), -1, 1)
    is_slow = (regularity > _REGULAR) & (bpm < rules.vf_bpm)
    is_flutter = (bpm > _FASTEST_VT) | ((purity > _PURE_SINE) & (bpm > _SURE_FLUTTER))
    is_vt = _best_path(np.select([evidence.odds[own] <= 0, is_slow, is_flutter], [_UNSEEN, 1, -1], votes))
    others = runs_of(~is_vt)
    lasting = others[others[:, 1] - others[:, 0] >= _LASTING, 0].min(initial=len(is_vt))
    for first, last in (runs_of(is_vt[lasting:]) + lasting).tolist():
        is_vt[first:last] = is_slow[first:last].mean() > _MOSTLY
    return is_vt


def _best_path(votes: NDArray[np.float64]) -> NDArray[np.bool_]:
    """By Viterbi. Every episode may begin as tachycardia, so its first decay is free."""
    leads = [_TO_DECAY]  # of the best path that is in tachycardia at a window, over the best that is not
    for vote in votes.tolist():
        leads.append(min(max(leads[-1], -_TO_RETURN), _TO_DECAY) + vote)
    path = [leads[-1] > 0]
    for lead in leads[-2:0:-1]:
        path.append(lead > (-_TO_RETURN if path[-1] else _TO_DECAY))
    return np.array(path[::-1])
