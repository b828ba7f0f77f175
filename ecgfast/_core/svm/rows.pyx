"""A bounded cache of float32 kernel rows.

The points are cut into segments (one class, or one class in one fold), each a whole number of panels.
A row spans all points but is computed a segment at a time, so all machines, folds and values of C
share it, and none pays for columns that it does not use.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

import numpy as np

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_store
from ecgfast._core.svm.kernel cimport (
    LANES,
    Kernel,
    is_shifted,
    kernel_block,
    kernel_of_measures,
    point_offset,
)
from ecgfast._core.svm.simd cimport f64x4_add_product, f64x4_widen

FEWEST_ROWS = BATCH


cdef void add_weighted_rows(
    const float **rows, const double *weights, int64_t count, int64_t start, int64_t stop, double *totals
) noexcept nogil:
    """Adds to `totals[start:stop]`, four rows at a time. The bounds are multiples of LANES."""
    cdef f64x4 w0, w1, w2, w3, total
    cdef const float *row0
    cdef const float *row1
    cdef const float *row2
    cdef const float *row3
    cdef int64_t first, at, last = count - 1
    for first in range(0, count, 4):
        row0, w0 = rows[first], f64x4_splat(weights[first])
        row1, w1 = rows[min(first + 1, last)], f64x4_splat(weights[first + 1] if first + 1 < count else 0)
        row2, w2 = rows[min(first + 2, last)], f64x4_splat(weights[first + 2] if first + 2 < count else 0)
        row3, w3 = rows[min(first + 3, last)], f64x4_splat(weights[first + 3] if first + 3 < count else 0)
        for at in range(start, stop, 4):
            total = f64x4_add_product(f64x4_load(totals + at), w0, f64x4_widen(row0 + at))
            total = f64x4_add_product(total, w1, f64x4_widen(row1 + at))
            total = f64x4_add_product(total, w2, f64x4_widen(row2 + at))
            f64x4_store(totals + at, f64x4_add_product(total, w3, f64x4_widen(row3 + at)))


@cython.final
cdef class KernelRows:
    """Rows of one set of points, kept in `storage`. For one thread at a time.

    `measures`, if given, holds the measure from every point that is trained on to all points.
    """

    def __init__(
        self, const float[:, :, ::1] panels, const int64_t[::1] starts, float[::1] storage,
        const float[:, ::1] measures=None,
    ):
        self.panels, self.starts, self.storage, self.measures = panels, starts, storage, measures
        self.has_measures = measures is not None
        self.n_points, self.n_features = panels.shape[0] * LANES, panels.shape[1]
        self.n_segments = starts.shape[0] - 1
        self.n_slots = min(storage.shape[0] // self.n_points, self.n_points)
        if self.n_slots < min(<int64_t> BATCH, self.n_points):
            raise ValueError("the storage is too small for one batch of rows")
        self.slot_of = np.full(self.n_points, -1, np.int32)
        self.owner = np.empty(self.n_slots, np.int32)
        self.last_use = np.empty(self.n_slots, np.int64)
        self.filled = np.empty((self.n_slots, self.n_segments), np.uint8)
        self.diagonals = np.empty(self.n_points, np.float32)
        self.has_diagonal = np.zeros(self.n_points, np.uint8)

    def use_kernel(self, int kind, int degree, float gamma, float coef0):
        """Forgets the rows, unless the kernel is the same."""
        cdef Kernel old = self.kernel
        if kind == old.kind and degree == old.degree and gamma == old.gamma and coef0 == old.coef0:
            return
        self.kernel = Kernel(kind, degree, gamma, coef0)
        self.n_used = 0
        self.slot_of[:] = -1
        self.has_diagonal[:] = False

    cdef const float *point(self, int64_t index) noexcept nogil:
        return &self.panels[0, 0, 0] + point_offset(index, self.n_features)

    cdef float diagonal(self, int64_t index) noexcept nogil:
        cdef float values[LANES]
        cdef float *row = values
        cdef const float *point = self.point(index)
        cdef int64_t lane = index % LANES
        if is_shifted(&self.kernel):
            return 0
        if not self.has_diagonal[index]:
            if self.has_measures:
                kernel_of_measures(&self.kernel, &self.measures[index, index - lane], LANES, row)
            else:
                kernel_block(&self.kernel, self.n_features, &point, 1, point - lane, LANES, &row)
            self.diagonals[index], self.has_diagonal[index] = values[lane], True
        return self.diagonals[index]

    cdef bint is_cheap(self, int32_t index, Segments segments) noexcept nogil:
        """Whether the row can be had without going back to the features."""
        cdef int64_t at, slot = self.slot_of[index]
        if self.has_measures or slot < 0:
            return self.has_measures
        for at in range(segments.count):
            if not self.filled[slot, segments.numbers[at]]:
                return False
        return True

    cdef int64_t claim_slot(self, int32_t index) noexcept nogil:
        """Evicts the staler of two random rows: strict recency would miss every time on a long cycle."""
        cdef int64_t slot = self.n_used, rival
        if slot < self.n_slots:
            self.n_used += 1
        else:
            while True:
                self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
                slot = <int64_t> (self.random_state >> 40) % self.n_slots
                rival = <int64_t> (self.random_state >> 16) % self.n_slots
                slot = rival if self.last_use[rival] < self.last_use[slot] else slot
                if self.last_use[slot] < self.clock:
                    break
            self.slot_of[self.owner[slot]] = -1
        self.slot_of[index], self.owner[slot] = slot, index
        memset(&self.filled[slot, 0], 0, self.n_segments)
        return slot

    cdef int64_t run_end(self, Segments segments, int64_t first) noexcept nogil:
        """Where the run of adjacent segments that begins at `first` ends."""
        cdef int64_t end = first + 1
        while end < segments.count and segments.numbers[end] == segments.numbers[end - 1] + 1:
            end += 1
        return end

    cdef void fill_run(
        self, const int32_t *indices, int64_t count, int64_t first, int64_t last
    ) noexcept nogil:
        """Fills the segments `first` to `last`, in stretches that the same rows lack."""
        cdef uint64_t lacking, lacking_before = 0  # a bit for each row
        cdef int64_t segment, at, start = 0
        cdef uint8_t *filled
        for segment in range(first, last + 2):
            lacking = 0
            for at in range(count if segment <= last else 0):
                filled = &self.filled[self.slot_of[indices[at]], segment]
                lacking |= <uint64_t> (filled[0] == 0) << at
                filled[0] = True
            if lacking != lacking_before:
                if lacking_before and start < self.starts[segment]:
                    self.fill_stretch(indices, count, lacking_before, start, self.starts[segment] - start)
                lacking_before, start = lacking, self.starts[segment]

    cdef void fill_stretch(
        self, const int32_t *indices, int64_t count, uint64_t lacking, int64_t start, int64_t width
    ) noexcept nogil:
        cdef const float *points[BATCH]
        cdef float *targets[BATCH]
        cdef int64_t at, missing = 0
        for at in range(count):
            if lacking >> at & 1:
                targets[missing] = &self.storage[self.slot_of[indices[at]] * self.n_points + start]
                if self.has_measures:
                    kernel_of_measures(&self.kernel, &self.measures[indices[at], start], width, targets[0])
                else:
                    points[missing] = self.point(indices[at])
                    missing += 1
        if missing:
            kernel_block(&self.kernel, self.n_features, points, missing, self.point(start), width, targets)

    cdef void fetch(
        self, const int32_t *indices, int64_t count, Segments segments, float **rows
    ) noexcept nogil:
        """Points `rows` at up to BATCH rows, which are valid on `segments` until the next fetch."""
        cdef int64_t at, slot, end, first = 0
        self.clock += 1
        for at in range(count):
            if self.slot_of[indices[at]] >= 0:
                self.last_use[self.slot_of[indices[at]]] = self.clock
        for at in range(count):
            slot = self.slot_of[indices[at]]
            if slot < 0:
                slot = self.claim_slot(indices[at])
                self.last_use[slot] = self.clock
            rows[at] = &self.storage[slot * self.n_points]
        while first < segments.count:
            end = self.run_end(segments, first)
            self.fill_run(indices, count, segments.numbers[first], segments.numbers[end - 1])
            first = end

    cdef void add_rows(
        self, const int32_t *indices, const double *weights, int64_t count, Segments segments, double *totals
    ) noexcept nogil:
        """Adds up to BATCH weighted rows to `totals`, on the columns of `segments`."""
        cdef float *rows[BATCH]
        cdef int64_t end, first = 0
        self.fetch(indices, count, segments, rows)
        while first < segments.count:
            end = self.run_end(segments, first)
            add_weighted_rows(
                <const float **> rows, weights, count, self.starts[segments.numbers[first]],
                self.starts[segments.numbers[end - 1] + 1], totals,
            )
            first = end
