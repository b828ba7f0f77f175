# The bare slope against a share of the beats' slope, as in docs/papers/quality.md.
from ecgfast._core.qrs.bands cimport QRS_ISOLATION, Bands, set_box
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.thresholds cimport Rules


cdef inline Rules start(Bands *bands) noexcept nogil:
    set_box(&bands.first_filter, reach=0)
    set_box(&bands.smoother, reach=0)
    bands.isolation = QRS_ISOLATION
    return Rules(
        fraction=0.4, search_back=0, refractory=24,
        tracks_noise=False, halves_when_irregular=False, checks_band=False,
    )


cdef inline Method method() noexcept nogil:
    return Method("difference", start, NULL, False)
