# A range coder (Martin, 1979) with a 64-bit range, renormalised 32 bits at a time. A carry is added to the
# bytes already written. Each `put_` has a `take_` that undoes it. docs/ecgz-format.md ("Range codes") fixes
# what the decoder does.
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t


cdef extern from * nogil:
    int leading_zeros "__builtin_clzll"(unsigned long long value)
    const uint64_t UINT64_MAX

cdef enum:
    READ_AHEAD = 8  # bytes that the decoder holds; beyond the end of a code they count as zeros
    CHANCE_BITS = 16  # of a flag's chance
    MOST_PLAIN_BITS = 16  # in one step, so that a range of at least 2**32 keeps its precision

cdef struct RangeEncoder:
    uint64_t low
    uint64_t span
    uint8_t *out
    int64_t size  # goes on counting past `capacity`, where nothing is written
    int64_t capacity

cdef struct RangeDecoder:
    uint64_t code  # the coded number, less the low end of the range
    uint64_t span
    const uint8_t *data
    int64_t position
    int64_t size
    bint damaged


cdef inline int bit_length(uint64_t value) noexcept nogil:
    return 64 - leading_zeros(value) if value else 0


cdef inline int64_t absolute(int64_t value) noexcept nogil:
    return -value if value < 0 else value


cdef inline int64_t clamp(int64_t value, int64_t low, int64_t high) noexcept nogil:
    return min(max(value, low), high)


cdef inline void start_encoder(RangeEncoder *coder, uint8_t *out, int64_t capacity) noexcept nogil:
    coder.low, coder.span = 0, UINT64_MAX
    coder.out, coder.size, coder.capacity = out, 0, capacity


cdef inline void raise_low(RangeEncoder *coder, uint64_t amount) noexcept nogil:
    """Add to the low end of the range, and carry into the bytes written."""
    cdef int64_t at = coder.size - 1
    coder.low += amount
    if coder.low < amount and coder.size <= coder.capacity:
        while at > 0 and coder.out[at] == 255:
            coder.out[at] = 0
            at -= 1
        coder.out[at] += 1


cdef inline void emit_byte(RangeEncoder *coder) noexcept nogil:
    if coder.size < coder.capacity:
        coder.out[coder.size] = <uint8_t>(coder.low >> 56)
    coder.size += 1
    coder.low <<= 8


cdef inline void emit_word(RangeEncoder *coder) noexcept nogil:
    cdef uint8_t *out
    cdef uint64_t low = coder.low
    if coder.size + 4 <= coder.capacity:
        out = coder.out + coder.size
        out[0], out[1] = <uint8_t>(low >> 56), <uint8_t>(low >> 48)
        out[2], out[3] = <uint8_t>(low >> 40), <uint8_t>(low >> 32)
    coder.size += 4
    coder.low = low << 32


cdef inline void put_interval(RangeEncoder *coder, uint32_t start, uint32_t width, int bits) noexcept nogil:
    """Narrow the range to `width` parts in 2**bits, from `start`; `bits` is at most 24."""
    cdef uint64_t unit = coder.span >> bits
    raise_low(coder, unit * start)
    coder.span = unit * width
    if coder.span >> 32 == 0:
        emit_word(coder)
        coder.span <<= 32


cdef inline void put_bits(RangeEncoder *coder, uint32_t value, int bits) noexcept nogil:
    """The low `bits` bits of `value`, up to 32, each as likely 0 as 1."""
    if bits > MOST_PLAIN_BITS:
        bits -= MOST_PLAIN_BITS
        put_interval(coder, (value >> MOST_PLAIN_BITS) & ((1u << bits) - 1), 1, bits)
        bits = MOST_PLAIN_BITS
    put_interval(coder, value & ((1u << bits) - 1), 1, bits)


cdef inline void put_flag(RangeEncoder *coder, bint flag, uint32_t chance) noexcept nogil:
    """`chance` in 2**CHANCE_BITS is that of a set flag."""
    put_interval(coder, 0 if flag else chance, chance if flag else (1 << CHANCE_BITS) - chance, CHANCE_BITS)


cdef inline int64_t finish_encoder(RangeEncoder *coder) noexcept nogil:
    """End on the number in the range that needs the fewest bytes, and return the size."""
    cdef int kept = 0
    while (-coder.low) & (UINT64_MAX >> (8 * kept)) >= coder.span:
        kept += 1
    raise_low(coder, (-coder.low) & (UINT64_MAX >> (8 * kept)))
    for _ in range(kept):
        emit_byte(coder)
    return coder.size


cdef inline void read_word(RangeDecoder *coder) noexcept nogil:
    cdef int64_t at
    cdef const uint8_t *word
    if coder.position + 4 <= coder.size:
        word = coder.data + coder.position
        coder.code = coder.code << 32 | (<uint32_t>word[0] << 24 | word[1] << 16 | word[2] << 8 | word[3])
    else:
        for at in range(coder.position, coder.position + 4):
            coder.code = (coder.code << 8) | (coder.data[at] if at < coder.size else 0)
    coder.position += 4


cdef inline const uint8_t *first_byte(const uint8_t[::1] data) noexcept nogil:
    if data.shape[0] == 0:
        return NULL
    return &data[0]


cdef inline void start_decoder(RangeDecoder *coder, const uint8_t *data, int64_t size) noexcept nogil:
    coder.code, coder.span, coder.damaged = 0, UINT64_MAX, False
    coder.data, coder.position, coder.size = data, 0, size
    read_word(coder)
    read_word(coder)


cdef inline uint32_t peek(RangeDecoder *coder, int bits) noexcept nogil:
    """Where the coded number lies, in parts of 2**bits."""
    cdef uint64_t part = coder.code // (coder.span >> bits)
    if part >> bits:
        coder.damaged = True
        return 0
    return <uint32_t>part


cdef inline void take_interval(RangeDecoder *coder, uint32_t start, uint32_t width, int bits) noexcept nogil:
    cdef uint64_t unit = coder.span >> bits
    coder.code -= unit * start
    coder.span = unit * width
    if coder.span >> 32 == 0:
        read_word(coder)
        coder.span <<= 32


cdef inline uint32_t take_bits(RangeDecoder *coder, int bits) noexcept nogil:
    cdef uint32_t high = 0, low
    if bits > MOST_PLAIN_BITS:
        high = peek(coder, bits - MOST_PLAIN_BITS)
        take_interval(coder, high, 1, bits - MOST_PLAIN_BITS)
        bits = MOST_PLAIN_BITS
    low = peek(coder, bits)
    take_interval(coder, low, 1, bits)
    return (high << MOST_PLAIN_BITS) | low


cdef inline bint take_flag(RangeDecoder *coder, uint32_t chance) noexcept nogil:
    cdef bint flag = coder.code < (coder.span >> CHANCE_BITS) * chance
    take_interval(coder, 0 if flag else chance, chance if flag else (1 << CHANCE_BITS) - chance, CHANCE_BITS)
    return flag


cdef inline bint ended_soundly(const RangeDecoder *coder) noexcept nogil:
    return not coder.damaged and coder.code < coder.span and 0 <= coder.position - coder.size <= READ_AHEAD
