"""Finds, for each lead of a block, the coarsest wavelet step that keeps its bound."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import quantiser
from ecgfast.codec._entropy import Integers
from ecgfast.codec._fields import Writer
from ecgfast.codec.blocks._tracks import TRACK_UNIT
from ecgfast.codec.series._from_samples import Unfit
from ecgfast.codec.wavelet._decoder import to_series, track_coefficients
from ecgfast.codec.wavelet._layers import LARGEST_STEP, UNIT, Coding, Layer, deepest_level, transform

_TRIALS = {1: 4, 2: 8, 3: 12}
_CLOSE_ENOUGH = {1: 0.97, 2: 0.995, 3: 0.999}  # share of the allowed squared error
_MOST_TRIALS = 40
_SHORTEST_STEERED = 2**14  # a shorter lead leaves too little room to steer in
_STEERED_AIM, _STEERED_ENOUGH = 0.997, 0.975  # shares of the allowed squared error
_STEERED_TRIALS = 3
_IDLE = 0.012  # a fine band that lowers the error by less than this share is not worth the time to code it
_STEERABLE = 0.03  # steering further than this share costs more bytes than a better step
_DEAD_ZONE = 0.7  # steps
_STEPS_IN_TOLERANCES = {1: (2.0,), 2: (1.8, 2.6), 3: (1.5, 1.9, 2.3, 2.8, 3.5)}


class ErrorCurve:
    """A quick estimate of the squared error against the step, from the coefficients' sizes alone."""

    def __init__(self, coefficients: Integers) -> None:
        bins = np.zeros((quantiser.SIZE_BINS, 2))
        quantiser.count_sizes(coefficients, bins)
        counts, energies = bins[bins[:, 0] > 0].T
        self.count, self.steps = len(coefficients), np.sqrt(energies / counts) / _DEAD_ZONE
        self.errors = np.cumsum(energies) + (self.count - np.cumsum(counts)) * self.steps**2 / 11

    def step(self, error: float) -> float:
        if error >= self.errors[-1]:
            return 2 * self.steps[-1] + 1
        if error <= self.errors[0]:
            return math.sqrt(11 * error / self.count)
        return float(np.sqrt(np.interp(error, self.errors, self.steps**2)))


class _StepSearch:
    """Keeps the shortest coding of a lead that holds its bound, with the series that it decodes to."""

    def __init__(
        self,
        layer: Layer,
        coefficients: Integers,
        cue: Integers | None,
        track: Integers | None,
        target: float,
        share_used: Callable[[NDArray[np.int32]], float],
    ) -> None:
        self.layer, self.coefficients, self.cue, self.track = layer, coefficients, cue, track
        self.target, self.share_used = target, share_used
        self.best: tuple[Coding, NDArray[np.int32]] | None = None
        self.curve = ErrorCurve(coefficients)
        self.mix = layer.fit_mix(coefficients, self.curve.step(target))
        if self.mix.prediction is not None:
            self.curve = ErrorCurve(self.mix.taken_from(coefficients))

    def _decoded(self, coding: Coding) -> NDArray[np.int32]:
        return to_series(self.layer.restore(coding), self.track)

    def _try(
        self, coefficients: Integers, step: float, course: NDArray[np.float64] | None = None
    ) -> tuple[Coding, float]:
        coding = self.layer.quantise(coefficients, self.mix, step, self.cue, course)
        decoded = self._decoded(coding)
        share = self.share_used(decoded)
        if share <= 1 and (self.best is None or len(coding.code) <= len(self.best[0].code)):
            self.best = coding, decoded
        return coding, share

    def holds_at(self, step: float) -> bool:
        self.mix, usual = self.layer.fit_mix(self.coefficients, step), self.mix
        if self._try(self.coefficients, step)[1] > 1:
            self.mix = usual
        return self.best is not None

    def steer(self) -> bool:
        """Rehearse to find the step, then let the coder steer to the error. Return whether that served."""
        rehearsal = self.layer.rehearse(self.coefficients, self.mix, self.curve.step(self.target))
        share = self.share_used(self._decoded(rehearsal.coding))
        if not 0.5 < share < 2:
            return False
        error = rehearsal.error * _STEERED_AIM / share
        if abs(share - 1) > _STEERABLE:
            rehearsal = self.layer.rehearse(self.coefficients, self.mix, self.curve.step(self.target / share))
        quiet, added = self.layer.without_idle_bands(self.coefficients, rehearsal, _IDLE * error)
        for _ in range(_STEERED_TRIALS):
            _, share = self._try(quiet, rehearsal.coding.step, rehearsal.course(error - added))
            if _STEERED_ENOUGH <= share <= 1:
                return True
            error *= (1 + _STEERED_ENOUGH) / 2 / min(max(share, 0.5), 2)
        return False

    def try_steps(self, effort: int) -> None:
        fine, coarse, target = 0.0, math.inf, self.target
        step = self.curve.step(target)
        for trial in range(1, _MOST_TRIALS):
            coding, share = self._try(self.coefficients, step)
            if share <= 1:
                fine = coding.step
                if share >= _CLOSE_ENOUGH[effort] or not coding.indices.any() or fine == LARGEST_STEP:
                    break
            else:
                coarse = coding.step
            if coarse - fine <= 1 or (self.best and trial >= _TRIALS[effort]):
                break
            target *= (1 + _CLOSE_ENOUGH[effort]) / 2 / min(max(share, 0.1), 10)
            step = self.curve.step(target)
            if not fine + 1 <= step < coarse or (self.best is None and trial >= 4):
                step = 1.5 * fine + 1 if coarse == math.inf else (fine + coarse) / 2 if fine else 0.8 * coarse


class WaveletEncoder:
    def __init__(self, writer: Writer, length: int, effort: int) -> None:
        self.layer, self.effort = (
            Layer(length, min(deepest_level(length), max(length.bit_length() - 4, 0))),
            effort,
        )
        writer.number(self.layer.levels)

    def _coefficients(self, series: Integers, track: Integers | None) -> Integers:
        remainder = np.multiply(series, TRACK_UNIT, dtype=np.int64)
        if track is not None:
            remainder -= track
        remainder *= UNIT // TRACK_UNIT
        return transform(remainder, self.layer.levels)

    def write_within_energy(
        self,
        writer: Writer,
        series: Integers,
        track: Integers | None,
        allowed: float,
        share_used: Callable[[NDArray[np.int32]], float],
        widest: float,
    ) -> NDArray[np.int32]:
        """Return the decoded series, which `share_used` measures. `allowed` is about its squared error."""
        coefficients, cue = self._coefficients(series, track), track_coefficients(track, self.layer.levels)
        search = _StepSearch(self.layer, coefficients, cue, track, allowed * UNIT**2, share_used)
        is_steered = self.effort < 3 and len(series) >= _SHORTEST_STEERED
        is_done = widest < math.inf and search.holds_at(UNIT * widest)
        if not (is_done or (is_steered and search.steer())):
            search.try_steps(self.effort)
        if search.best is None:
            raise Unfit
        self.layer.write(writer, search.best[0])
        writer.number(0)
        return search.best[1]

    def write_within_distance(
        self, writer: Writer, series: Integers, track: Integers | None, tolerance: int, widest: float
    ) -> None:
        """No sample of the decoded series is further than `tolerance` from its own."""
        coefficients, cue = self._coefficients(series, track), track_coefficients(track, self.layer.levels)
        mix = self.layer.fit_mix(coefficients, UNIT * (tolerance + 0.5))
        trials = []
        for factor in _STEPS_IN_TOLERANCES[self.effort]:
            coding = self.layer.quantise(
                coefficients, mix, UNIT * min(factor * (tolerance + 0.5), widest), cue
            )
            errors = series - to_series(self.layer.restore(coding), track)
            outliers = Writer()
            outliers.number(2 * tolerance + 1)
            outliers.integers((errors + tolerance) // (2 * tolerance + 1))
            trials.append((coding, outliers))
        coding, outliers = min(trials, key=lambda trial: len(trial[0].code) + len(trial[1]))
        self.layer.write(writer, coding)
        writer.raw(outliers.data)
