"""Windows around beats, centred on each QRS complex to a fraction of a sample.

The centre is found by mean shift (Fukunaga and Hostetler, 1975), with a parabolic window.
"""
from libc.math cimport fabs, floor
from libc.stdint cimport int64_t

cdef enum:
    MAX_STEPS = 12  # of the mean shift; a usual complex settles in a few

cdef double SETTLED = 0.01  # samples


cdef double centre_of_slopes(const float *x, double start, double radius, double leash) noexcept nogil:
    """Mean shift on the squared slope, so every start within one complex ends at the same place."""
    cdef double centre = start, total, moment, away, weight, slope, step
    cdef int64_t k
    for _ in range(MAX_STEPS):
        total = moment = 0
        for k in range(<int64_t> (centre - radius) + 1, <int64_t> (centre + radius) + 1):
            away = k - centre
            weight = radius * radius - away * away
            slope = <double> x[k + 1] - x[k - 1]
            weight *= slope * slope
            total += weight
            moment += weight * away
        if not total > 0:
            break
        step = moment / total
        if not fabs(centre + step - start) <= leash:
            break
        centre += step
        if fabs(step) < SETTLED:
            break
    return centre


cdef void cut(const float *x, double start, int64_t width, float *out) noexcept nogil:
    """A cubic B-spline, which smooths alike at every fraction."""
    cdef int64_t k, whole = <int64_t> floor(start)
    cdef double t = start - whole, u = 1 - t
    cdef float a = u * u * u / 6, b = (4 - 3 * t * t * (1 + u)) / 6
    cdef float c = (4 - 3 * u * u * (1 + t)) / 6, d = t * t * t / 6
    x += whole
    for k in range(width):
        out[k] = (a * x[k - 1] + b * x[k]) + (c * x[k + 1] + d * x[k + 2])


def centred(
    const float[::1] x, double[::1] positions, double radius, double leash, int64_t before, float[:, ::1] out
):
    """Move each position, by `leash` at most, to its complex's centre, and cut a window there.

    x IN must reach `leash + 3` samples beyond both the window and `radius` on each side of every position.
    positions IN and OUT [beats]; out OUT [beats, width], from `before` samples ahead of the centre.
    """
    cdef int64_t beat
    with nogil:
        for beat in range(positions.shape[0]):
            positions[beat] = centre_of_slopes(&x[0], positions[beat], radius, leash)
            cut(&x[0], positions[beat] - before, out.shape[1], &out[beat, 0])
