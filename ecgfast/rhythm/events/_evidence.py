"""For each window, how strongly its leads together speak for a fast ventricular rhythm."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.spans import blocks
from ecgfast.qrs._shared import Leads
from ecgfast.rhythm.events._model import ARTEFACT, OTHER_RHYTHM, VF, VT, WINDOW_CLASSES, EventModel
from ecgfast.rhythm.events._windows import COLUMNS, WINDOW_SECONDS, Screened, window_features, window_samples

_SURE = 4.0  # log-odds; no lead counts for more, either way
_REGULAR = 0.6  # autocorrelation at one period
_WEIGHT_OF_NOISE = 0.1  # a lead with no steady beats in it is a weak witness against
_SLOWEST_WAVES, _SLOWEST_REGULAR = 135, 125  # a minute; slower rhythms are left to the beats
_FEWEST_CYCLES = 9
# The support of a rhythm that is under way:
_BY_VENTRICULAR, _BY_OTHER_RHYTHM = 3.0, -3.0  # times their probabilities
_BY_FULLNESS, _FULL, _FULLEST = 10.0, 0.65, 0.7
_BLANK, _MISSING = -10.0, -0.3
_KEPT = [COLUMNS[name] for name in ("wave_repeat", "wave_period", "at_peak", "spike_slow_repeat", "cycles")]
_BLOCK = 4096


class Evidence:
    """One entry a window. The model judges those with fast waves at once, and others when they matter.

    Attributes
    ----------
    odds : array
        The log-odds that a fast ventricular rhythm begins.
    regularity, bpm : arrays
        In the most regular lead.
    purity : array
        The share of the power that is at one frequency.
    """

    def __init__(
        self, leads: Leads, screen: Screened, is_still: NDArray[np.bool_], model: EventModel
    ) -> None:
        self._leads, self._screen, self._model = leads, screen, model
        self._is_live, self._is_pending = screen.present & ~screen.faint, screen.suspect.copy()
        self._is_blank = is_still | (screen.present.any(axis=1) & ~self._is_live.any(axis=1))
        self._chances = np.zeros((*screen.suspect.shape, len(WINDOW_CLASSES)), np.float32)
        self.odds = np.full(len(is_still), -_SURE)
        self.regularity, self.bpm, self.purity = np.zeros((3, len(is_still)))
        windows = np.flatnonzero(screen.suspect.any(axis=1) & ~self._is_blank)
        for block in blocks(len(windows), _BLOCK):
            self._weigh(windows[block.start : block.stop])

    def support(self, windows: NDArray[np.intp]) -> NDArray[np.float64]:
        """For a rhythm that is under way. Artefact says little, and waves that fill a window speak for it."""
        chances, is_live = self._chances_of(windows), self._is_live[windows]
        support = (
            _BY_VENTRICULAR * (chances[..., VF] + chances[..., VT])
            + _BY_OTHER_RHYTHM * np.where(self._screen.suspect[windows], chances[..., OTHER_RHYTHM], 1)
            + _BY_FULLNESS * (np.minimum(self._screen.fullness[windows], _FULLEST) - _FULL)
        )
        mean = _mean(np.where(is_live, support, 0), is_live)
        return np.select([self._is_blank[windows], is_live.any(axis=1)], [_BLANK, mean], _MISSING)

    def size(self, windows: slice) -> float:
        """The mean RMS in mV, in the lead with the largest waves."""
        return float(np.where(self._is_live[windows], self._screen.size[windows], 0).mean(axis=0).max())

    def share_of_vt(self, windows: slice) -> NDArray[np.float32]:
        """Its probability, if the rhythm is ventricular."""
        chances = self._chances[windows].sum(axis=1)
        return chances[:, VT] / (chances[:, VF] + chances[:, VT] + np.float32(1e-6))

    def artefact(self, start: float, stop: float) -> float:
        """Its mean probability between two times, in the lead that has least of it."""
        if not len(self.odds):
            return 0
        windows = np.arange(round(start), round(stop) + 1) - WINDOW_SECONDS // 2
        windows = np.unique(windows.clip(0, len(self.odds) - 1))
        chances = np.where(self._is_live[windows], self._chances_of(windows)[..., ARTEFACT], 1)
        return float(chances.mean(axis=0).min()) if self._is_live[windows].any() else 0

    def _weigh(self, windows: NDArray[np.intp]) -> None:
        is_suspect = self._screen.suspect[windows]
        kept = np.zeros((len(_KEPT), *is_suspect.shape), np.float32)
        for column in np.flatnonzero(is_suspect.any(axis=0)).tolist():
            own = windows[is_suspect[:, column]]
            rows = window_features(self._leads[column].cleaned, own)
            kept[:, is_suspect[:, column], column] = rows[:, _KEPT].T
            is_fast = _is_fast(rows)
            self._judge(column, own[is_fast], rows[is_fast])
        regularity, period, purity, steadiness, cycles = kept
        bpm, ventricular = 60 * np.exp(-period), self._chances[windows][..., [VF, VT]].sum(axis=2)
        odds = np.clip(np.log((0.001 + ventricular) / (1.001 - ventricular)), -_SURE, _SURE)
        is_steady = self._screen.plain[windows] | (steadiness > _REGULAR)
        weights = np.where((odds > 0) | is_steady, 1, _WEIGHT_OF_NOISE) * self._is_live[windows]
        can_begin = _is_tachycardia(regularity, bpm) | (cycles > np.log(_FEWEST_CYCLES - 0.5))
        self.odds[windows] = _mean(np.where(can_begin, odds, np.minimum(odds, -1)), weights)
        best = np.arange(len(windows)), np.where(is_suspect, regularity, -1).argmax(axis=1)
        self.regularity[windows], self.bpm[windows] = regularity[best], bpm[best]
        self.purity[windows] = _mean(purity, is_suspect)

    def _chances_of(self, windows: NDArray[np.intp]) -> NDArray[np.float32]:
        for column in np.flatnonzero(self._is_pending[windows].any(axis=0)).tolist():
            own = windows[self._is_pending[windows, column]]
            self._judge(column, own, window_features(self._leads[column].cleaned, own))
        return self._chances[windows]

    def _judge(self, column: int, windows: NDArray[np.intp], rows: NDArray[np.float32]) -> None:
        if len(windows):
            samples = window_samples(self._leads[column].cleaned, windows)
            self._chances[windows, column] = self._model._probabilities(samples, rows)
            self._is_pending[windows, column] = False


def _mean(values: NDArray[Any], weights: NDArray[Any]) -> NDArray[Any]:
    """Over the leads. Weights that add up to less than 1 leave it nearer to 0."""
    return (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)


def _is_tachycardia(regularity: NDArray[Any], bpm: NDArray[Any]) -> NDArray[np.bool_]:
    return (regularity > _REGULAR) & (bpm > _SLOWEST_REGULAR)


def _is_fast(rows: NDArray[np.float32]) -> NDArray[np.bool_]:
    bpm, peak_bpm = 60 * np.exp(-rows[:, COLUMNS["wave_period"]]), 60 * np.exp(rows[:, COLUMNS["peak"]])
    return _is_tachycardia(rows[:, COLUMNS["wave_repeat"]], bpm) | (peak_bpm >= _SLOWEST_WAVES)
