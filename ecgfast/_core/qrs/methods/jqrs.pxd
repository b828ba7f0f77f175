# Behar et al. (2014): energy of a Mexican-hat band-pass over 60 ms, against a share of the beats' energy.
from ecgfast._core.qrs.bands cimport QRS_ISOLATION, Bands, set_box, set_gaussian
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.thresholds cimport Rules


cdef inline Rules start(Bands *bands) noexcept nogil:
    set_gaussian(&bands.first_filter, seconds=0.011, gain=1.0, derivative=True)
    set_box(&bands.smoother, reach=3)
    bands.isolation = QRS_ISOLATION
    return Rules(
        fraction=0.42, search_back=0.5, refractory=30,
        tracks_noise=False, halves_when_irregular=False, checks_band=False,
    )


cdef inline Method method() noexcept nogil:
    return Method("jqrs", start, NULL, False)
