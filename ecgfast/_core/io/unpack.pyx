"""Stored samples to integers, and integers to millivolts, after signal(5) of the WFDB Applications Guide."""

from libc.math cimport NAN
from libc.stdint cimport INT16_MIN, INT32_MIN, int16_t, int32_t, int64_t, uint8_t


cdef enum:
    SIGN_BIT = 0x800  # of 12; alone, it is the lowest value, which marks a missing sample

ctypedef fused stored_t:
    int16_t
    int32_t


cdef inline int16_t _signed_12_bits(int bits) noexcept nogil:
    return INT16_MIN if bits == SIGN_BIT else <int16_t>((bits ^ SIGN_BIT) - SIGN_BIT)


cdef void _unpack_212(const uint8_t *packed, int16_t *samples, int64_t count) noexcept nogil:
    """Two samples share three bytes: their low bytes, around one byte with both high nibbles."""
    cdef int64_t pair
    cdef int shared
    for pair in range(count // 2):
        shared = packed[3 * pair + 1]
        samples[2 * pair] = _signed_12_bits(packed[3 * pair] | (shared & 0x0F) << 8)
        samples[2 * pair + 1] = _signed_12_bits(packed[3 * pair + 2] | (shared & 0xF0) << 4)
    if count % 2:
        packed += 3 * (count // 2)
        samples[count - 1] = _signed_12_bits(packed[0] | (packed[1] & 0x0F) << 8)


def format_212(const uint8_t[::1] packed, int16_t[::1] samples):
    """Unpack WFDB's format 212. Its mark of a missing sample becomes the lowest int16.

    packed   IN   (at least 1.5 n,)
    samples  OUT  (n,)
    """
    cdef int64_t count = samples.shape[0]
    if packed.shape[0] < (3 * count + 1) // 2:
        raise ValueError("too few bytes for that many samples")
    if count:
        with nogil:
            _unpack_212(&packed[0], &samples[0], count)


cdef inline double _millivolts(stored_t value, double baseline, double gain) noexcept nogil:
    # A division, not a multiplication by the inverse, so that each bit equals what wfdb gives.
    cdef double lowest = INT16_MIN if stored_t is int16_t else INT32_MIN, wide = value
    return ((NAN if wide == lowest else wide) - baseline) / gain


cdef inline void _convert(
    const stored_t *stored, int64_t stride, int64_t count, double baseline, double gain, double *out
) noexcept nogil:
    cdef int64_t row
    for row in range(count):
        out[row] = _millivolts(stored[row * stride], baseline, gain)


def millivolts(
    const stored_t[:, :] stored, const double[::1] baseline, const double[::1] gain, double[:, :] out
):
    """`(stored - baseline) / gain`. The lowest value of the type becomes NaN.

    stored          IN   (n, leads)
    baseline, gain  IN   (leads,)
    out             OUT  (n, leads)
    """
    cdef int64_t row, lead, rows = stored.shape[0], leads = stored.shape[1]
    cdef int64_t stride = stored.strides[0] // <int64_t>sizeof(stored_t)
    if (out.shape[0], out.shape[1], baseline.shape[0], gain.shape[0]) != (rows, leads, leads, leads):
        raise ValueError("the shapes differ")
    with nogil:
        if out.strides[0] != sizeof(double) or not rows:
            for row in range(rows):
                for lead in range(leads):
                    out[row, lead] = _millivolts(stored[row, lead], baseline[lead], gain[lead])
        else:
            for lead in range(leads):  # constant strides are vectorised
                if stride == 1:
                    _convert(&stored[0, lead], 1, rows, baseline[lead], gain[lead], &out[0, lead])
                elif stride == 2:
                    _convert(&stored[0, lead], 2, rows, baseline[lead], gain[lead], &out[0, lead])
                else:
                    _convert(&stored[0, lead], stride, rows, baseline[lead], gain[lead], &out[0, lead])
