"""Finds, for each lead of a block, the coarsest wavelet step that keeps its bound."""

import math
from collections.abc import Callable

import numpy as np

from ecgfast.codec._entropy import Integers
from ecgfast.codec._fields import Writer
from ecgfast.codec.blocks._tracks import TRACK_UNIT
from ecgfast.codec.series._from_samples import Unfit
from ecgfast.codec.wavelet._decoder import to_series, track_coefficients
from ecgfast.codec.wavelet._layers import LARGEST_STEP, UNIT, Coding, Layer, deepest_level, transform

_TRIALS = {1: 4, 2: 8, 3: 12}
_CLOSE_ENOUGH = {1: 0.97, 2: 0.995, 3: 0.999}  # share of the allowed squared error
_MOST_TRIALS = 40
_DEAD_ZONE = 0.7  # steps
_STEPS_IN_TOLERANCES = {1: (2.0,), 2: (1.8, 2.6), 3: (1.5, 1.9, 2.3, 2.8, 3.5)}


class ErrorCurve:
    """A quick estimate of the squared error against the step, from the coefficients' sizes alone."""

    def __init__(self, coefficients: Integers) -> None:
        sizes = np.sort(np.abs(coefficients).astype(np.float32)).astype(np.float64)
        self.steps = sizes / _DEAD_ZONE
        self.errors = np.cumsum(sizes**2) + np.arange(len(sizes) - 1, -1, -1) * self.steps**2 / 11

    def step(self, error: float) -> float:
        if error >= self.errors[-1]:
            return 2 * self.steps[-1] + 1
        if error <= self.errors[0]:
            return math.sqrt(11 * error / len(self.steps))
        return float(np.sqrt(np.interp(error, self.errors, self.steps**2)))


class WaveletEncoder:
    def __init__(self, writer: Writer, length: int, effort: int) -> None:
        self.layer, self.effort = (
            Layer(length, min(deepest_level(length), max(length.bit_length() - 4, 0))),
            effort,
        )
        writer.number(self.layer.levels)

    def _coefficients(self, series: Integers, track: Integers | None) -> Integers:
        return transform(
            UNIT * series - (0 if track is None else UNIT // TRACK_UNIT * track), self.layer.levels
        )

    def write_within_energy(
        self,
        writer: Writer,
        series: Integers,
        track: Integers | None,
        allowed: float,
        share_used: Callable[[Integers], float],
    ) -> None:
        """`allowed` is about the squared error to aim at; `share_used` measures a decoded series."""
        coefficients, cue = self._coefficients(series, track), track_coefficients(track, self.layer.levels)
        target = allowed * UNIT**2
        curve = ErrorCurve(coefficients)
        mix = self.layer.fit_mix(coefficients, curve.step(target))
        if not isinstance(mix.prediction, int):
            curve = ErrorCurve(coefficients - mix.prediction)
        best: Coding | None = None
        fine, coarse, step = 0.0, math.inf, curve.step(target)
        for trial in range(1, _MOST_TRIALS):
            coding = self.layer.quantise(coefficients, mix, step, cue)
            share = share_used(to_series(self.layer.restore(coding), track))
            if share <= 1:
                fine = coding.step
                best = coding if best is None or len(coding.code) <= len(best.code) else best
                if share >= _CLOSE_ENOUGH[self.effort] or not coding.indices.any() or fine == LARGEST_STEP:
                    break
            else:
                coarse = coding.step
            if coarse - fine <= 1 or (best and trial >= _TRIALS[self.effort]):
                break
            target *= (1 + _CLOSE_ENOUGH[self.effort]) / 2 / min(max(share, 0.1), 10)
            step = curve.step(target)
            if not fine + 1 <= step < coarse or (best is None and trial >= 4):
                step = 1.5 * fine + 1 if coarse == math.inf else (fine + coarse) / 2 if fine else 0.8 * coarse
        if best is None:
            raise Unfit
        self.layer.write(writer, best)
        writer.number(0)

    def write_within_distance(
        self, writer: Writer, series: Integers, track: Integers | None, tolerance: int
    ) -> None:
        """No sample of the decoded series is further than `tolerance` from its own."""
        coefficients, cue = self._coefficients(series, track), track_coefficients(track, self.layer.levels)
        mix = self.layer.fit_mix(coefficients, UNIT * (tolerance + 0.5))
        trials = []
        for factor in _STEPS_IN_TOLERANCES[self.effort]:
            coding = self.layer.quantise(coefficients, mix, factor * UNIT * (tolerance + 0.5), cue)
            errors = series - to_series(self.layer.restore(coding), track)
            outliers = Writer()
            outliers.number(2 * tolerance + 1)
            outliers.integers((errors + tolerance) // (2 * tolerance + 1))
            trials.append((coding, outliers))
        coding, outliers = min(trials, key=lambda trial: len(trial[0].code) + len(trial[1]))
        self.layer.write(writer, coding)
        writer.raw(outliers.data)
