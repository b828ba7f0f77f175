"""The SVM dual, solved in rounds: the decomposition method of SVMlight (Joachims, 1999).

A round shrinks the problem to the free coefficients and the worst violators, optimises those in
float32 (smo.pxd, helped by newton.pxd), and then brings every residual up to date in float64, in
batches of kernel rows (rows.pxd). Convergence is judged on those residuals, by libsvm's rule. Late rounds
keep the last working set, and only add to it.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy, memset

from ecgfast._core.svm.kernel cimport LANES, as_kernel
from ecgfast._core.svm.memory cimport reserve
from ecgfast._core.svm.newton cimport STEP_OVERHEAD, Newton, factor_floats, new_newton, optimise, reset_newton
from ecgfast._core.svm.rows cimport BATCH, RowCache, Segments, add_rows, new_cache, self_kernel, use_kernel
from ecgfast._core.svm.smo cimport (
    LARGEST_SET,
    WorkingSet,
    add_member,
    clear_members,
    matrix_floats,
    new_working_set,
    pad_members,
)

FEWEST_ROWS = BATCH


cdef enum:
    POLL_WORK = 1 << 25  # kernel values between two looks at signals and at the stop flag
    SMALL_PROBLEM = 512  # points; up to here the first round takes them all
    STEADY_PROBLEM = 1024  # points; up to here a cold fit never grows a set, so archives keep their bytes
    # Violators that join a round. Each that moves costs a row, and most of a large batch move back later.
    FEWEST_NEWCOMERS = 64
    MOST_NEWCOMERS = 512  # unless many points are free
    POINTS_PER_NEWCOMER = 12
    MEMBERS_PER_FREE = 3  # a set with more is mostly idle, and is chosen anew
    # Steps for each member before a round ends. A round of all points soon gives way to a smaller one.
    STEPS_WITH_ALL = 3
    STEPS_WITH_SOME = 30

cdef double ROUND_GOAL = 0.2  # of the violation; more precision is wasted while points outside still violate
cdef double GROWN_GOAL = 0.03  # likewise, once so few violate that the last set can just take them in
cdef double MOST_GROWTH = 0.4  # of a set, in one round; with more newcomers a new set is smaller and better
cdef double NEARLY = 0.1  # of the violation: a point this near to violating joins a growing set too
cdef double LAST_GOAL = 0.8  # of the tolerance, which leaves room for the rounding of float32
cdef double OVERFLOW = 1e28  # SMO needs residuals and kernel values well below its penalty
cdef double UNOPPOSED = 1e6  # the margin of a machine that saw only one side
cdef double NEAR_BOUND = 0.999  # of its bound: a coefficient of a start that the bound was holding back
cdef double AT_BOUND = 1 - 1e-6  # likewise, but for the rounding of a start that was kept in float32
cdef double BALANCED = 1e-13  # of the coefficients' size: a sum that is zero but for rounding


cdef struct Ranked:
    float score
    int32_t index


cdef void keep_best(Ranked *items, int64_t count, int64_t wanted) noexcept nogil:
    """Hoare's quickselect. IN OUT `items[count]`: the `wanted` highest scores move to the front."""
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


def scratch_floats(int64_t n_points):
    """What a solver takes of its `storage` before the rows. Fresh pages would cost a tenth of a small fit."""
    return matrix_floats(n_points) + factor_floats(n_points)


@cython.final
cdef class Solver:
    """Trains machines on one set of points, and keeps their kernel rows. For one thread at a time.

    IN `panels[points / LANES, features, LANES]`, cut into segments at `starts[segments + 1]`.
    IN `weights[points]`: multiplies a point's cost; zero for padding.
    IN `margins[points]`: a point's target, without the sign of its side.
    IN `measures[trained points, points]`, or None: as `fill_measures` gives them.
    IN `stop[1]`: setting it from another thread raises InterruptedError.
    `storage` is scratch: `scratch_floats(points)`, and room for at least FEWEST_ROWS rows.
    """

    cdef list owner
    cdef RowCache rows
    cdef WorkingSet working
    cdef Newton newton
    cdef const double *weights
    cdef const double *margins
    cdef const uint8_t *stop
    # By point.
    cdef double *coefficients
    cdef double *lower
    cdef double *upper
    cdef double *residuals
    cdef uint8_t *chosen
    cdef float *last_move  # the round
    cdef Ranked *ranked
    # The machine in training.
    cdef int32_t *points
    cdef int32_t *segment_numbers
    cdef Segments segments
    cdef int64_t n_points, n_free, n_rounds
    cdef bint is_warm
    cdef double highest, lowest, intercept
    # Rows that wait to be added to the residuals.
    cdef int32_t batch[BATCH]
    cdef double batch_weights[BATCH]
    cdef int64_t n_batched, work

    def __init__(
        self, const float[:, :, ::1] panels, const int64_t[::1] starts, const double[::1] weights,
        const double[::1] margins, const float[:, ::1] measures, float[::1] storage, const uint8_t[::1] stop,
    ):
        cdef int64_t size = panels.shape[0] * LANES, n_scratch = scratch_floats(size)
        self.owner = [panels, starts, weights, margins, storage, stop]
        self.weights, self.margins, self.stop = &weights[0], &margins[0], &stop[0]
        self.rows.panels, self.rows.starts = &panels[0, 0, 0], &starts[0]
        self.rows.n_points, self.rows.n_features = size, panels.shape[1]
        self.rows.n_segments = starts.shape[0] - 1
        if measures is not None:
            self.owner.append(measures)
            self.rows.measures = &measures[0, 0]
        new_cache(&self.rows, self.owner, storage.shape[0] - n_scratch)
        self.rows.storage = &storage[n_scratch]
        new_working_set(&self.working, self.owner, &self.rows, &storage[0])
        new_newton(&self.newton, self.owner, &self.working, &storage[matrix_floats(size)])
        self.points = <int32_t *> reserve(self.owner, size, sizeof(int32_t))
        self.segment_numbers = <int32_t *> reserve(self.owner, self.rows.n_segments, sizeof(int32_t))
        self.lower = <double *> reserve(self.owner, size, sizeof(double))
        self.upper = <double *> reserve(self.owner, size, sizeof(double))
        self.residuals = <double *> reserve(self.owner, size, sizeof(double))
        memset(self.residuals, 0, size * sizeof(double))
        self.chosen = <uint8_t *> memset(reserve(self.owner, size, 1), 0, size)
        self.last_move = <float *> reserve(self.owner, size, sizeof(float))
        self.ranked = <Ranked *> reserve(self.owner, size, sizeof(Ranked))

    def edit_distances(self, const float[:, :, ::1] panels, int64_t n_added):
        """Before any training, and for the RBF kernel only: changes the features that distances count.

        IN `panels[points / LANES, changed features, LANES]`: `n_added` to add, then those to take away.
        """
        self.owner.append(panels)
        self.rows.edits.panels = &panels[0, 0, 0]
        self.rows.edits.n_features, self.rows.edits.n_added = panels.shape[1], n_added

    def train(
        self, kernel, const double[:, ::1] costs, double tolerance, int64_t most_steps, double growth,
        double[:, ::1] coefficients, double[::1] intercepts, int64_t[::1] steps,
    ):
        """Trains a machine for each row of `costs`; returns False if any stopped short of `tolerance`.

        IN `costs[machines, segments]`: C, negative on the negative side and zero for no part.
        IN OUT `coefficients[machines, points]`: zeros, or a start, found when C was `growth` times less.
        OUT `intercepts[machines]`, NaN if the kernel overflowed, and `steps[machines]`.
        """
        cdef int64_t machine
        cdef bint converged = True
        use_kernel(&self.rows, as_kernel(kernel))
        with nogil:
            for machine in range(costs.shape[0]):
                self.coefficients = &coefficients[machine, 0]
                self.pose(&costs[machine, 0])
                self.start_from(growth)
                steps[machine] = self.solve(tolerance, most_steps)
                intercepts[machine] = self.intercept
                converged &= self.highest - self.lowest < tolerance
        return converged

    def resume(
        self, kernel, const double[::1] costs, double tolerance, int64_t most_steps, double[::1] coefficients,
        double[::1] residuals,
    ):
        """Carries on with one machine, of which these points may be only a part.

        IN `costs[segments]`. IN OUT `coefficients[points]`, which keep their sum, and `residuals[points]`.
        Returns the steps taken, or -1 if the kernel overflowed.
        """
        cdef int64_t at, index, steps
        use_kernel(&self.rows, as_kernel(kernel))
        with nogil:
            self.coefficients = &coefficients[0]
            self.pose(&costs[0])
            for at in range(self.n_points):
                index = self.points[at]
                self.residuals[index] = NAN if isnan(self.residuals[index]) else residuals[index]
            steps = self.solve(tolerance, most_steps)
            memcpy(&residuals[0], self.residuals, self.rows.n_points * sizeof(double))
        return -1 if isnan(self.intercept) else steps

    def make_feasible(self, kernel, const double[::1] costs, double growth, double[::1] coefficients):
        """Fits a start to the bounds of one machine, as `train` does. IN OUT `coefficients[points]`."""
        use_kernel(&self.rows, as_kernel(kernel))
        with nogil:
            self.coefficients = &coefficients[0]
            self.pose(&costs[0])
            self.repair_start(growth)

    def evaluate(
        self, kernel, const double[:, ::1] coefficients, const double[::1] intercepts,
        const int32_t[::1] segments, const int64_t[::1] points, double[:, ::1] margins,
    ):
        """The values of trained machines at some of the points, which lie in the rising `segments`.

        IN `coefficients[machines, all points]`, `intercepts[machines]`. OUT `margins[machines, points]`.
        """
        cdef int64_t machine, at
        use_kernel(&self.rows, as_kernel(kernel))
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
        """Counts work, and now and then lets Ctrl-C or the stop flag end the fit."""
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
        self.batch[self.n_batched], self.batch_weights[self.n_batched] = index, weight
        self.n_batched += weight != 0
        if self.n_batched == BATCH:
            self.flush_rows()
        return 0

    cdef int flush_rows(self) except -1 nogil:
        cdef int64_t count = self.n_batched
        self.n_batched = 0
        add_rows(&self.rows, self.batch, self.batch_weights, count, self.segments, self.residuals)
        return self.spend(count * self.rows.n_points)

    cdef inline double target(self, int64_t index) noexcept nogil:
        return self.margins[index] if self.upper[index] > 0 else -self.margins[index]

    cdef void pose(self, const double *costs) noexcept nogil:
        """Lists the points and bounds of a machine. IN `costs[segments]`."""
        cdef bint overflows
        cdef int64_t segment, index
        cdef double bound
        self.n_points, self.n_rounds, self.segments = 0, 0, Segments(self.segment_numbers, 0)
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
                overflows = not self_kernel(&self.rows, index) < OVERFLOW
                self.residuals[index] = NAN if overflows else self.target(index)
                self.points[self.n_points], self.last_move[index] = index, 0
                self.n_points += 1

    cdef bint repair_start(self, double growth) noexcept nogil:
        """Makes the given coefficients feasible. Returns whether any was not zero."""
        cdef int64_t at, index
        cdef double value, bound, excess = 0, total = 0
        cdef bint any_bounded = False
        for at in range(self.n_points):
            index = self.points[at]
            bound = self.lower[index] + self.upper[index]
            any_bounded |= self.coefficients[index] * growth / bound > NEAR_BOUND
        # A solution that touches no bound does not change as C grows.
        growth = growth if any_bounded or growth < 1 else 1
        for at in range(self.n_points):
            index = self.points[at]
            bound = self.lower[index] + self.upper[index]
            value = self.coefficients[index] * growth
            value = bound if value / bound > AT_BOUND else value if value / bound > 0 else 0
            self.coefficients[index] = value
            excess, total = excess + value, total + fabs(value)
        for at in range(self.n_points if total else 0):
            index = self.points[at]
            value = self.coefficients[index]
            if value * excess > 0 and fabs(excess) > BALANCED * total:
                value = excess if fabs(excess) < fabs(value) else value
                self.coefficients[index] -= value
                excess -= value
        return total > 0

    cdef int start_from(self, double growth) except -1 nogil:
        """Sets the residuals to match the given coefficients."""
        cdef int64_t at
        self.is_warm = self.repair_start(growth)
        for at in range(self.n_points if self.is_warm else 0):
            self.add_row(self.points[at], -self.coefficients[self.points[at]])
        return self.flush_rows()

    cdef void survey(self) noexcept nogil:
        """Finds the extreme residuals, whose difference is the violation, and the intercept."""
        cdef int64_t at, index, n_free = 0
        cdef double residual, highest = -INFINITY, lowest = INFINITY, free_sum = 0, total = 0
        cdef double[2] barrier = [INFINITY, 0]  # looked up, since branches here cannot be predicted
        cdef bint rises, falls
        for at in range(self.n_points):
            index = self.points[at]
            residual = self.residuals[index]
            rises = self.coefficients[index] < self.upper[index]
            falls = self.coefficients[index] > self.lower[index]
            highest = max(highest, residual - barrier[rises])
            lowest = min(lowest, residual + barrier[falls])
            n_free += rises & falls
            free_sum += residual * (rises & falls)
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
        """Marks the free points, or as many as fit, and the worst violators on each side."""
        cdef int64_t newcomers = min(self.n_points // POINTS_PER_NEWCOMER, <int64_t> MOST_NEWCOMERS)
        cdef bint keeps_free = self.n_free + 2 * FEWEST_NEWCOMERS <= LARGEST_SET
        cdef int64_t at, index, n_rising = 0, n_falling = 0, rising_quota, falling_quota
        cdef double residual, middle = (self.highest + self.lowest) / 2
        cdef Ranked *ranked = self.ranked
        cdef int64_t rises, falls, stays, upward, slot
        if not keeps_free:
            self.choose_restless()
        for at in range(self.n_points):
            index = self.points[at]
            residual = self.residuals[index] - middle
            rises = self.coefficients[index] < self.upper[index]
            falls = self.coefficients[index] > self.lower[index]
            stays = self.chosen[index] | (rises & falls & keeps_free)
            upward = rises & ((falls == 0) | (residual > 0))
            self.chosen[index] = stays
            # Without a branch: rising points fill the list from the front, and falling ones from the back.
            slot = upward * n_rising + (1 - upward) * (self.n_points - 1 - n_falling)
            ranked[slot] = Ranked(<float> (residual * (2 * upward - 1)), index)
            n_rising, n_falling = n_rising + (upward > stays), n_falling + 1 - (upward | stays)
        newcomers = max(newcomers, <int64_t> FEWEST_NEWCOMERS, self.n_free * 3 // 4)
        newcomers = min(newcomers, LARGEST_SET - self.n_free)
        newcomers = newcomers if keeps_free else LARGEST_SET // 2
        rising_quota = min(n_rising, max(newcomers // 2, newcomers - n_falling))
        falling_quota = min(n_falling, newcomers - rising_quota)
        self.choose_best(ranked, n_rising, rising_quota)
        self.choose_best(ranked + self.n_points - n_falling, n_falling, falling_quota)

    cdef void choose_restless(self) noexcept nogil:
        """Marks the free points that moved last. Without them, rounds would undo each other's work."""
        cdef int64_t at, index, count = 0
        for at in range(self.n_points):
            index = self.points[at]
            self.ranked[count] = Ranked(self.last_move[index], index)
            count += self.lower[index] < self.coefficients[index] < self.upper[index]
        self.choose_best(self.ranked, count, min(count, <int64_t> LARGEST_SET // 2))

    cdef void choose_best(self, Ranked *items, int64_t count, int64_t wanted) noexcept nogil:
        cdef int64_t at
        keep_best(items, count, wanted)
        for at in range(wanted):
            self.chosen[items[at].index] = True

    cdef void fill_working_set(self, bint with_all) noexcept nogil:
        cdef int64_t at, index, count = 0
        if not with_all:
            self.choose_members()
        clear_members(&self.working, self.segments)
        for at in range(self.n_points):
            index = self.points[at]
            self.ranked[count].index = index
            count += with_all | self.chosen[index]
            self.chosen[index] = False
        for at in range(count):
            self.enlist(self.ranked[at].index)
        pad_members(&self.working)

    cdef bint grow_working_set(self) noexcept nogil:
        """Adds the violators to the last set, which keeps its kernel values. False if a new one is due."""
        cdef int64_t at, index, count = 0, size = self.working.size
        cdef double pull, slack = NEARLY * min(self.highest - self.lowest, 1.0)
        cdef bint rises, falls
        for at in range(size):
            self.chosen[self.working.members[at]] = True
        for at in range(self.n_points):
            index = self.points[at]
            pull = self.residuals[index] - self.intercept
            rises = (self.coefficients[index] < self.upper[index]) & (pull > -slack)
            falls = (self.coefficients[index] > self.lower[index]) & (pull < slack)
            self.ranked[count].index = index
            count += (rises | falls) & (self.chosen[index] == 0)
            self.chosen[index] = False
        if count > min(MOST_GROWTH * size, self.working.stride - size):
            return False
        if size > MEMBERS_PER_FREE * self.n_free + 2 * FEWEST_NEWCOMERS:
            return False
        for at in range(size):
            self.working.residuals[at] = <float> (self.residuals[self.working.members[at]] - self.intercept)
        for at in range(count):
            self.enlist(self.ranked[at].index)
        pad_members(&self.working)
        return True

    cdef inline void enlist(self, int32_t index) noexcept nogil:
        add_member(
            &self.working, index, self.coefficients[index], self.lower[index], self.upper[index],
            self.residuals[index] - self.intercept,
        )

    cdef int take_working_set(self) except -1 nogil:
        """Adopts its coefficients. Returns whether any moved."""
        cdef int64_t member, index
        cdef bint moves, moved = False
        self.n_rounds += 1
        for member in range(self.working.size):
            index = self.working.members[member]
            moves = self.coefficients[index] != self.working.coefficients[member]
            moved |= moves
            self.last_move[index] = max(self.last_move[index], <float> (moves * self.n_rounds))
            self.add_row(index, self.coefficients[index] - self.working.coefficients[member])
            self.coefficients[index] = self.working.coefficients[member]
        self.flush_rows()
        return moved

    cdef int64_t solve(self, double tolerance, int64_t most_steps) except -1 nogil:
        """Runs rounds until the violation is below `tolerance`. Returns the number of SMO steps."""
        cdef int64_t n_steps = 0, allowed, taken
        cdef double goal
        cdef bint with_all = self.n_points <= SMALL_PROBLEM, grown
        cdef bint may_grow = self.is_warm or self.n_points > STEADY_PROBLEM
        reset_newton(&self.newton)
        self.survey()
        while self.highest - self.lowest >= tolerance and n_steps < most_steps:
            grown = n_steps and may_grow and self.grow_working_set()
            if not grown:
                self.fill_working_set(with_all)
            goal = (GROWN_GOAL if grown else ROUND_GOAL) * (self.highest - self.lowest)
            goal = 0 if self.working.size == self.n_points else goal
            allowed = (STEPS_WITH_ALL if with_all else STEPS_WITH_SOME) * self.working.size
            allowed = min(allowed, most_steps - n_steps)
            taken = optimise(&self.newton, max(goal, LAST_GOAL * tolerance), allowed)
            n_steps += taken
            self.spend(taken * (self.working.size + STEP_OVERHEAD))
            if not self.take_working_set():
                break
            self.survey()
            with_all = False
        return n_steps
