# Li, Zheng and Tai (1995): the quadratic-spline wavelet at two dyadic scales, with the slope itself as
# the finest scale. A QRS complex is a pair of opposite modulus maxima that lasts across the scales.
from libc.math cimport sqrtf
from libc.stdint cimport int64_t

from ecgfast._core.qrs.bands cimport QRS_ISOLATION, Bands, Candidate, Filter, set_gaussian
from ecgfast._core.qrs.front cimport larger, smaller
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.thresholds cimport Rules


cdef inline void set_taps(Filter *target, const float *taps, int64_t reach) noexcept nogil:
    cdef int64_t i
    target.reach = reach
    for i in range(2 * reach + 1):
        target.taps[i] = taps[i]


cdef inline Rules start(Bands *bands) noexcept nogil:
    cdef float fine[5]
    cdef float coarse[13]
    cdef int64_t i
    fine[:] = [1, 4, 6, 4, 1]
    coarse[:] = [1, 4, 10, 20, 31, 40, 44, 40, 31, 20, 10, 4, 1]
    for i in range(13):
        coarse[i] /= 16  # to the gain of `fine`
    set_taps(&bands.first_filter, fine, 2)
    set_taps(&bands.second_filter, coarse, 6)
    set_gaussian(&bands.smoother, seconds=0.03, gain=1.0, derivative=False)
    bands.isolation = QRS_ISOLATION
    return Rules(
        fraction=0.27, search_back=0.5, refractory=24,
        tracks_noise=True, halves_when_irregular=False, checks_band=False,
    )


cdef inline float modulus_pair(const float *scale, int64_t reach) noexcept nogil:
    """Geometric mean of a positive and a negative maximum; a step, having only one, gives about 0."""
    cdef float high = 0, low = 0
    cdef int64_t i
    for i in range(-reach, reach + 1):
        high, low = larger(high, scale[i]), smaller(low, scale[i])
    return sqrtf(high) * sqrtf(-low)


cdef inline void measure(Bands *bands, Candidate *peak) noexcept nogil:
    cdef int64_t at = peak.index - bands.start
    cdef float finest = modulus_pair(bands.slope + at, 10), fine = modulus_pair(bands.first + at, 10)
    peak.height = sqrtf(finest) * sqrtf(smaller(fine, 4 * modulus_pair(bands.second + at, 12)))


cdef inline Method method() noexcept nogil:
    return Method("wavelet", start, measure, False)
