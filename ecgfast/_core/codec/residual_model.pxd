# Codes an int32 under a Student's t distribution of any dispersion and fractional mean, in integers alone.
# A dispersion is the expected absolute residual. It and the mean are in 1/FINE of a unit.
# One table of the distribution function serves all dispersions, by scaling its argument; a wide
# distribution sends its low bits as they are, as a Rice code does. docs/ecgz-format.md ("Residuals") fixes
# every number but the guesses.
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t

from ecgfast._core.codec.range_coder cimport (
    RangeDecoder, RangeEncoder, bit_length, clamp, peek, put_bits, put_interval, take_bits, take_interval,
)


cdef enum:
    FINE = 256
    PRECISION = 24  # bits of a probability
    MIDDLE = 2048  # of the distribution function's table, which has 64 entries to a dispersion
    SEGMENTS = 256  # on each side, with one density each
    REACH = 256  # symbols on each side of zero; the rest escape
    ESCAPE_WIDTH = 256  # an escape costs 16 bits, and then the value's own 32
    ESCAPE = (1 << PRECISION) - ESCAPE_WIDTH
    GUESSES = 2048
    GUESS_SHIFT = 13  # from a probability to its guess
    ENTRIES_IN_A_SEGMENT = MIDDLE // SEGMENTS
    LEAST_DISPERSION = 8  # so that a residual of 1 after a flat stretch stays affordable
    DISPERSION_BITS = 11  # a larger dispersion is shifted down, so that REACH stays over 32 dispersions
    WIDEST_BITS = 39  # 2**31 units

cdef struct Distribution:
    uint32_t below[2 * MIDDLE + 1]
    int16_t guess[GUESSES]  # a rough inverse of `below` in half entries, where the decoder starts its search

cdef struct Scale:  # from a symbol to an entry of the table
    int plain_bits  # low bits that are sent as they are
    int64_t dispersion
    int64_t inverse  # 2**PRECISION / dispersion
    int64_t mean


cdef inline void build_distribution(Distribution *table, int tail) noexcept nogil:
    """Tabulate the density (1 + x**2 / spread)**-power, at x = 1, 3, 5 ... sixteenths of a dispersion.

    Tails 0 to 3 have 2 * power - 1 = 3, 5, 9 and 19 degrees of freedom, and the spread that makes the mean
    absolute value about one dispersion.
    """
    cdef uint64_t spread = 631 if tail == 0 else 1421 if tail == 1 else 3023 if tail == 2 else 7030
    cdef int power = 2 if tail == 0 else 3 if tail == 1 else 5 if tail == 2 else 10
    cdef uint64_t running[SEGMENTS + 1]
    cdef uint64_t density
    cdef uint32_t half = ESCAPE // 2 - REACH, inner = 0, outer, part
    cdef int segment, entry
    running[0] = 0
    for segment in range(SEGMENTS):
        density = (<uint64_t>1) << 32
        for _ in range(power):
            density = density * spread // (spread + (2 * segment + 1) * (2 * segment + 1))
        running[segment + 1] = running[segment] + density
    for segment in range(SEGMENTS):
        outer = <uint32_t>(running[segment + 1] * half // running[SEGMENTS])
        for entry in range(ENTRIES_IN_A_SEGMENT + 1):
            part = inner + (outer - inner) * entry // <uint32_t>ENTRIES_IN_A_SEGMENT
            table.below[MIDDLE + ENTRIES_IN_A_SEGMENT * segment + entry] = half + part
            table.below[MIDDLE - ENTRIES_IN_A_SEGMENT * segment - entry] = half - part
        inner = outer


cdef inline void build_guesses(Distribution *table) noexcept nogil:
    cdef int slot, entry = 0
    for slot in range(GUESSES):
        while table.below[entry] + REACH <= <uint32_t>(2 * slot + 1) << (GUESS_SHIFT - 1):
            entry += 1
        table.guess[slot] = 2 * (entry - MIDDLE) - 1


cdef inline Scale scale_of(int64_t dispersion, int64_t mean) noexcept nogil:
    cdef Scale scale
    scale.plain_bits, scale.dispersion, scale.mean = 0, max(dispersion, <int64_t>LEAST_DISPERSION), mean
    if dispersion >= 1 << DISPERSION_BITS:
        dispersion = min(dispersion, (<int64_t>1) << WIDEST_BITS)
        scale.plain_bits = bit_length(dispersion) - DISPERSION_BITS
        scale.dispersion, scale.mean = dispersion >> scale.plain_bits, -(FINE // 2)
    scale.inverse = (1u << PRECISION) // <uint32_t>scale.dispersion
    return scale


cdef inline uint32_t mass_below(const Distribution *table, const Scale *scale, int64_t symbol) noexcept nogil:
    """The probability of all smaller symbols. Each has at least 1, however far out it lies."""
    cdef int64_t edge = symbol * FINE - FINE // 2 - scale.mean
    cdef int64_t entry = (edge * scale.inverse + (1 << 17)) >> 18  # rounded, at 2**(24 - 18) to a dispersion
    return <uint32_t>(table.below[MIDDLE + clamp(entry, -MIDDLE, MIDDLE)] + symbol + REACH)


cdef inline void put_residual(
    RangeEncoder *coder, const Distribution *table, int32_t value, int64_t dispersion, int64_t mean
) noexcept nogil:
    cdef Scale scale = scale_of(dispersion, mean)
    cdef int64_t symbol = value >> scale.plain_bits
    cdef uint32_t start
    if not -REACH <= symbol < REACH:
        put_interval(coder, ESCAPE, ESCAPE_WIDTH, PRECISION)
        put_bits(coder, <uint32_t>value, 32)
        return
    start = mass_below(table, &scale, symbol)
    put_interval(coder, start, mass_below(table, &scale, symbol + 1) - start, PRECISION)
    if scale.plain_bits:
        put_bits(coder, <uint32_t>value, scale.plain_bits)


cdef inline int32_t take_residual(
    RangeDecoder *coder, const Distribution *table, int64_t dispersion, int64_t mean
) noexcept nogil:
    cdef Scale scale = scale_of(dispersion, mean)
    cdef uint32_t target = peek(coder, PRECISION), start, stop
    cdef int64_t symbol
    if target >= <uint32_t>ESCAPE:
        take_interval(coder, ESCAPE, ESCAPE_WIDTH, PRECISION)
        return <int32_t>take_bits(coder, 32)
    symbol = (((table.guess[target >> GUESS_SHIFT] * scale.dispersion) >> 7) + FINE // 2 + scale.mean) >> 8
    start, stop = mass_below(table, &scale, symbol), mass_below(table, &scale, symbol + 1)
    while not start <= target < stop:
        symbol += -1 if target < start else 1
        if not -REACH <= symbol < REACH:
            coder.damaged = True
            return 0
        start, stop = mass_below(table, &scale, symbol), mass_below(table, &scale, symbol + 1)
    take_interval(coder, start, stop - start, PRECISION)
    if scale.plain_bits:
        return <int32_t>((<uint32_t>symbol << scale.plain_bits) | take_bits(coder, scale.plain_bits))
    return <int32_t>symbol
