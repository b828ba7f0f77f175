"""Newton jumps between bursts of SMO.

With a large C, SMO soon finds which coefficients are free and then zigzags among them for very long. A
jump goes straight to the optimum of the free ones, fixing each that meets its bound on the way. Jumps
are paid for with the work that SMO has spent without reaching a bound, so they cost little where they
do not help. Work is estimated from sizes, never timed, so that results are reproducible.
"""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t

import numpy as np

from ecgfast._core.svm.cholesky cimport Cholesky
from ecgfast._core.svm.kernel cimport SIGMOID, aligned_array, is_shifted
from ecgfast._core.svm.rows cimport add_weighted_rows
from ecgfast._core.svm.smo cimport WorkingSet


cdef enum:
    MOST_FREE = 1280

cdef double RIDGE = 2e-6  # of the kernel's size: above its float32 rounding, so the factor exists
cdef double SMO_SHARE = 0.6  # SMO work between two jumps, relative to the work of a jump
cdef double FIRST_WAIT = 3  # steps for each free point, before the first jump


@cython.final
cdef class Newton:
    """The factor is of the kernel matrix of `points`, plus `offset` everywhere and `ridge` on the diagonal.

    The offset makes it positive definite, and has no effect on steps that sum to zero.
    """

    def __init__(self, WorkingSet working):
        cdef int64_t capacity = min(working.rows.n_points, <int64_t> MOST_FREE)
        self.working, self.factor = working, Cholesky(capacity)
        self.points, self.members = np.empty((2, capacity), np.int32)
        self.member_of = np.full(working.rows.n_points, -1, np.int32)
        self.vector = aligned_array(capacity + 8, "f8")
        self.before, self.changes = aligned_array((2, working.members.shape[0]), "f8")

    cdef void reset(self) noexcept nogil:
        self.factor.clear()
        self.credit = self.debt = 0

    cdef int64_t optimise(self, double tolerance, int64_t most_steps) noexcept nogil:
        """As `WorkingSet.optimise`."""
        cdef int64_t n_steps = 0, burst, taken
        cdef double step_cycles = self.working.size + 120
        if self.working.rows.kernel.kind == SIGMOID:  # not positive definite
            return self.working.optimise(tolerance, most_steps)
        while n_steps < most_steps:
            burst = 4 + <int64_t> min(max(0, (self.price() - self.credit) / step_cycles), self.working.size)
            burst = min(burst, most_steps - n_steps)
            taken = self.working.optimise(tolerance, burst)
            n_steps += taken
            self.credit += self.working.n_inner_steps * step_cycles
            if taken < burst:
                break
            if self.credit >= self.price() and self.working.n_free >= 2:
                self.credit = self.debt = 0
                self.jump()
        return n_steps

    cdef double price(self) noexcept nogil:
        """The SMO work, in rough cycles, that pays for the next jump."""
        cdef double n_free = self.working.n_free, missing = max(0, n_free - self.factor.size)
        cdef double cycles = self.debt + n_free * ((0.15 * missing + 0.6) * n_free + 0.3 * self.working.size)
        if n_free > self.factor.capacity:
            return INFINITY
        if self.factor.size == 0:
            return max(cycles, FIRST_WAIT * (n_free + 10) * (self.working.size + 120))
        return SMO_SHARE * cycles

    cdef void choose_ridge(self, int64_t member) noexcept nogil:
        cdef const float *row = self.working.row(member)
        cdef double largest = 0
        cdef int64_t other
        for other in range(self.working.size):
            largest = max(largest, fabs(row[other]), self.working.diagonal[other])
        self.offset = 1 if is_shifted(&self.working.rows.kernel) else largest
        self.ridge = max(RIDGE * largest, 1e-12 * self.offset, 1e-300)

    cdef void drop(self, int64_t number) noexcept nogil:
        cdef int64_t at
        self.factor.remove(number)
        for at in range(number, self.factor.size):
            self.points[at], self.members[at] = self.points[at + 1], self.members[at + 1]

    cdef void match_free_points(self) noexcept nogil:
        """Updates the factor, which lasts from round to round, to hold the points that are now free."""
        cdef int64_t member, number, size
        cdef const float *row
        for member in range(self.working.size):
            if self.working.is_free(member):
                self.member_of[self.working.members[member]] = member
        for number in range(self.factor.size - 1, -1, -1):
            self.members[number] = self.member_of[self.points[number]]
            self.member_of[self.points[number]] = -1
            if self.members[number] < 0:
                self.drop(number)
        for member in range(self.working.size):
            if self.member_of[self.working.members[member]] < 0:
                continue
            self.member_of[self.working.members[member]] = -1
            row, size = self.working.row(member), self.factor.size
            if size == 0:
                self.choose_ridge(member)
            for number in range(size):
                self.vector[number] = row[self.members[number]] + self.offset
            if self.factor.append(&self.vector[0], row[member] + self.offset + self.ridge, self.ridge / 4):
                self.points[size], self.members[size] = self.working.members[member], member
            else:
                self.debt += size * size

    cdef bint step(self) noexcept nogil:
        """Moves toward the optimum of the factor's points. Returns whether a bound cut that short."""
        cdef int64_t number, member, blocker = -1, size = self.factor.size
        cdef double *direction = &self.vector[0]
        cdef double *values = &self.factor.values[0]
        cdef const double *ones = &self.factor.ones[0]
        cdef double along = 0, norm = 0, drift = 0, length = 1, room, moved
        for number in range(size):
            along, norm = along + ones[number] * values[number], norm + ones[number] * ones[number]
        along /= norm
        for number in range(size):
            values[number] -= along * ones[number]
            direction[number] = values[number]
        self.factor.solve_upper(direction)
        for number in range(size):
            drift += direction[number]
        if not isfinite(drift):
            return False
        drift /= size
        for number in range(size):
            member = self.members[number]
            direction[number] -= drift
            room = self.working.upper[member] if direction[number] > 0 else self.working.lower[member]
            room = fabs(room - self.working.coefficients[member])
            if room < length * fabs(direction[number]):
                length, blocker = room / fabs(direction[number]), number
        for number in range(size):
            member = self.members[number]
            moved = self.working.coefficients[member] + length * direction[number]
            moved = min(max(moved, self.working.lower[member]), self.working.upper[member])
            self.working.coefficients[member] = moved
            values[number] *= 1 - length
        if blocker < 0:
            return False
        member = self.members[blocker]
        self.working.coefficients[member] = (
            self.working.upper[member] if direction[blocker] > 0 else self.working.lower[member]
        )
        self.debt += 0.4 * size * size
        self.drop(blocker)
        return True

    cdef void jump(self) noexcept nogil:
        cdef int64_t number
        self.match_free_points()
        for number in range(self.working.size):
            self.before[number] = self.working.coefficients[number]
        for number in range(self.factor.size):
            self.factor.values[number] = self.working.residuals[self.members[number]]
        self.factor.solve_lower(&self.factor.values[0])
        while self.factor.size >= 2 and self.step():
            pass
        self.update_residuals()

    cdef void update_residuals(self) noexcept nogil:
        """In float64: the moves are large, and their effects nearly cancel."""
        cdef const float *rows[4]
        cdef double weights[4]
        cdef int64_t member, count = 0, width = self.working.width
        for member in range(width):
            self.changes[member] = self.working.residuals[member]
        for member in range(self.working.size):
            if self.before[member] != self.working.coefficients[member]:
                self.working.place(member, self.working.coefficients[member])
                rows[count] = self.working.row(member)
                weights[count] = self.before[member] - self.working.coefficients[member]
                count += 1
            if count == 4 or member == self.working.size - 1:
                add_weighted_rows(rows, weights, count, 0, width, &self.changes[0])
                count = 0
        for member in range(width):
            self.working.residuals[member] = <float> self.changes[member]
