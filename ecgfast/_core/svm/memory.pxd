# Scratch memory for the solver's structs. A Python list owns the blocks, and frees them when it goes.
from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int64_t


cdef enum:
    CACHE_LINE = 64  # bytes; a vector load that straddles two lines costs double


cdef inline void *reserve(list owner, int64_t count, int64_t item_bytes) except NULL:
    """Room for `count` items, on a cache line and not cleared."""
    block = PyBytes_FromStringAndSize(NULL, count * item_bytes + CACHE_LINE)
    cdef char *start = PyBytes_AS_STRING(block)
    owner.append(block)
    return start + (CACHE_LINE - <size_t> start % CACHE_LINE) % CACHE_LINE
