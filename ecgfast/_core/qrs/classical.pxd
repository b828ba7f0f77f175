# The filters and rules of the classical detectors, at the working rate of 120 Hz.
from libc.math cimport M_PI, exp, fabs, sin, sqrtf
from libc.stdint cimport int64_t

from ecgfast._core.qrs.bands cimport MOST_REACH, Bands, Candidate, Filter, set_box, set_gaussian
from ecgfast._core.qrs.front cimport RATE, larger, smaller
from ecgfast._core.qrs.thresholds cimport Rules


cdef inline void set_taps(Filter *target, const float *taps, int64_t reach) noexcept nogil:
    cdef int64_t i
    target.reach = reach
    for i in range(2 * reach + 1):
        target.taps[i] = taps[i]


cdef inline Rules pan_tompkins_start(Bands *bands) noexcept nogil:
    """Band-pass, derivative, square, and a 150 ms moving window."""
    set_gaussian(&bands.first_filter, 0.015, 1.0, True)
    set_gaussian(&bands.second_filter, 0.008, 0.6, False)
    set_box(&bands.smoother, 8)
    bands.isolation = 12
    return Rules(0.34, 0.5, 24, True, True, True)


cdef inline Rules wavelet_start(Bands *bands) noexcept nogil:
    """The quadratic-spline wavelet at two dyadic scales; the slope itself is the finest scale."""
    cdef float fine[5]
    cdef float coarse[13]
    cdef int64_t i
    fine[:] = [1, 4, 6, 4, 1]
    coarse[:] = [1, 4, 10, 20, 31, 40, 44, 40, 31, 20, 10, 4, 1]
    for i in range(13):
        coarse[i] /= 16
    set_taps(&bands.first_filter, fine, 2)
    set_taps(&bands.second_filter, coarse, 6)
    set_gaussian(&bands.smoother, 0.03, 1.0, False)
    bands.isolation = 12
    return Rules(0.27, 0.5, 24, True, False, False)


cdef inline float modulus_pair(const float *scale, int64_t reach) noexcept nogil:
    """Geometric mean of a positive and a negative maximum; a step, having only one, gives about 0."""
    cdef float high = 0, low = 0
    cdef int64_t i
    for i in range(-reach, reach + 1):
        high, low = larger(high, scale[i]), smaller(low, scale[i])
    return sqrtf(high) * sqrtf(-low)


cdef inline void wavelet_measure(Bands *bands, Candidate *peak) noexcept nogil:
    """A QRS complex is a pair of opposite modulus maxima that lasts across the scales."""
    cdef int64_t at = peak.index - bands.start
    cdef float finest = modulus_pair(bands.slope + at, 10), fine = modulus_pair(bands.first + at, 10)
    peak.height = sqrtf(finest) * sqrtf(smaller(fine, 4 * modulus_pair(bands.second + at, 12)))


cdef inline Rules difference_start(Bands *bands) noexcept nogil:
    """The bare slope against a share of the beats' slope."""
    set_box(&bands.first_filter, 0)
    set_box(&bands.smoother, 0)
    bands.isolation = 12
    return Rules(0.4, 0, 24, False, False, False)


cdef inline Rules jqrs_start(Bands *bands) noexcept nogil:
    """Energy of a Mexican-hat band-pass over 60 ms, against a share of the beats' energy."""
    set_gaussian(&bands.first_filter, 0.011, 1.0, True)
    set_box(&bands.smoother, 3)
    bands.isolation = 12
    return Rules(0.42, 0.5, 30, False, False, False)


cdef inline Rules chirp_start(Bands *bands) noexcept nogil:
    """exp(-t²/2σ) · sin(2π α t · exp(-β|t|)), with α = 100 and β = 1/3, and 7 s as the unit of t."""
    cdef double t, total = 0, sd = 0.022 / 7
    cdef int64_t i
    bands.first_filter.reach = MOST_REACH
    for i in range(2 * MOST_REACH + 1):
        t = (i - MOST_REACH) / (7.0 * RATE)
        # The filter acts on the slope, so it takes the wavelet's running sum.
        total += exp(-t * t / (2 * sd * sd)) * sin(2 * M_PI * 100 * t * exp(-fabs(t) / 3))
        bands.first_filter.taps[i] = total
    set_gaussian(&bands.smoother, 0.03, 1.0, False)
    bands.isolation = 12
    return Rules(0.27, 0.5, 24, True, False, False)
