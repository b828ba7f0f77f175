# The default method, which is our own: two small networks judge the candidates (judge.pxd).
from ecgfast._core.qrs.bands cimport CLOSE_ISOLATION, Bands, set_gaussian
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.thresholds cimport Rules


cdef inline Rules start(Bands *bands) noexcept nogil:
    set_gaussian(&bands.first_filter, seconds=0.012, gain=1.0, derivative=True)  # peaks near 19 Hz
    set_gaussian(&bands.second_filter, seconds=0.008, gain=0.5, derivative=False)  # also passes wide beats
    set_gaussian(&bands.smoother, seconds=0.016, gain=0.2, derivative=False)
    bands.isolation = CLOSE_ISOLATION
    if not bands.is_frozen:
        bands.look_ahead = 190  # 1.6 s: the most that lets a beat be told within 3 s
    return Rules(0, 0, 0, False, False, False)  # no threshold is used


cdef inline Method method() noexcept nogil:
    return Method("auto", start, NULL, True)
