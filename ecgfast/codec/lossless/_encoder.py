"""Fits the predictive model to each lead of a block, and codes the lead with it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.codec import regression
from ecgfast._core.codec.predictor import (
    FAST_SIGN,
    LANES,
    MARGIN,
    ROW_DISPERSION,
    ROW_WIDTH,
    SIGNS,
    SLOW_SIGN,
)
from ecgfast.codec._entropy import Integers
from ecgfast.codec._fields import Factors, Writer
from ecgfast.codec._regression import fit_factors
from ecgfast.codec.lossless._decoder import (
    COARSEST,
    FURTHEST_GUIDE,
    LARGEST_WEIGHT,
    NO_CUE,
    Guide,
    Layout,
    LeadStack,
    Model,
    lane_tables,
)


@dataclass(frozen=True)
class Plan:
    order: int
    states: int
    guides: int
    nearest_width: int  # of the window on the nearest guide
    rows: int  # samples of each state that its filter is fitted to
    rounds: int  # of fitting; later ones weigh samples by what the earlier ones found


PLANS = {1: Plan(8, 4, 3, 4, 1500, 1), 2: Plan(28, 4, 7, 8, 2500, 1), 3: Plan(68, 4, 7, 16, 8000, 2)}

# The share of samples below each threshold of activity: most of an ECG is quiet.
_SHARES = {1: (), 2: (0.86,), 3: (0.7, 0.92), 4: (0.5, 0.82, 0.94)}
_LEAST_SAMPLES = {1: 0, 2: 1000, 3: 8000, 4: 25_000}
_TAIL_BOUNDS = (2.15, 1.85, 1.68)  # of the mean square of errors over their dispersion
_GLANCE = 4096  # samples that are enough for a mean or a quantile


class PredictiveEncoder:
    def __init__(self, length: int, leads: int, effort: int, in_lanes: bool) -> None:
        self.stack = LeadStack(length, leads, scratch_rows=5)
        self.plan, self.in_lanes = PLANS[effort], in_lanes
        self.informative: list[int] = []  # leads that are neither flat nor sums of others

    def write(
        self, writer: Writer, lead: int, series: Integers, track: Integers | None, smoothing: tuple[int, int]
    ) -> None:
        """`series` has been through the `smoothing` that the decoder is to undo."""
        is_flat = not series.any()
        self.stack.clear(lead, is_flat)
        if is_flat:
            writer.number(0)
            return
        self.stack.put(lead, series)
        if track is not None:
            self.stack.put(None, track)
        layout = self._layout(lead, track is not None)
        fit = _Fit(self.stack, lead, layout, self.plan)
        model = fit.model()
        layout.write(writer)
        model.write(writer)
        for first in self.stack.strands_of(lead)[0].tolist():
            writer.signed(first)
        if self.in_lanes:
            fit.write_lane_code(writer, model.tail)
        else:
            for code in fit.codes(model.tail):
                writer.blob(code)
        strength, delay = smoothing
        writer.number(strength.bit_length() - 1, *([delay] if strength > 1 else []))
        if not fit.is_derived:
            self.informative.append(lead)

    def _layout(self, lead: int, has_track: bool) -> Layout:
        length = self.stack.length
        earlier = [
            other for other in self.informative[::-1][: self.plan.guides] if lead - other <= FURTHEST_GUIDE
        ]
        guides = [Guide(lead - other, 4, 1) for other in earlier]
        if guides and length > 2000:
            guides[0] = Guide(guides[0].distance, self.plan.nearest_width, 2)
        if has_track:
            guides.append(Guide(0, 24, 3))
        elif len(guides) > 1:
            guides.append(guides.pop(1))  # the last guide gives the cue, so it should be a near one
        cue = NO_CUE
        if guides:
            own, other = self._slope(lead), self._slope(None if has_track else lead - guides[-1].distance)
            weight = (16 if has_track else 4) * own / other if other else 0
            cue = min(max(8 - round(math.log2(weight)), 0), NO_CUE) if weight else NO_CUE
        return Layout(min(self.plan.order, 4 * (length // 100 + 1)), tuple(guides), cue)

    def _slope(self, lead: int | None) -> float:
        values, stride = self.stack.strands_of(lead), self.stack.length // _GLANCE + 1
        return float(np.abs(values[2::stride] - values[:-2:stride]).sum())


class _Fit:
    """Fits one lead's model, and leaves the kernel ready to code with it."""

    def __init__(self, stack: LeadStack, lead: int, layout: Layout, plan: Plan) -> None:
        self.stack, self.lead, self.layout, self.plan = stack, lead, layout, plan
        self.kernel = stack.kernel(lead, layout)
        self.is_derived = False
        self.activities, self.residuals, self.means, self.fast, self.slow = stack.scratch
        self.kernel.activities(self.activities)
        self.ranked = np.sort(self._glance(self.activities))
        self.thresholds = self._thresholds()
        self.kernel.set_thresholds(self.thresholds)
        skip = stack.length // (14 * plan.rows) + 1
        picks = np.empty((len(self.thresholds) + 1, -(-stack.times // skip) * stack.strands), np.int64)
        seen = np.zeros(len(picks), np.int64)
        self.kernel.pick(self.activities, skip, picks, seen)
        strides = seen // plan.rows + 1
        self.picks = [row[:size:stride] for row, size, stride in zip(picks, seen, strides, strict=True)]
        self.counts, self.strides = skip * seen, skip * strides

    def _glance(self, values: NDArray[np.int32]) -> NDArray[np.int32]:
        return values.reshape(-1, LANES)[:: self.stack.length // _GLANCE + 1, : self.stack.strands].ravel()

    def codes(self, tail: int) -> list[memoryview]:
        """The code of each strand."""
        sizes = [self.stack.times + 64]
        out = np.empty((self.stack.strands, 0), np.uint8)
        while max(sizes) > out.shape[1]:
            out = np.empty((self.stack.strands, max(sizes)), np.uint8)
            sizes = self.kernel.encode(self.activities, self.residuals, self.means, tail, out)
        return [row[:size].data for row, size in zip(out, sizes, strict=True)]

    def write_lane_code(self, writer: Writer, tail: int) -> None:
        """This uses up the fit."""
        out, escapes = np.empty(4 * (len(self.residuals) + LANES), np.uint8), self.fast
        first, count = self.kernel.encode_lanes(
            self.activities, self.residuals, self.means, lane_tables(tail), escapes, out
        )
        writer.number(count)
        writer.integers(escapes[:count])
        writer.blob(out[first:].data)

    def _thresholds(self) -> Integers:
        allowed = [count for count, least in _LEAST_SAMPLES.items() if least <= self.stack.length]
        shares = _SHARES[min(max(allowed), self.plan.states)]
        return np.array(
            sorted({int(self.ranked[int(share * len(self.ranked))]) for share in shares} - {0}), np.int64
        )

    def model(self) -> Model:
        steepest = int(self.ranked[int(0.998 * len(self.ranked))]) // 16
        coarseness = min(max(steepest.bit_length() - 15, 0), COARSEST)
        floor = 1.5 * self.ranked[len(self.ranked) // 2] + 16.0
        scales = [1 / (self.activities[picks] + floor) for picks in self.picks]
        sizes = self.stack.sizes[self.stack.row(self.lead), MARGIN * LANES : -MARGIN * LANES]
        for rounds_left in reversed(range(self.plan.rounds)):
            filters = self._filters(scales, coarseness)
            self.kernel.set_filters(filters.values >> coarseness, coarseness)
            self.kernel.predict(self.activities, self.residuals, self.means)
            first_size = min(int(self._glance(sizes).mean()), 2**28)
            # A sum of other leads is predicted to within rounding, and not from its own last value. Its
            # errors are then mostly that rounding, which is no uncertainty.
            self.is_derived = first_size < 128 and filters.values[0, self.layout.order - 1] < -16384
            targets = 256 * np.minimum(np.abs(self.residuals), 2**20) if self.is_derived else sizes
            weights, expected, spread = self._dispersion(targets, first_size)
            if rounds_left:  # Student's t weighs a sample by its dispersion and, far out, by its own error
                scales = [
                    1 / np.hypot(3 * dispersions + 96, sizes[picks])
                    for dispersions, picks in zip(expected, self.picks, strict=True)
                ]
        tail = sum(spread < bound for bound in _TAIL_BOUNDS)
        return Model(self.thresholds, first_size, coarseness, tail, filters, weights)

    def _filters(self, scales: list[NDArray[np.float64]], coarseness: int) -> Factors:
        size = sum(self.layout.widths) + 4
        moments = np.zeros((len(self.picks), size, size))
        windows = self.stack.windows(self.lead, self.layout)
        for state, picks in enumerate(self.picks):
            regression.window_moments(self.stack.series, windows, picks, scales[state], moments[state])
        return fit_factors(moments[:, :-2, :-2], self.counts, self.strides, finest=coarseness)

    def _dispersion(
        self, targets: NDArray[np.int32], first_size: int
    ) -> tuple[Factors, list[NDArray[np.float64]], float]:
        """Reweighted least squares on `targets`, from the mean of the two averages of the error.

        Also returns the dispersions at the picks, and the mean square of the errors over them.
        """
        start = np.zeros((len(self.picks), SIGNS), np.int32)
        start[:, [FAST_SIGN, SLOW_SIGN]] = 1
        weights = Factors(start, np.full_like(start, 15))
        self.kernel.set_dispersion(weights.values, first_size)
        self.kernel.average(self.fast, self.slow)
        for skip in (3, 1):
            moments, expected = np.zeros((len(self.picks), ROW_WIDTH, ROW_WIDTH)), []
            for state, picks in enumerate(self.picks):
                rows = np.empty((len(picks[::skip]), ROW_WIDTH))
                self.kernel.dispersion_rows(
                    self.activities, self.fast, self.slow, targets, picks[::skip], rows
                )
                regression.row_moments(rows, moments[state])
                expected.append(rows[:, ROW_DISPERSION])
            moments = moments[:, :ROW_DISPERSION, :ROW_DISPERSION]
            fitted = fit_factors(moments, self.counts, skip * self.strides, positive=True)
            exact = moments[:, -1, -1] * skip * self.strides <= 0.02 * self.counts  # as in a sum of leads
            sound = (fitted.mantissas.any(axis=1) | exact) & (fitted.values.max(axis=1) <= LARGEST_WEIGHT)
            weights.mantissas[sound] = fitted.mantissas[sound]
            weights.exponents[sound] = fitted.exponents[sound]
            self.kernel.set_dispersion(weights.values, first_size)
        squares = moments[:, -1, -1] * self.strides
        return weights, expected, float(squares.sum() / self.stack.length)
