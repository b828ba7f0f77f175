# The chirp wavelet of docs/papers/compression.md: exp(-t²/2σ²) · sin(2π α t · exp(-β|t|)).
from libc.math cimport M_PI, exp, fabs, sin
from libc.stdint cimport int64_t

from ecgfast._core.qrs.bands cimport MOST_REACH, QRS_ISOLATION, Bands, set_gaussian
from ecgfast._core.qrs.front cimport RATE
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.thresholds cimport Rules


cdef inline Rules start(Bands *bands) noexcept nogil:
    cdef double alpha = 100, inverse_beta = 3  # the paper's
    cdef double unit = 7  # seconds; it brings α to 14 Hz, within the QRS band
    cdef double t, total = 0, sd = 0.022 / unit
    cdef int64_t i
    bands.first_filter.reach = MOST_REACH
    for i in range(2 * MOST_REACH + 1):
        t = (i - MOST_REACH) / (unit * RATE)
        # The filter acts on the slope, so it takes the wavelet's running sum.
        total += exp(-t * t / (2 * sd * sd)) * sin(2 * M_PI * alpha * t * exp(-fabs(t) / inverse_beta))
        bands.first_filter.taps[i] = total
    set_gaussian(&bands.smoother, seconds=0.03, gain=1.0, derivative=False)
    bands.isolation = QRS_ISOLATION
    return Rules(
        fraction=0.27, search_back=0.5, refractory=24,
        tracks_noise=True, halves_when_irregular=False, checks_band=False,
    )


cdef inline Method method() noexcept nogil:
    return Method("chirp", start, NULL, False)
