# A lead that is in memory, or is read a span at a time.
from libc.stdint cimport int64_t


cdef struct Source:
    const double *x  # the whole lead; if NULL, `load` gives its spans
    int64_t stride, length
    const double *(*load)(void *owner, int64_t start, int64_t stop) noexcept nogil
    void *owner


cdef inline const double *span_of(const Source *lead, int64_t start, int64_t stop) noexcept nogil:
    """Samples `lead.stride` apart, valid until the next call. NULL if they could not be read."""
    return lead.x + start * lead.stride if lead.x else lead.load(lead.owner, start, stop)
