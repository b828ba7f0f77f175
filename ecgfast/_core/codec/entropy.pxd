from libc.stdint cimport int32_t, int64_t, uint8_t


# Returns the size of the code. If that exceeds `capacity`, `out` is of no use; 8 * count + 16 is enough.
cdef int64_t encode_values(
    const int32_t *values, int64_t count, uint8_t *out, int64_t capacity
) noexcept nogil

# Returns 0, or -1 if `data` is no code of `count` values.
cdef int decode_values(const uint8_t *data, int64_t size, int32_t *values, int64_t count) noexcept nogil
