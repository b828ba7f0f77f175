"""For each window, how strongly its leads together speak for a fast ventricular rhythm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import blocks
from ecgfast.qrs._shared import Leads
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._model import NEITHER, VF, VT, EventModel
from ecgfast.rhythm.events._windows import COLUMNS, screened, window_features

SURE = 4.0  # log-odds; no lead counts for more, either way
REGULAR = 0.6  # autocorrelation at one period
_WEIGHT_OF_NOISE = 0.1  # a lead with no steady beats in it is a weak witness against
_SLOWEST_WAVES, _SLOWEST_REGULAR = 135, 125  # a minute; slower rhythms are left to the beats
_FEWEST_CYCLES = 9
_MONOMORPHIC, _SINE, _FASTEST_VT = 0.8, 0.8, 270  # flutter has no notches: its power is at one frequency
_PURE_SINE, _SURE_FLUTTER = 0.9, 210
_BLOCK = 4096


@dataclass(frozen=True)
class Evidence:
    """One entry a window."""

    going_on: NDArray[np.float32]  # log-odds
    beginning: NDArray[np.float32]  # the same, but waves that have slowed count against
    for_vt: NDArray[np.float32]  # the probability of "vt" less that of "vf"
    regularity: NDArray[np.float32]  # in the most regular lead
    bpm: NDArray[np.float32]  # in that lead
    is_blank: NDArray[np.bool_]
    witness: NDArray[np.intp]  # the lead that is most in favour


def weigh_windows(leads: Leads, model: EventModel, rules: EventRules) -> Evidence | None:
    """None if no window is in favour."""
    screen = screened(leads)
    if not screen.suspect.any():
        return None
    shape = screen.suspect.shape
    odds = np.full((2, *shape), -SURE, np.float32)
    for_vt, regularity, bpm = np.zeros((3, *shape), np.float32)
    is_steady = screen.plain | screen.faint
    for column, lead in enumerate(leads):
        suspects = np.flatnonzero(screen.suspect[:, column])
        for block in blocks(len(suspects), _BLOCK):
            at = suspects[block.start : block.stop], column
            rows = window_features(lead.cleaned, at[0])
            regularity[at] = rows[:, COLUMNS["wave_repeat"]]
            bpm[at] = 60 * np.exp(-rows[:, COLUMNS["wave_period"]])
            is_steady[at] = rows[:, COLUMNS["spike_slow_repeat"]] > REGULAR
            odds[0][at], odds[1][at], for_vt[at] = _judged(rows, regularity[at], bpm[at], model, rules)
    if not (odds[1] > 0).any():
        return None
    weights = np.where((odds > 0) | is_steady, 1, _WEIGHT_OF_NOISE) * screen.present
    # A flat lead speaks against only if no other has anything to show.
    is_blank = (screen.present & ~screen.faint).sum(axis=1) == 0
    weights *= ~screen.faint | is_blank[:, np.newaxis]
    going_on, beginning = ((odds * weights).sum(axis=2) / np.maximum(weights.sum(axis=2), 1)).astype("f")
    most_regular = np.arange(shape[0]), regularity.argmax(axis=1)
    for_vt = for_vt.sum(axis=1) / np.maximum(screen.suspect.sum(axis=1), 1).astype("f")
    return Evidence(
        going_on,
        beginning,
        for_vt,
        regularity[most_regular],
        bpm[most_regular],
        is_blank,
        odds[0].argmax(axis=1),
    )


def _judged(
    rows: NDArray[np.float32],
    regularity: NDArray[np.float32],
    bpm: NDArray[np.float32],
    model: EventModel,
    rules: EventRules,
) -> tuple[NDArray[np.float64], ...]:
    """Of one lead: the log-odds to go on, those to begin, and the lead of "vt" over "vf"."""
    is_regular = regularity > REGULAR
    is_tachycardia = is_regular & (bpm > _SLOWEST_REGULAR)
    is_fast = is_tachycardia | (rows[:, COLUMNS["peak"]] >= np.log(_SLOWEST_WAVES / 60))
    chances = np.zeros((len(rows), 3))
    chances[:, NEITHER] = 1
    if is_fast.any():
        chances[is_fast] = model._probabilities(rows[is_fast])
    odds = np.clip(np.log((1.001 - chances[:, NEITHER]) / (0.001 + chances[:, NEITHER])), -SURE, SURE)
    can_begin = is_tachycardia | (rows[:, COLUMNS["cycles"]] > np.log(_FEWEST_CYCLES - 0.5))
    is_notched = (regularity > _MONOMORPHIC) & (rows[:, COLUMNS["at_peak"]] < _SINE) & (bpm < _FASTEST_VT)
    is_vt = (is_regular & (bpm < rules.vf_bpm)) | is_notched
    is_flutter = (rows[:, COLUMNS["at_peak"]] > _PURE_SINE) & (bpm > max(_SURE_FLUTTER, rules.vf_bpm))
    for_vt = np.where(is_flutter, -1, 1) * chances[:, VT] + np.where(is_vt, 1, -1) * chances[:, VF]
    return odds, np.where(can_begin, odds, np.minimum(odds, -1)), for_vt
