"""How narrow the usual QRS complex of a lead is: the size of its levels against that of its slopes.

Only products of two different beats count, so noise that differs from beat to beat cancels.
"""
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

cdef enum:
    MOST_POINTS = 256
    PARTS = 8  # of a window; the stillest one shows the hum that keeps step with the beats

LONGEST = MOST_POINTS
cdef double WIDTHS_IN_A_DURATION = 6.5  # at most; a splintered complex has steep slopes, but is not brief


cdef struct Sums:  # over beats whose slopes are scaled to an energy of one
    double levels[MOST_POINTS]
    double slopes[MOST_POINTS]
    double level_squares[MOST_POINTS]
    double slope_squares[MOST_POINTS]
    double inverse_size
    int beats


cdef void _add_beat(const double *x, int points, int64_t pooled, Sums *sums) noexcept nogil:
    cdef double levels[MOST_POINTS]
    cdef double energy = 0, scale, level, slope, rise
    cdef int i
    cdef int64_t k
    for i in range(points):
        level = 0
        for k in range(pooled):
            level += x[i * pooled + k] - x[0]
        levels[i] = level
    for i in range(1, points):
        energy += (levels[i] - levels[i - 1]) ** 2
    if not 0 < energy < INFINITY:
        return
    scale, rise = 1 / sqrt(energy), (levels[points - 1] - levels[0]) / (points - 1)
    for i in range(1, points):
        level, slope = scale * (levels[i] - levels[0] - i * rise), scale * (levels[i] - levels[i - 1])
        sums.levels[i] += level
        sums.slopes[i] += slope
        sums.level_squares[i] += level * level
        sums.slope_squares[i] += slope * slope
    sums.inverse_size += scale
    sums.beats += 1


cdef double _shared(const double *sums, const double *squares, int start, int stop) noexcept nogil:
    """The sum of the products of each beat with each other beat."""
    cdef double total = 0
    cdef int i
    for i in range(start, stop):
        total += sums[i] * sums[i] - squares[i]
    return total


cdef double _duration(const Sums *sums, int points) noexcept nogil:
    """Of a steady slope that has the path and the energy of the shared one."""
    cdef double path = 0, energy = 0, square
    cdef int i
    for i in range(1, points):
        square = max(_shared(sums.slopes, sums.slope_squares, i, i + 1), 0)
        path += sqrt(square)
        energy += square
    return path * path / energy if energy > 0 else points


def measure(const double[:, ::1] windows, int64_t pooled):
    """The width of what the beats share in points, how alike their slopes are, and the size of those.

    Each `pooled` samples make one point. Beats that are flat or have a gap are left out.

    windows IN [beats, samples], of PARTS + 1 to LONGEST points.
    """
    cdef int points = windows.shape[1] // pooled, part, start, stop
    cdef int64_t beat
    cdef double levels, slopes, hum = INFINITY, width
    cdef Sums sums
    if not PARTS < points <= MOST_POINTS:
        raise ValueError("the windows are too short or too long")
    with nogil:
        memset(&sums, 0, sizeof(Sums))
        for beat in range(windows.shape[0]):
            _add_beat(&windows[beat, 0], points, pooled, &sums)
        levels = _shared(sums.levels, sums.level_squares, 1, points)
        slopes = _shared(sums.slopes, sums.slope_squares, 1, points)
        for part in range(PARTS):
            start, stop = 1 + part * (points - 1) // PARTS, 1 + (part + 1) * (points - 1) // PARTS
            hum = min(hum, _shared(sums.slopes, sums.slope_squares, start, stop) / (stop - start))
    slopes -= max(hum, 0) * (points - 1)
    if sums.beats < 2 or not slopes > 0:
        return INFINITY, 0.0, 0.0
    width = max(sqrt(max(levels, 0) / slopes), _duration(&sums, points) / WIDTHS_IN_A_DURATION)
    return width, slopes / (sums.beats * (sums.beats - 1)), sums.beats / sums.inverse_size
