"""Batched SVM prediction: select and scale the features, sum over the support vectors, and vote.

The decision function and the one-against-one vote are libsvm's. Sums are in float64, in a fixed order.
"""

from libc.math cimport isfinite
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_sum, f64x4_widen
from ecgfast._core.svm.kernel cimport LANES, Kernel, as_kernel, kernel_block, point_offset
from ecgfast._core.svm.simd cimport f64x4_add_product


cdef enum:
    # A tile of kernel values takes 16 kB, and so stays in the first-level cache.
    TILE_ROWS = 16
    TILE_COLUMNS = 256
    NO_MEMORY = -1


cdef bint scale_row(
    const Machines *machines, const void *rows, bint single_precision, int64_t row, float *point
) noexcept nogil:
    """OUT `point[n_features * LANES]`, every LANES-th: a row, scaled. False if it is not finite."""
    cdef int64_t feature, at
    cdef double value
    cdef bint finite = True
    for feature in range(machines.n_features):
        at = row * machines.n_inputs + machines.columns[feature]
        value = (<const float *> rows)[at] if single_precision else (<const double *> rows)[at]
        finite &= isfinite(value) != 0
        point[feature * LANES] = <float> ((value - machines.centre[feature]) * machines.factor[feature])
    return finite


cdef inline void add_weighted_sums(
    float **values, int64_t n_points, const double *weights, int64_t count, double *totals, int64_t stride
) noexcept nogil:
    """Adds each point's weighted sum to its total: four points at a time, whose sums run side by side.

    IN `values[n_points][count]`, `weights[count]`. IN OUT `totals[n_points * stride]`.
    """
    cdef f64x4 a, b, c, d, weight
    cdef double sums[4]
    cdef int64_t first, at, last = n_points - 1
    for first in range(0, n_points, 4):
        a = b = c = d = f64x4_splat(0)
        for at in range(0, count, 4):
            weight = f64x4_load(weights + at)
            a = f64x4_add_product(a, weight, f64x4_widen(values[first] + at))
            b = f64x4_add_product(b, weight, f64x4_widen(values[min(first + 1, last)] + at))
            c = f64x4_add_product(c, weight, f64x4_widen(values[min(first + 2, last)] + at))
            d = f64x4_add_product(d, weight, f64x4_widen(values[min(first + 3, last)] + at))
        sums[0], sums[1], sums[2], sums[3] = f64x4_sum(a), f64x4_sum(b), f64x4_sum(c), f64x4_sum(d)
        for at in range(min(4, n_points - first)):
            totals[(first + at) * stride] += sums[at]


cdef void add_group(
    const Machines *machines, int64_t group, const float **points, int64_t n_points, float **values,
    double *margins,
) noexcept nogil:
    """Adds one group of support vectors. IN `points[n_points]`. IN OUT `margins[n_points][n_machines]`.

    `values[n_points][TILE_COLUMNS]` is scratch.
    """
    cdef int64_t start = machines.group_starts[group], count, slot
    cdef int64_t stop = machines.group_starts[group + 1], n_vectors = machines.group_starts[machines.n_groups]
    while start < stop:
        count = min(<int64_t> TILE_COLUMNS, stop - start)
        kernel_block(
            &machines.kernel, machines.n_features, points, n_points,
            machines.panels + start * machines.n_features, count, values,
        )
        for slot in range(machines.width):
            add_weighted_sums(
                values, n_points, machines.coefficients + slot * n_vectors + start, count,
                margins + machines.group_machines[group * machines.width + slot], machines.n_machines,
            )
        start += count


cdef int64_t svm_margins(
    const Machines *machines, const void *rows, bint single_precision, int64_t n_rows, double *margins
) noexcept nogil:
    """IN `rows[n_rows][n_inputs]`, floats or doubles. OUT `margins[n_rows][n_machines]`.

    Returns `n_rows`, or the first row with a kept feature that is not finite, or -1 without memory.
    """
    cdef float *scratch = <float *> malloc(TILE_ROWS * (TILE_COLUMNS + machines.n_features) * sizeof(float))
    cdef float *points[TILE_ROWS]
    cdef float *values[TILE_ROWS]
    cdef int64_t first = 0, count, row, machine, group
    if scratch == NULL:
        return NO_MEMORY
    for row in range(TILE_ROWS):
        values[row] = scratch + row * TILE_COLUMNS
        points[row] = scratch + TILE_ROWS * TILE_COLUMNS + point_offset(row, machines.n_features)
    while first < n_rows:
        count = min(<int64_t> TILE_ROWS, n_rows - first)
        for row in range(first, first + count):
            if not scale_row(machines, rows, single_precision, row, points[row - first]):
                free(scratch)
                return row
            for machine in range(machines.n_machines):
                margins[row * machines.n_machines + machine] = machines.intercepts[machine]
        for group in range(machines.n_groups):
            add_group(
                machines, group, <const float **> points, count, values, margins + first * machines.n_machines
            )
        first += count
    free(scratch)
    return n_rows


cdef int64_t svm_winner(
    const double *margins, int64_t stride, int64_t n_classes, bint against_all
) noexcept nogil:
    """The class of one row, whose margins lie `stride` apart. A tie goes to the first, as in libsvm."""
    cdef int64_t label, other, pair, votes, winner = 0, most = -1
    if against_all:
        for label in range(1, n_classes):
            if margins[label * stride] > margins[winner * stride]:
                winner = label
        return winner
    for label in range(n_classes):
        votes, pair = 0, label - 1
        for other in range(label):
            votes += margins[pair * stride] <= 0
            pair += n_classes - other - 2
        for other in range(1, n_classes - label):
            votes += margins[(pair + other) * stride] > 0
        winner = label if votes > most else winner
        most = max(votes, most)
    return winner


def vote(const double[:, :] margins, int64_t n_classes, bint against_all, int64_t[::1] winners):
    """IN `margins[rows, machines]`. OUT `winners[rows]`: the index of each class."""
    cdef int64_t row, stride = margins.strides[1] // <int64_t> sizeof(double)
    with nogil:
        for row in range(margins.shape[0]):
            winners[row] = svm_winner(&margins[row, 0], stride, n_classes, against_all)


cdef class Predictor:
    """Keeps a `Machines` struct, and the arrays that it points into. No array may be empty."""

    def __init__(
        self, kernel, int64_t n_inputs, const int64_t[::1] columns, const double[::1] centre,
        const double[::1] factor, const float[:, :, ::1] panels, const int64_t[::1] group_starts,
        const int64_t[:, ::1] group_machines, const double[:, ::1] coefficients, const double[::1] intercepts,
        int64_t n_classes, bint against_all,
    ):
        self.arrays = columns, centre, factor, panels, group_starts, group_machines, coefficients, intercepts
        self.machines = Machines(
            Kernel(0, 0, 0, 0), n_inputs, columns.shape[0], &columns[0],
            &centre[0], &factor[0], &panels[0, 0, 0], group_machines.shape[0], &group_starts[0],
            group_machines.shape[1], &group_machines[0, 0], &coefficients[0, 0], intercepts.shape[0],
            &intercepts[0], n_classes, against_all,
        )
        self.machines.kernel = as_kernel(kernel)

    def fill_margins(self, rows, double[:, ::1] margins):
        """IN `rows[rows, inputs]`. OUT `margins[rows, machines]`.

        Returns the number of rows done, which is short if the next one is not finite.
        """
        cdef const float[:, ::1] singles
        cdef const double[:, ::1] doubles
        cdef const void *data
        cdef bint single_precision = rows.itemsize == sizeof(float)
        cdef int64_t done
        if single_precision:
            singles = rows
            data = &singles[0, 0]
        else:
            doubles = rows
            data = &doubles[0, 0]
        with nogil:
            done = svm_margins(&self.machines, data, single_precision, margins.shape[0], &margins[0, 0])
        if done == NO_MEMORY:
            raise MemoryError
        return done
