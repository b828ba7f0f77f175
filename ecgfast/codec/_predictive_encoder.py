"""Fits the predictive model to each lead of a block, and codes the lead with it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import codec_regression
from ecgfast.codec._fields import Factors, Writer
from ecgfast.codec._predictive import (
    COARSEST,
    DISPERSION_SIGNS,
    LARGEST_WEIGHT,
    Guide,
    Layout,
    LeadStack,
    MARGIN,
    Model,
)
from ecgfast.codec._regression import fit_factors
from ecgfast.codec._residuals import Integers, coded


@dataclass(frozen=True)
class Plan:
    order: int
    states: int
    guides: int
    rows: int  # samples of each state that its filter is fitted to
    rounds: int  # of fitting; later ones weigh samples by what the earlier ones found


PLANS = {1: Plan(12, 2, 3, 2000, 1), 2: Plan(28, 4, 7, 2500, 1), 3: Plan(68, 6, 7, 8000, 2)}

# The share of samples below each threshold of activity: most of an ECG is quiet.
_SHARES = {1: (), 2: (0.86,), 3: (0.7, 0.92), 4: (0.5, 0.82, 0.94), 6: (0.35, 0.65, 0.83, 0.91, 0.96)}
_LEAST_SAMPLES = {1: 0, 2: 1000, 3: 8000, 4: 25_000, 6: 60_000}
_TAIL_BOUNDS = (2.15, 1.85, 1.68)  # of the mean square of errors over their dispersion
_GLANCE = 4096


class PredictiveEncoder:
    def __init__(self, length: int, leads: int, effort: int) -> None:
        self.stack = LeadStack(length, leads, scratch=5 * length)
        self.plan = PLANS[effort]
        self.informative: list[int] = []  # leads that are neither flat nor sums of others

    def write(
        self, writer: Writer, lead: int, series: Integers, track: Integers | None, smoothing: tuple[int, int]
    ) -> None:
        """`series` has been through the `smoothing` that the decoder is to undo."""
        if not series.any():
            writer.number(0)
            return
        self.stack.row(lead)[:] = series
        if track is not None:
            self.stack.row(-1)[:] = track
        layout = self._layout(lead, track is not None)
        fit = _Fit(self.stack, lead, layout, self.plan)
        model = fit.model()
        code = coded(lambda out: fit.kernel.encode(fit.activities, fit.errors, model.tail, out), len(series))
        layout.write(writer)
        model.write(writer)
        writer.blob(code)
        strength, delay = smoothing
        writer.number(strength.bit_length() - 1, *([delay] if strength > 1 else []))
        if not self._is_derived(model, layout):
            self.informative.append(lead)

    @staticmethod
    def _is_derived(model: Model, layout: Layout) -> bool:
        """A sum of other leads is predicted to within rounding, and not from its own last value."""
        return model.first_size < 128 and model.filters.values[0, layout.order - 1] < -49152

    def _layout(self, lead: int, has_track: bool) -> Layout:
        length = self.stack.length
        earlier = self.informative[::-1][: self.plan.guides]
        guides = [Guide(lead - other, 4, 1) for other in earlier]
        if guides and length > 2000:
            guides[0] = Guide(guides[0].distance, 8 if self.plan.rounds == 1 else 16, 2)
        if has_track:
            guides.append(Guide(0, 24, 3))
        elif len(guides) > 1:
            guides.append(guides.pop(1))  # the last guide gives the cue, so it should be a near one
        cue = 0
        if guides:
            own, other = (
                self._mean_slope(lead),
                self._mean_slope(-1 if has_track else lead - guides[-1].distance),
            )
            cue = int(min(4096 * (1.0 if has_track else 0.25) * own / other, 2**24)) if other else 0
        return Layout(min(self.plan.order, 4 * (length // 100 + 1)), tuple(guides), cue)

    def _mean_slope(self, row: int) -> float:
        values, stride = self.stack.row(row), self.stack.length // _GLANCE + 1
        return float(np.abs(values[2::stride] - values[:-2:stride]).sum())


class _Fit:
    """Fits one lead's model, and leaves the kernel ready to code with it."""

    def __init__(self, stack: LeadStack, lead: int, layout: Layout, plan: Plan) -> None:
        self.stack, self.lead, self.layout, self.plan = stack, lead, layout, plan
        self.kernel = stack.kernel(lead, layout)
        errors, averaged, self.activities = np.split(stack.scratch, [2 * stack.length, 4 * stack.length])
        self.errors, self.averaged = errors.view(np.int64), averaged.reshape(-1, 2)
        self.kernel.activities(self.activities)
        self.glance = slice(None, None, stack.length // _GLANCE + 1)
        self.ranked = np.sort(self.activities[self.glance])
        self.thresholds = self._thresholds()
        self.kernel.set_thresholds(self.thresholds)
        picks = np.empty((len(self.thresholds) + 1, min(plan.rows, stack.length + 1) + 1), np.int64)
        seen, skip = np.zeros(len(picks), np.int64), stack.length // (14 * plan.rows) + 1
        strides = np.array(self.kernel.pick(self.activities, picks, seen, skip))
        self.picks = [row[:size] for row, size in zip(picks, -(-seen // strides), strict=True)]
        self.counts, self.strides = skip * seen, skip * strides

    def _thresholds(self) -> Integers:
        allowed = [count for count, least in _LEAST_SAMPLES.items() if least <= self.stack.length]
        shares = _SHARES[min(max(allowed), self.plan.states)]
        return np.array(
            sorted({int(self.ranked[int(share * len(self.ranked))]) for share in shares} - {0}), np.int64
        )

    def model(self) -> Model:
        steepest = int(self.ranked[int(0.998 * len(self.ranked))]) // 16
        coarseness = min(max(steepest.bit_length() - 14, 0), COARSEST)
        floor = 1.5 * self.ranked[len(self.ranked) // 2] + 16.0
        scales = [1 / (self.activities[picks] + floor) for picks in self.picks]
        for rounds_left in reversed(range(self.plan.rounds)):
            filters = self._filters(scales, coarseness)
            self.kernel.set_filters(filters.values >> coarseness, coarseness)
            self.kernel.predict(self.activities, self.errors)
            first_size = int(self.stack.sizes[self.lead, MARGIN:-MARGIN][self.glance].mean())
            weights, expected, spread = self._dispersion(first_size)
            if rounds_left:  # Student's t weighs a sample by its dispersion and, far out, by its own error
                scales = [
                    1 / np.hypot(3 * dispersions + 96, self.errors[picks])
                    for dispersions, picks in zip(expected, self.picks, strict=True)
                ]
        tail = sum(spread < bound for bound in _TAIL_BOUNDS)
        return Model(self.thresholds, first_size, coarseness, tail, filters, weights)

    def _filters(self, scales: list[NDArray[np.float64]], coarseness: int) -> Factors:
        size = sum(self.layout.widths) + 4
        moments = np.zeros((len(self.picks), size, size))
        windows = self.stack.windows(self.lead, self.layout)
        for state, picks in enumerate(self.picks):
            codec_regression.window_moments(self.stack.series, windows, picks, scales[state], moments[state])
        return fit_factors(moments[:, :-2, :-2], self.counts, self.strides, finest=coarseness)

    def _dispersion(self, first_size: int) -> tuple[Factors, list[NDArray[np.float64]], float]:
        """Reweighted least squares on the sizes of the errors, from the mean of their two averages.

        Also returns the dispersions at the picks, and the mean square of the errors over them.
        """
        start = np.tile(np.array([0, 1, 1, 0, 0], np.int32), (len(self.picks), 1))
        weights = Factors(start, np.full_like(start, 15))
        self.kernel.set_dispersion(weights.values, first_size)
        self.kernel.average(self.averaged)
        for skip in (3, 1):
            moments, expected = np.zeros((len(self.picks), 8, 8)), []
            for state, picks in enumerate(self.picks):
                rows = np.empty((len(picks[::skip]), 8))
                self.kernel.dispersion_rows(self.activities, self.averaged, picks[::skip], rows)
                codec_regression.row_moments(rows, moments[state])
                expected.append(rows[:, DISPERSION_SIGNS + 1])
            moments = moments[:, :-2, :-2]
            fitted = fit_factors(moments, self.counts, skip * self.strides, positive=True)
            sound = fitted.mantissas.any(axis=1) & (fitted.values.max(axis=1) <= LARGEST_WEIGHT)
            weights.mantissas[sound], weights.exponents[sound] = (
                fitted.mantissas[sound],
                fitted.exponents[sound],
            )
            self.kernel.set_dispersion(weights.values, first_size)
        squares = moments[:, -1, -1] * self.strides
        return weights, expected, float(squares.sum() / self.stack.length)
