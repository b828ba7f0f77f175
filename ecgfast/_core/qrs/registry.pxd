# Every QRS method. Its place in the list is its number in the C interface, so add new ones at the end.
from ecgfast._core.qrs.method cimport Method
from ecgfast._core.qrs.methods cimport auto, chirp, difference, jqrs, pan_tompkins, wavelet


cdef inline Method method_numbered(int number) noexcept nogil:
    """One without a name if there is none."""
    cdef Method none = Method(NULL, NULL, NULL, False)
    cdef Method *methods = [
        auto.method(),
        pan_tompkins.method(),
        wavelet.method(),
        difference.method(),
        jqrs.method(),
        chirp.method(),
        none,
    ]
    cdef int place = 0
    while place != number and methods[place].name != NULL:
        place += 1
    return methods[place]
