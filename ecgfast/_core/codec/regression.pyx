"""Least squares for an encoder, which must pay for each coefficient and for each bit of its precision.

Terms are chosen by forward selection (orthogonal least squares: Chen, Billings and Luo, 1989), their number
by the shortest description (Rissanen, 1978), and they are rounded by Babai's nearest plane (1986). No decoder
runs this, so it may change freely.
"""

from libc.math cimport floor, ldexp, log2, rint, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from ecgfast._core.codec.predictor cimport LANES, MARGIN, MOST_TAPS, WINDOW_LAG, WINDOW_ROW, WINDOW_WIDTH
from ecgfast._core.codec.residual_model cimport FINE
from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_store


cdef enum:
    MOST_TERMS = MOST_TAPS
    TILE = 24  # long rows that are multiplied together, few enough to stay in the cache
    SHORT_TILE = 256  # the same for short rows
    COEFFICIENT_BITS = 6  # about what it costs to store one
    ONE = 65536  # coefficients are in 1/ONE
    LARGEST_MANTISSA = 1000000000  # within int32

cdef double DEPENDENT = 1e-11  # a term with no more of its energy left is a sum of those taken
cdef double EXACT = 1e-9  # the least share left unexplained, which keeps its logarithm finite
cdef double STEP_ALLOWANCE = 1.2  # a step is rounded down to a power of two, so it starts a little high


cdef void fill_row(
    const int32_t[:, ::1] series, const int64_t[:, ::1] windows, int64_t at, double scale, double *row
) noexcept nogil:
    """Each window as its differences and its last value; then a constant; then the step to predict."""
    cdef const int32_t *values
    cdef int64_t window, tap, last
    for window in range(windows.shape[0]):
        values = &series[windows[window, WINDOW_ROW], at + LANES * (MARGIN + windows[window, WINDOW_LAG])]
        last = windows[window, WINDOW_WIDTH] - 1
        for tap in range(last):
            row[tap] = (values[LANES * tap + LANES] - values[LANES * tap]) * scale
        row[last] = values[LANES * last] * scale
        row += last + 1
    values = &series[windows[0, WINDOW_ROW], at + LANES * (MARGIN - 1)]
    row[0], row[1] = FINE * scale, (values[LANES] - values[0]) * scale


cdef void add_products(const double *rows, int count, int size, double *moments) noexcept nogil:
    """Add to the blocks of 4 by 4 on and above the diagonal."""
    cdef f64x4 first, second, third, fourth, right
    cdef const double *row
    cdef double *corner
    cdef int i, j
    for i in range(0, size, 4):
        for j in range(i, size, 4):
            corner, row = moments + i * size + j, rows
            first, second = f64x4_load(corner), f64x4_load(corner + size)
            third, fourth = f64x4_load(corner + 2 * size), f64x4_load(corner + 3 * size)
            for _ in range(count):
                right = f64x4_load(row + j)
                first = first + f64x4_splat(row[i]) * right
                second = second + f64x4_splat(row[i + 1]) * right
                third = third + f64x4_splat(row[i + 2]) * right
                fourth = fourth + f64x4_splat(row[i + 3]) * right
                row += size
            f64x4_store(corner, first)
            f64x4_store(corner + size, second)
            f64x4_store(corner + 2 * size, third)
            f64x4_store(corner + 3 * size, fourth)


def window_moments(
    const int32_t[:, ::1] series, const int64_t[:, ::1] windows, const int64_t[:] picks,
    const double[::1] scales, double[:, ::1] moments,
):
    """Add the upper triangle of a predictor's normal equations, for the samples at `picks`.

    series, windows  IN      as for `predictor.Lead`
    picks, scales    IN      (count,): places, and the factor of each one's row
    moments          IN/OUT  (taps + 4, taps + 4): the taps, a constant, the target, and two of padding
    """
    cdef double rows[TILE * MOST_TERMS]
    cdef int size = moments.shape[0], filled = 0
    cdef int64_t pick
    if size > MOST_TERMS:
        raise ValueError("too many taps")
    with nogil:
        memset(rows, 0, sizeof(rows))
        for pick in range(picks.shape[0]):
            fill_row(series, windows, picks[pick], scales[pick], rows + filled * size)
            filled += 1
            if filled == TILE or pick == picks.shape[0] - 1:
                add_products(rows, filled, size, &moments[0, 0])
                filled = 0


def row_moments(const double[:, ::1] rows, double[:, ::1] moments):
    """Add the upper triangle of `rows.T @ rows`.

    rows     IN      (count, width), with a width that is a multiple of 4
    moments  IN/OUT  (width, width)
    """
    cdef int64_t tile, first, count = rows.shape[0]
    with nogil:
        for tile in range((count + SHORT_TILE - 1) // SHORT_TILE):
            first = SHORT_TILE * tile
            add_products(
                &rows[first, 0], min(count - first, <int64_t>SHORT_TILE), rows.shape[1], &moments[0, 0]
            )


cdef struct Selection:
    int count
    int terms[MOST_TERMS]  # in the order taken
    double unexplained  # the squared error that they leave


cdef void select_terms(
    const double[:, :] moments, const bint *banned, double samples, double penalty, double[:, ::1] factor,
    Selection *best,
) noexcept nogil:
    """Pivoted Cholesky: take the most useful term next, and keep as many as give the shortest code."""
    cdef int target = moments.shape[0] - 1, rank, term, pivot, earlier
    cdef double energy[MOST_TERMS]
    cdef double overlap[MOST_TERMS]
    cdef double total = moments[target, target], gain, most, root, bits, fewest = 0
    cdef double left = total
    best.count, best.unexplained = 0, total
    for term in range(target):
        energy[term], overlap[term] = 0 if banned[term] else moments[term, term], moments[term, target]
    for rank in range(target):
        pivot, most = -1, 0
        for term in range(target):
            if energy[term] > DEPENDENT * moments[term, term]:
                gain = overlap[term] * overlap[term] / energy[term]
                if gain > most:
                    pivot, most = term, gain
        if pivot < 0:
            return
        root = sqrt(energy[pivot])
        for term in range(target + 1):
            factor[rank, term] = moments[min(term, pivot), max(term, pivot)]
        for earlier in range(rank):
            gain = factor[earlier, pivot]
            for term in range(target + 1):
                factor[rank, term] -= gain * factor[earlier, term]
        for term in range(target + 1):
            factor[rank, term] /= root
        for term in range(target):
            energy[term] -= factor[rank, term] * factor[rank, term]
            overlap[term] -= factor[rank, term] * factor[rank, target]
        energy[pivot], best.terms[rank], left = 0, pivot, max(left - most, EXACT * total)
        bits = 0.5 * samples * log2(left / total) + penalty * (rank + 1)
        if bits < fewest:
            fewest, best.count, best.unexplained = bits, rank + 1, left


cdef void round_terms(
    const double[:, ::1] factor, const Selection *chosen, double samples, int finest,
    int32_t[::1] mantissas, int32_t[::1] exponents,
) noexcept nogil:
    """Round the last term first, so that the others make up for it, each as coarsely as pays."""
    cdef int target = mantissas.shape[0], rank, later, term, other
    cdef double value, step
    for term in range(target):
        mantissas[term] = exponents[term] = 0
    for rank in range(chosen.count - 1, -1, -1):
        term, value = chosen.terms[rank], ONE * factor[rank, target]
        for later in range(rank + 1, chosen.count):
            other = chosen.terms[later]
            value -= factor[rank, other] * ldexp(mantissas[other], exponents[other])
        # Rounding to this step, with a variance of step**2 / 12, errs as much as one more sample would.
        step = ONE * sqrt(12 * chosen.unexplained / samples) / factor[rank, term]
        exponents[term] = max(<int32_t>floor(log2(min(max(STEP_ALLOWANCE * step, 1), <double>ONE))), finest)
        value = rint(ldexp(value / factor[rank, term], -exponents[term]))
        mantissas[term] = <int32_t>value if -LARGEST_MANTISSA < value < LARGEST_MANTISSA else 0


def fit(
    const double[:, :] moments, double samples, double stride, int finest, bint positive,
    double[:, ::1] factor, int32_t[::1] mantissas, int32_t[::1] exponents,
):
    """Coefficients `mantissas * 2**exponents / 65536` for the last column of `moments` (upper triangle).

    They will serve `samples` samples, of which one in `stride` went into `moments`. No exponent is
    below `finest`, and with `positive` no coefficient is below 0.

    moments               IN   (terms + 1, terms + 1)
    factor                OUT  (terms + 1, terms + 1), scratch
    mantissas, exponents  OUT  (terms,)
    """
    cdef Selection chosen
    cdef bint banned[MOST_TERMS]
    cdef bint again = True
    cdef int rank
    if moments.shape[0] > MOST_TERMS:
        raise ValueError("too many terms")
    with nogil:
        memset(banned, 0, sizeof(banned))
        while again:
            select_terms(moments, banned, samples, COEFFICIENT_BITS + stride, factor, &chosen)
            round_terms(factor, &chosen, samples, finest, mantissas, exponents)
            again = False
            for rank in range(chosen.count - 1, -1, -1):
                if positive and mantissas[chosen.terms[rank]] < 0:
                    again = banned[chosen.terms[rank]] = True
                    break
