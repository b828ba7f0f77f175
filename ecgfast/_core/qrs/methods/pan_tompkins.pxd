# Pan and Tompkins (1985): band-pass, derivative, square, and a moving window of 150 ms.
from ecgfast._core.qrs.bands cimport QRS_ISOLATION, Bands, set_box, set_gaussian
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.thresholds cimport Rules


cdef inline Rules start(Bands *bands) noexcept nogil:
    cdef int i
    set_gaussian(&bands.first_filter, seconds=0.015, gain=1.0, derivative=True)
    set_gaussian(&bands.second_filter, seconds=0.008, gain=0.6, derivative=False)
    set_box(&bands.smoother, reach=8)
    for i in range(0 if bands.is_frozen else 17):  # under a flat window, beats 200 ms apart run together
        bands.smoother.taps[i] *= 1 - (i - 8) * (i - 8) / 128.0
    bands.isolation = QRS_ISOLATION
    return Rules(
        fraction=0.34, search_back=0.5, refractory=24,
        tracks_noise=True, halves_when_irregular=True, checks_band=True,
    )


cdef inline Method method() noexcept nogil:
    return Method("pan-tompkins", start, NULL, False)
