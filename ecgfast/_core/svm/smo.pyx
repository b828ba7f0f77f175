"""Sequential minimal optimisation of a working set that is small enough to stay in the CPU's cache.

Coefficients are signed (label times alpha), lie between `lower` and `upper`, and sum to a constant.
A point's residual is its target less the kernel sum. At the optimum no coefficient that can rise has
a larger residual than one that can fall. Pairs are chosen by the second-order rule of Fan, Chen and
Lin (JMLR 6, 2005).
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

import numpy as np

from ecgfast._core.common.simd cimport (
    f32x8,
    f32x8_fma,
    f32x8_load,
    f32x8_max,
    f32x8_splat,
    f32x8_store,
    i32x8,
    i32x8_splat,
)
from ecgfast._core.svm.kernel cimport LANES, aligned_array, kernel_block, point_offset, whole_panels
from ecgfast._core.svm.rows cimport KernelRows, Segments
from ecgfast._core.svm.simd cimport f32_bits, f32x8_largest, f32x8_tag, i32x8_lane_numbers


cdef float BLOCKED = 1e30  # added to the residual of a point at its bound; finite, so that it can be tagged
cdef float LEAST_CURVATURE = 1e-12


cdef inline int64_t tagged_member(f32x8 best, int64_t size) noexcept nogil:
    """After an overflow the tag means nothing, but must still name a member."""
    return min(f32_bits(f32x8_largest(best)) & (LARGEST_SET - 1), size - 1)


@cython.final
cdef class WorkingSet:
    def __init__(self, KernelRows rows):
        cdef int64_t capacity = min(rows.n_points, <int64_t> LARGEST_SET)
        self.rows = rows
        self.members, self.row_of = np.empty((2, capacity), np.int32)
        self.run_starts = np.empty(capacity + 1, np.int32)
        self.coefficients, self.lower, self.upper = np.empty((3, capacity))
        self.residuals, self.diagonal = aligned_array((2, capacity), "f4")
        self.rise_penalty, self.fall_penalty = aligned_array((2, capacity), "f4")
        self.matrix = aligned_array(capacity * capacity + LANES, "f4")
        self.panels = aligned_array(capacity * rows.n_features, "f4")

    cdef void begin(self, Segments segments) noexcept nogil:
        self.segments, self.has_panels = segments, False
        self.size = self.n_rows = self.n_free = 0

    cdef void add(
        self, int32_t index, double coefficient, double lower, double upper, double residual
    ) noexcept nogil:
        """Residuals should be centred near zero, where float32 is finest."""
        cdef int64_t member = self.size
        self.size += 1
        self.members[member], self.row_of[member] = index, -1
        self.lower[member], self.upper[member] = lower, upper
        self.residuals[member], self.diagonal[member] = <float> residual, self.rows.diagonal(index)
        self.rise_penalty[member] = self.fall_penalty[member] = BLOCKED
        self.place(member, coefficient)

    cdef void pad(self) noexcept nogil:
        """Fills the last vector with points that cannot move. Call it after the last `add`."""
        cdef int64_t size = self.size
        self.width = whole_panels(size)
        while self.size < self.width:
            self.add(self.members[0], 0, 0, 0, 0)
        self.size = size
        self.find_runs()

    cdef void find_runs(self) noexcept nogil:
        cdef int64_t member
        self.n_runs = 0
        for member in range(self.size):
            if member == 0 or self.members[member] != self.members[member - 1] + 1:
                if self.members[member] % LANES:
                    self.n_runs = 0
                    return
                self.run_starts[self.n_runs] = member
                self.n_runs += 1
        self.run_starts[self.n_runs] = self.size

    cdef inline void gather(self, const float *full, float *row) noexcept nogil:
        """Picks the members' columns: by whole vectors if it can, each run covering the last one's excess."""
        cdef const int32_t *members = &self.members[0]
        cdef int64_t run, at
        if self.n_runs == 0:
            for at in range(self.width):
                row[at] = full[members[at]]
            return
        f32x8_store(row + self.width - LANES, f32x8_splat(0))
        for run in range(self.n_runs):
            for at in range(self.run_starts[run], self.run_starts[run + 1], 8):
                f32x8_store(row + at, f32x8_load(full + members[at]))

    cdef inline void place(self, int64_t member, double coefficient) noexcept nogil:
        self.n_free -= self.is_free(member)
        self.coefficients[member] = coefficient
        self.rise_penalty[member] = 0 if coefficient < self.upper[member] else BLOCKED
        self.fall_penalty[member] = 0 if coefficient > self.lower[member] else BLOCKED
        self.n_free += self.is_free(member)

    cdef void pack_panels(self) noexcept nogil:
        cdef int64_t member, at, n_features = self.rows.n_features
        cdef const float *source
        cdef float *target
        for member in range(self.width):
            source = self.rows.point(self.members[member])
            target = &self.panels[point_offset(member, n_features)]
            for at in range(0, n_features * LANES, 8):
                target[at] = source[at]
        self.has_panels = True

    cdef const float *row(self, int64_t member) noexcept nogil:
        """Kernel values within the set. A missing full row is left to be computed later, in a batch."""
        cdef const int32_t *members = &self.members[0]
        cdef const float *point
        cdef float *full
        cdef float *row
        if self.row_of[member] >= 0:
            return &self.matrix[self.row_of[member] * self.width]
        row = &self.matrix[self.n_rows * self.width]
        self.row_of[member] = self.n_rows
        self.n_rows += 1
        if self.rows.is_cheap(members[member], self.segments):
            self.rows.fetch(members + member, 1, self.segments, &full)
            self.gather(full, row)
        else:
            if not self.has_panels:
                self.pack_panels()
            point = self.rows.point(members[member])
            kernel_block(
                &self.rows.kernel, self.rows.n_features, &point, 1, &self.panels[0], self.width, &row
            )
        return row

    cdef inline int64_t shift_residuals(
        self, float step, const float *rising, const float *falling
    ) noexcept nogil:
        """Applies a step, and returns the member with the largest residual of those that can rise."""
        cdef float *residuals = &self.residuals[0]
        cdef const float *penalty = &self.rise_penalty[0]
        cdef f32x8 steps = f32x8_splat(step), best = f32x8_splat(-2 * BLOCKED), residual
        cdef i32x8 index = i32x8_lane_numbers(), kept = i32x8_splat(-LARGEST_SET)
        cdef int64_t at
        for at in range(0, self.width, 8):
            residual = f32x8_load(falling + at) - f32x8_load(rising + at)
            residual = f32x8_fma(steps, residual, f32x8_load(residuals + at))
            f32x8_store(residuals + at, residual)
            best = f32x8_max(f32x8_tag(residual - f32x8_load(penalty + at), kept, index), best)
            index = index + i32x8_splat(LANES)
        return tagged_member(best, self.size)

    cdef inline int64_t best_partner(self, int64_t rising, const float *row, float *gap) noexcept nogil:
        """The member whose fall gains most. `gap` gets the largest violation."""
        cdef const float *residuals = &self.residuals[0]
        cdef const float *penalty = &self.fall_penalty[0]
        cdef const float *diagonal = &self.diagonal[0]
        cdef f32x8 top = f32x8_splat(residuals[rising] - self.rise_penalty[rising])
        cdef f32x8 own = f32x8_splat(diagonal[rising]), least = f32x8_splat(LEAST_CURVATURE)
        cdef f32x8 zero = f32x8_splat(0), best = zero, widest = zero, slope, curvature
        cdef i32x8 index = i32x8_lane_numbers(), kept = i32x8_splat(-LARGEST_SET)
        cdef int64_t at
        for at in range(0, self.width, 8):
            slope = f32x8_max(top - f32x8_load(residuals + at) - f32x8_load(penalty + at), zero)
            curvature = f32x8_fma(f32x8_splat(-2), f32x8_load(row + at), own + f32x8_load(diagonal + at))
            best = f32x8_max(f32x8_tag(slope * slope / f32x8_max(curvature, least), kept, index), best)
            widest = f32x8_max(slope, widest)
            index = index + i32x8_splat(LANES)
        gap[0] = f32x8_largest(widest)
        return tagged_member(best, self.size)

    cdef int64_t optimise(self, double tolerance, int64_t most_steps) noexcept nogil:
        """Steps until no violation exceeds `tolerance`. Returns the number of steps."""
        cdef int64_t rising, falling, n_steps
        cdef const float *rising_row
        cdef double slope, curvature, step, headroom, footroom, risen, fallen
        cdef float gap
        self.n_inner_steps = 0
        rising = self.shift_residuals(0, &self.diagonal[0], &self.diagonal[0])
        for n_steps in range(most_steps):
            rising_row = self.row(rising)
            falling = self.best_partner(rising, rising_row, &gap)
            slope = self.residuals[rising] - self.residuals[falling]
            if not (gap > tolerance and slope > 0):
                return n_steps
            curvature = <double> self.diagonal[rising] + self.diagonal[falling] - 2.0 * rising_row[falling]
            headroom = self.upper[rising] - self.coefficients[rising]
            footroom = self.coefficients[falling] - self.lower[falling]
            step = min(slope / max(curvature, LEAST_CURVATURE), headroom, footroom)
            self.n_inner_steps += step < min(headroom, footroom)
            risen = self.upper[rising] if step == headroom else self.coefficients[rising] + step
            fallen = self.lower[falling] if step == footroom else self.coefficients[falling] - step
            self.place(rising, risen)
            self.place(falling, fallen)
            rising = self.shift_residuals(<float> step, rising_row, self.row(falling))
        return most_steps
