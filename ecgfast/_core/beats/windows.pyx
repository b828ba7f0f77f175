"""Windows around beats, cut at fractions of a sample."""
from libc.math cimport fabs, floor
from libc.stdint cimport int64_t


cdef void cut(const float *x, double start, int64_t width, float *out) noexcept nogil:
    """A cubic B-spline, which smooths alike at every fraction."""
    cdef int64_t k, whole = <int64_t> floor(start)
    cdef double t = start - whole, u = 1 - t
    cdef float a = u * u * u / 6, b = (4 - 3 * t * t * (1 + u)) / 6
    cdef float c = (4 - 3 * u * u * (1 + t)) / 6, d = t * t * t / 6
    x += whole
    for k in range(width):
        out[k] = (a * x[k - 1] + b * x[k]) + (c * x[k + 1] + d * x[k + 2])


def cut_from(const float[::1] x, const double[::1] starts, float[:, :] out):
    """x IN must reach 3 samples beyond every window; starts IN [beats]; out OUT [beats, width].

    The values of a row of `out` must be adjacent.
    """
    cdef int64_t beat
    with nogil:
        for beat in range(starts.shape[0]):
            cut(&x[0], starts[beat], out.shape[1], &out[beat, 0])


def bends(const double[:] x, const double[::1] starts, double step, int64_t lag, float[:, :] out):
    """The sharpest bend of `x`, a second difference at `lag` samples, in stretches of `step` samples.

    What is missing, or lies outside `x`, has none. x IN [n]; starts IN [beats]; out OUT [beats, stretches].
    """
    cdef int64_t beat, stretch, k, first, last
    cdef double sharpest, bend
    with nogil:
        for beat in range(starts.shape[0]):
            for stretch in range(out.shape[1]):
                first = <int64_t> (starts[beat] + stretch * step + 0.5)
                last = max(first + 1, <int64_t> (starts[beat] + (stretch + 1) * step + 0.5))
                sharpest = 0
                for k in range(max(first, lag), min(last, x.shape[0] - lag)):
                    bend = fabs(x[k - lag] - 2 * x[k] + x[k + lag])
                    sharpest = bend if bend > sharpest else sharpest
                out[beat, stretch] = <float> min(sharpest, 1e36)
