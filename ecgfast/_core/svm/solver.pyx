"""The SVM dual, solved in rounds.

A round shrinks the problem to the free coefficients and the worst violators, optimises those in
float32 (svm_smo, helped by svm_newton), and then brings every residual up to date in float64, in
batches of kernel rows. Convergence is judged on those residuals, by libsvm's rule.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

from ecgfast._core.svm.kernel cimport aligned_array
from ecgfast._core.svm.newton cimport Newton
from ecgfast._core.svm.rows cimport BATCH, KernelRows, Segments
from ecgfast._core.svm.smo cimport LARGEST_SET, WorkingSet


cdef enum:
    POLL_WORK = 1 << 25  # kernel values between two looks at signals and at the stop flag
    SMALL_PROBLEM = 512  # points; up to here the first round takes them all
    FEWEST_NEWCOMERS = 64

cdef double ROUND_GOAL = 0.2  # of the violation; more precision is wasted while points outside still violate
cdef double OVERFLOW = 1e28  # svm_smo needs residuals and kernel values well below its penalty
cdef double UNOPPOSED = 1e6  # the margin of a machine that saw only one side


cdef struct Ranked:
    float score
    int32_t index


cdef void keep_best(Ranked *items, int64_t count, int64_t wanted) noexcept nogil:
    """Quickselect: moves the `wanted` highest scores to the front."""
    cdef int64_t low = 0, high = count - 1, left, right
    cdef float pivot
    while low < wanted <= high:
        pivot, left, right = items[(low + high) // 2].score, low, high
        while left <= right:
            while items[left].score > pivot:
                left += 1
            while items[right].score < pivot:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left, right = left + 1, right - 1
        if wanted <= right:
            high = right
        else:
            low = left


@cython.final
cdef class Solver:
    """Trains machines on the points of `rows`. For one thread at a time.

    A point's cost is multiplied by its weight, which is zero for padding. Its target is its margin,
    with the sign of its side. Setting `stop[0]` from another thread raises InterruptedError.
    """

    cdef KernelRows rows
    cdef WorkingSet working
    cdef Newton newton
    cdef const double[::1] weights, margins
    cdef const uint8_t[::1] stop
    cdef int32_t[::1] points, segment_numbers, batch
    cdef double[::1] lower, upper, residuals, batch_weights
    cdef uint8_t[::1] chosen
    cdef Ranked[::1] ranked
    cdef Segments segments
    cdef double *coefficients
    cdef int64_t n_points, n_free, n_batched, work
    cdef double highest, lowest, intercept

    def __init__(
        self, KernelRows rows, const double[::1] weights, const double[::1] margins, const uint8_t[::1] stop
    ):
        self.rows, self.working = rows, WorkingSet(rows)
        self.newton = Newton(self.working)
        self.weights, self.margins, self.stop = weights, margins, stop
        self.points = np.empty(rows.n_points, np.int32)
        self.segment_numbers = np.empty(rows.n_segments, np.int32)
        self.batch, self.batch_weights = np.empty(BATCH, np.int32), np.empty(BATCH)
        self.lower, self.upper, self.residuals = aligned_array((3, rows.n_points), "f8")
        self.residuals[:] = 0
        self.chosen = np.zeros(rows.n_points, np.uint8)
        self.ranked = np.empty(rows.n_points, [("score", np.float32), ("index", np.int32)])

    def train(
        self, const double[:, ::1] costs, double tolerance, int64_t most_steps, double growth,
        double[:, ::1] coefficients, double[::1] intercepts, int64_t[::1] steps,
    ):
        """Trains a machine for each row of `costs`; returns False if any stopped short of `tolerance`.

        `costs` is C for each segment, negative on the negative side and zero if it takes no part.
        `coefficients` holds zeros, or a solution to start from, found when C was `growth` times less.
        An intercept is NaN if the kernel overflowed.
        """
        cdef int64_t machine
        cdef bint converged = True
        with nogil:
            for machine in range(costs.shape[0]):
                self.coefficients = &coefficients[machine, 0]
                self.pose(&costs[machine, 0])
                self.start_from(growth)
                steps[machine] = self.solve(tolerance, most_steps)
                intercepts[machine] = self.intercept
                converged &= self.highest - self.lowest < tolerance
        return converged

    def evaluate(
        self, const double[:, ::1] coefficients, const double[::1] intercepts, const int32_t[::1] segments,
        const int64_t[::1] points, double[:, ::1] margins,
    ):
        """Fills `margins`, machines by points, for `points`, which lie in `segments`."""
        cdef int64_t machine, at
        with nogil:
            self.segments = Segments(&segments[0], segments.shape[0])
            for machine in range(coefficients.shape[0]):
                for at in range(points.shape[0]):
                    self.residuals[points[at]] = intercepts[machine]
                for at in range(coefficients.shape[1]):
                    self.add_row(at, coefficients[machine, at])
                self.flush_rows()
                for at in range(points.shape[0]):
                    margins[machine, at] = self.residuals[points[at]]

    cdef int spend(self, int64_t work) except -1 nogil:
        self.work += work
        if self.work > POLL_WORK:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                if self.stop[0]:
                    raise InterruptedError("the fit was stopped")
        return 0

    cdef inline int add_row(self, int32_t index, double weight) except -1 nogil:
        """Queues a weighted kernel row to be added to the residuals."""
        if weight != 0:
            self.batch[self.n_batched], self.batch_weights[self.n_batched] = index, weight
            self.n_batched += 1
            if self.n_batched == BATCH:
                self.flush_rows()
        return 0

    cdef int flush_rows(self) except -1 nogil:
        cdef int64_t count = self.n_batched
        self.n_batched = 0
        self.rows.add_rows(&self.batch[0], &self.batch_weights[0], count, self.segments, &self.residuals[0])
        return self.spend(count * self.rows.n_points)

    cdef inline double target(self, int64_t index) noexcept nogil:
        return self.margins[index] if self.upper[index] > 0 else -self.margins[index]

    cdef void pose(self, const double *costs) noexcept nogil:
        cdef int64_t segment, index
        cdef double bound
        self.n_points, self.segments = 0, Segments(&self.segment_numbers[0], 0)
        for segment in range(self.rows.n_segments):
            if costs[segment] != 0:
                self.segment_numbers[self.segments.count] = segment
                self.segments.count += 1
            for index in range(self.rows.starts[segment], self.rows.starts[segment + 1]):
                bound = costs[segment] * self.weights[index]
                if bound == 0:
                    self.coefficients[index] = 0
                    continue
                self.lower[index], self.upper[index] = min(bound, 0), max(bound, 0)
                self.residuals[index] = self.target(index) if self.rows.diagonal(index) < OVERFLOW else NAN
                self.points[self.n_points] = index
                self.n_points += 1

    cdef int start_from(self, double growth) except -1 nogil:
        """Makes the given coefficients feasible, and sets the residuals to match."""
        cdef int64_t at, index
        cdef double value, bound, excess = 0, total = 0
        cdef bint any_bounded = False
        for at in range(self.n_points):
            index = self.points[at]
            any_bounded |= self.coefficients[index] * growth / (self.lower[index] + self.upper[index]) > 0.999
        # A solution that touches no bound does not change as C grows.
        growth = growth if any_bounded or growth < 1 else 1
        for at in range(self.n_points):
            index = self.points[at]
            bound = self.lower[index] + self.upper[index]
            value = self.coefficients[index] * growth
            value = bound if value / bound > 1 - 1e-12 else value if value / bound > 0 else 0
            self.coefficients[index] = value
            excess, total = excess + value, total + fabs(value)
        for at in range(self.n_points if total else 0):
            index = self.points[at]
            value = self.coefficients[index]
            if value * excess > 0 and fabs(excess) > 1e-13 * total:
                value = excess if fabs(excess) < fabs(value) else value
                self.coefficients[index] -= value
                excess -= value
            self.add_row(index, -self.coefficients[index])
        return self.flush_rows()

    cdef void survey(self) noexcept nogil:
        """Finds the extreme residuals, whose difference is the violation, and the intercept."""
        cdef int64_t at, index, n_free = 0
        cdef double residual, highest = -INFINITY, lowest = INFINITY, free_sum = 0, total = 0
        cdef bint rises, falls
        for at in range(self.n_points):
            index = self.points[at]
            residual = self.residuals[index]
            rises = self.coefficients[index] < self.upper[index]
            falls = self.coefficients[index] > self.lower[index]
            highest = max(highest, residual if rises else -INFINITY)
            lowest = min(lowest, residual if falls else INFINITY)
            n_free += rises & falls
            free_sum += residual if rises & falls else 0
            total += fabs(residual)
        self.highest, self.lowest, self.n_free = highest, lowest, n_free
        if not total < OVERFLOW:
            self.highest = self.lowest = self.intercept = NAN
        elif n_free:
            self.intercept = free_sum / n_free
        elif isfinite(highest - lowest):
            self.intercept = (highest + lowest) / 2
        else:
            self.intercept = UNOPPOSED if isfinite(highest) else -UNOPPOSED

    cdef void choose_members(self) noexcept nogil:
        """Marks the free points, if they fit, and the worst violators on each side."""
        cdef int64_t newcomers = max(min(self.n_points // 12, 512), <int64_t> FEWEST_NEWCOMERS)
        cdef bint keeps_free = self.n_free + 2 * FEWEST_NEWCOMERS <= LARGEST_SET
        cdef int64_t at, index, n_rising = 0, n_falling = 0, rising_quota, falling_quota
        cdef double residual, middle = (self.highest + self.lowest) / 2
        cdef Ranked *ranked = &self.ranked[0]
        cdef bint rises, falls
        for at in range(self.n_points):
            index = self.points[at]
            residual = self.residuals[index] - middle
            rises = self.coefficients[index] < self.upper[index]
            falls = self.coefficients[index] > self.lower[index]
            if rises and falls and keeps_free:
                self.chosen[index] = True
            elif rises and (not falls or residual > 0):
                ranked[n_rising] = Ranked(<float> residual, index)
                n_rising += 1
            else:
                n_falling += 1
                ranked[self.n_points - n_falling] = Ranked(<float> -residual, index)
        newcomers = min(max(newcomers, self.n_free * 3 // 4), LARGEST_SET - self.n_free)
        newcomers = newcomers if keeps_free else LARGEST_SET // 2
        rising_quota = min(n_rising, max(newcomers // 2, newcomers - n_falling))
        falling_quota = min(n_falling, newcomers - rising_quota)
        self.choose_best(ranked, n_rising, rising_quota)
        self.choose_best(ranked + self.n_points - n_falling, n_falling, falling_quota)

    cdef void choose_best(self, Ranked *items, int64_t count, int64_t wanted) noexcept nogil:
        cdef int64_t at
        keep_best(items, count, wanted)
        for at in range(wanted):
            self.chosen[items[at].index] = True

    cdef void fill_working_set(self, bint with_all) noexcept nogil:
        cdef int64_t at, index
        if not with_all:
            self.choose_members()
        self.working.begin(self.segments)
        for at in range(self.n_points):
            index = self.points[at]
            if with_all or self.chosen[index]:
                self.chosen[index] = False
                self.working.add(
                    index, self.coefficients[index], self.lower[index], self.upper[index],
                    self.residuals[index] - self.intercept,
                )
        self.working.pad()

    cdef int take_working_set(self) except -1 nogil:
        """Adopts its coefficients. Returns whether any moved."""
        cdef int64_t member, index
        cdef bint moved = False
        for member in range(self.working.size):
            index = self.working.members[member]
            moved |= self.coefficients[index] != self.working.coefficients[member]
            self.add_row(index, self.coefficients[index] - self.working.coefficients[member])
            self.coefficients[index] = self.working.coefficients[member]
        self.flush_rows()
        return moved

    cdef int64_t solve(self, double tolerance, int64_t most_steps) except -1 nogil:
        cdef int64_t n_steps = 0, allowed, taken
        cdef double goal
        cdef bint with_all = self.n_points <= SMALL_PROBLEM
        self.newton.reset()
        self.survey()
        while self.highest - self.lowest >= tolerance and n_steps < most_steps:
            self.fill_working_set(with_all)
            goal = 0 if self.working.size == self.n_points else ROUND_GOAL * (self.highest - self.lowest)
            allowed = min((3 if with_all else 30) * self.working.size, most_steps - n_steps)
            taken = self.newton.optimise(max(goal, 0.8 * tolerance), allowed)
            n_steps += taken
            self.spend(taken * (self.working.size + 100))
            if not self.take_working_set():
                break
            self.survey()
            with_all = False
        return n_steps
