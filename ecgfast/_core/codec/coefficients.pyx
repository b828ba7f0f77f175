"""Range coding of wavelet coefficients, and of any other integers that are mostly zero.

A value is a chain of binary choices. The log-odds of each are a sum of weights that the context picks,
and that learn as they go. All is in integers, except the encoder's choice of what to send.
"""

from libc.math cimport fabs, log2
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from ecgfast._core.codec.range_coder cimport (
    RangeDecoder, RangeEncoder, absolute, bit_length, clamp, ended_soundly, finish_encoder, first_byte,
    put_bits, put_flag, start_decoder, start_encoder, take_bits, take_flag,
)


cdef enum:
    BANDS = 13
    TERMS = 5
    SURE = 12 * 65536  # log-odds are in 1/65536 of a bit
    LONGEST = 31
    FIRST_EVIDENCE = 3 * 65536
    MOST_EVIDENCE = 96 * 65536

cdef struct Weight:
    int32_t odds
    int32_t evidence

cdef struct Model:  # starts as all zeros
    Weight by_band[8][BANDS]
    Weight by_size[2][32]
    Weight by_pattern[3][27]
    Weight by_cue[3][BANDS][8]
    Weight by_lead[3][8][8]
    Weight second_bit[LONGEST + 1]
    Weight sign_by_past[BANDS][9]
    Weight sign_by_parent[BANDS][9]
    Weight sign_by_cue[BANDS][9]
    Weight sign_by_lead[BANDS]

cdef struct Band:
    int number  # 0 for the finest details
    int64_t start, length, parent_start, parent_length
    int32_t *values
    const int32_t *lead  # the values of the lead before, or NULL
    const int32_t *cue  # the beat track's coefficients in quarter steps, or NULL

cdef struct Context:
    int band, size, pattern, cue, lead

cdef struct Choice:
    Weight *weights[TERMS]
    int signs[TERMS]
    int count
    int32_t chance

MODEL_SIZE = sizeof(Model)


cdef inline int32_t chance_of(int64_t odds) noexcept nogil:
    """65536 / (1 + 2**-odds), with a parabola for the fractional power."""
    cdef uint32_t size = <uint32_t>min(absolute(odds), <int64_t>SURE)
    cdef uint32_t part = (size & 65535) >> 4
    cdef uint32_t power = (65536 - ((part * (44032 - ((part * 11264) >> 12))) >> 12)) >> (size >> 16)
    cdef int32_t rare = <int32_t>((power << 15) // ((65536 + power) >> 1))
    return rare if odds < 0 else 65536 - rare


cdef inline void weigh(Choice *choice, int64_t odds) noexcept nogil:
    cdef int term
    for term in range(choice.count):
        odds += choice.signs[term] * choice.weights[term].odds
    choice.chance = chance_of(odds)


cdef inline void learn(Choice *choice, bint flag) noexcept nogil:
    """Nearly a Newton step: a weight moves less as evidence about it adds up."""
    cdef int64_t error = (65536 if flag else 0) - choice.chance
    cdef int32_t news = <int32_t>((<int64_t>choice.chance * (65536 - choice.chance)) >> 16)
    cdef int64_t move
    cdef Weight *weight
    cdef int term
    for term in range(choice.count):
        weight = choice.weights[term]
        if choice.signs[term]:
            weight.evidence = min(weight.evidence + news, MOST_EVIDENCE)
            move = (error * 65536) >> bit_length(weight.evidence + FIRST_EVIDENCE)
            weight.odds = <int32_t>clamp(weight.odds + choice.signs[term] * move, -SURE, SURE)


cdef inline int64_t value_at(const int32_t *values, int64_t at, int64_t length) noexcept nogil:
    return values[at] if 0 <= at < length else 0


cdef inline int64_t size_around(const int32_t *values, int64_t at, int64_t length) noexcept nogil:
    return (
        absolute(value_at(values, at - 1, length)) + 2 * absolute(value_at(values, at, length))
        + absolute(value_at(values, at + 1, length))
    )


cdef inline int sign_at(const int32_t *values, int64_t at, int64_t length) noexcept nogil:
    cdef int64_t value = value_at(values, at, length)
    return (value > 0) - (value < 0)


cdef inline int half_octaves(int64_t size) noexcept nogil:
    cdef int length = bit_length(size)
    return length if length < 2 else 2 * length - 2 + <int>((size >> (length - 2)) & 1)


cdef inline Context context_at(const Band *band, int64_t at) noexcept nogil:
    cdef Context context
    cdef const int32_t *values = band.values + band.start
    cdef const int32_t *parents = band.values + band.parent_start
    cdef int64_t last = absolute(value_at(values, at - 1, at))
    cdef int64_t second = absolute(value_at(values, at - 2, at))
    cdef int64_t parent = absolute(value_at(parents, at >> 1, band.parent_length))
    cdef int64_t size = 3 * last + 2 * second + size_around(parents, at >> 1, band.parent_length)
    size += absolute(value_at(values, at - 3, at)) + absolute(value_at(values, at - 4, at))
    context.band, context.size, context.cue, context.lead = band.number, half_octaves(size), 0, 0
    context.pattern = <int>(9 * min(last, 2) + 3 * min(second, 2) + min(parent, 2))
    if band.cue != NULL:
        context.cue = min(bit_length(size_around(band.cue + band.start, at, band.length)), 7)
    if band.lead != NULL:
        context.lead = min(half_octaves(size_around(band.lead + band.start, at, band.length)), 7)
    return context


cdef inline void length_choice(Model *model, const Context *near, int length, Choice *choice) noexcept nogil:
    """Is the value longer than `length` bits?"""
    cdef int stage = min(length, 2), excess = <int>clamp(near.size - 2 * length + 12, 0, 31), term
    choice.count = TERMS
    for term in range(TERMS):
        choice.signs[term] = 1
    choice.weights[0] = &model.by_band[min(length, 7)][near.band]
    choice.weights[1] = &model.by_size[min(length, 1)][excess]
    choice.weights[2] = &model.by_pattern[stage][near.pattern]
    choice.weights[3] = &model.by_cue[stage][near.band][near.cue]
    choice.weights[4] = &model.by_lead[stage][near.lead][min(near.size >> 1, 7)]
    weigh(choice, (excess - 18) * 32768)


cdef inline void second_bit_choice(Model *model, int length, Choice *choice) noexcept nogil:
    choice.count, choice.signs[0], choice.weights[0] = 1, 1, &model.second_bit[length]
    weigh(choice, -32768)


cdef inline void sign_choice(Model *model, const Band *band, int64_t at, Choice *choice) noexcept nogil:
    """Is the value positive? A beat that is larger than its template errs with the template's signs."""
    cdef const int32_t *values = band.values + band.start
    cdef const int32_t *parents = band.values + band.parent_start
    cdef int last = sign_at(values, at - 1, at), second = sign_at(values, at - 2, at)
    cdef int parent = sign_at(parents, at >> 1, band.parent_length)
    cdef int uncle = sign_at(parents, (at >> 1) + (1 if at & 1 else -1), band.parent_length)
    cdef int agreement = 4
    choice.count, choice.signs[0], choice.signs[1], choice.signs[2], choice.signs[3] = 4, 1, 1, 0, 0
    if band.cue != NULL:
        choice.signs[2] = sign_at(band.cue + band.start, at, band.length)
        agreement += 3 * last * sign_at(band.cue + band.start, at - 1, at)
        agreement += parent * sign_at(band.cue + band.parent_start, at >> 1, band.parent_length)
    if band.lead != NULL:
        choice.signs[3] = sign_at(band.lead + band.start, at, band.length)
    choice.weights[0] = &model.sign_by_past[band.number][4 + 3 * last + second]
    choice.weights[1] = &model.sign_by_parent[band.number][
        4 + (3 * uncle + parent if at & 1 else 3 * parent + uncle)
    ]
    choice.weights[2] = &model.sign_by_cue[band.number][agreement]
    choice.weights[3] = &model.sign_by_lead[band.number]
    weigh(choice, 0)


cdef inline bint put_choice(RangeEncoder *coder, Choice *choice, bint flag) noexcept nogil:
    put_flag(coder, flag, choice.chance)
    learn(choice, flag)
    return flag


cdef inline bint take_choice(RangeDecoder *coder, Choice *choice) noexcept nogil:
    cdef bint flag = take_flag(coder, choice.chance)
    learn(choice, flag)
    return flag


cdef inline void put_value(
    RangeEncoder *coder, Model *model, const Band *band, int64_t at, const Context *near
) noexcept nogil:
    cdef Choice choice
    cdef int32_t value = band.values[band.start + at]
    cdef uint32_t size = <uint32_t>absolute(value)
    cdef int length = bit_length(size), shorter
    for shorter in range(min(length + 1, LONGEST)):
        length_choice(model, near, shorter, &choice)
        put_choice(coder, &choice, length > shorter)
    if length > 1:
        second_bit_choice(model, length, &choice)
        put_choice(coder, &choice, (size >> (length - 2)) & 1)
    if length > 2:
        put_bits(coder, size, length - 2)
    if length:
        sign_choice(model, band, at, &choice)
        put_choice(coder, &choice, value > 0)


cdef inline int32_t take_value(
    RangeDecoder *coder, Model *model, const Band *band, int64_t at
) noexcept nogil:
    cdef Choice choice
    cdef Context near = context_at(band, at)
    cdef int32_t size = 1
    cdef int length = 0
    while length < LONGEST:
        length_choice(model, &near, length, &choice)
        if not take_choice(coder, &choice):
            break
        length += 1
    if length == 0:
        return 0
    if length > 1:
        second_bit_choice(model, length, &choice)
        size = 2 + take_choice(coder, &choice)
    if length > 2:
        size = (size << (length - 2)) | <int32_t>take_bits(coder, length - 2)
    sign_choice(model, band, at, &choice)
    return size if take_choice(coder, &choice) else -size


cdef inline double bits_of(const Choice *choice, bint flag) noexcept nogil:
    return 16 - log2(choice.chance if flag else 65536 - choice.chance)


cdef int32_t best_value(
    Model *model, const Band *band, int64_t at, const Context *near, double exact, double price
) noexcept nogil:
    """Round up or down, by squared error plus `price` for each bit."""
    cdef Choice choice
    cdef double size = min(fabs(exact), 2e9), bits = 0
    cdef int32_t lower = <int32_t>size
    cdef int length = bit_length(lower)
    if bit_length(lower + 1) > length:
        length_choice(model, near, length, &choice)
        bits = bits_of(&choice, True) - bits_of(&choice, False)
        length_choice(model, near, length + 1, &choice)
        bits += bits_of(&choice, False) + (0.7 if lower else 0)
    if lower == 0:
        sign_choice(model, band, at, &choice)
        bits += bits_of(&choice, exact > 0)
    elif lower == 2:
        bits = 1
    lower += 2 * (size - lower) - 1 > price * bits
    return lower if exact > 0 else -lower


cdef void enter_band(Band *band, int64_t count, int levels, int index) noexcept nogil:
    """Move on to band `index`: 0 is the approximation, `levels` the finest details."""
    band.parent_start, band.parent_length = band.start, band.length if index > 1 else 0
    band.start = band.start + band.length if index else 0
    band.length = ((count - 1) >> (levels - index)) + 1 - band.start
    band.number = levels - index


cdef void put_band(
    RangeEncoder *coder, Model *model, const Band *band, const double *exact, double price
) noexcept nogil:
    cdef Context near
    cdef int32_t *values = band.values + band.start
    cdef int64_t at
    cdef bint occupied = False
    for at in range(band.length):
        if exact != NULL:
            values[at] = 0
        occupied |= values[at] != 0 if exact == NULL else fabs(exact[band.start + at]) > 0.5 + 3 * price
    put_flag(coder, occupied, 32768)
    for at in range(band.length if occupied else 0):
        near = context_at(band, at)
        if exact != NULL and fabs(exact[band.start + at]) > 0.5:
            values[at] = best_value(model, band, at, &near, exact[band.start + at], price)
        put_value(coder, model, band, at, &near)


cdef Band first_band(int32_t[::1] values, const int32_t[::1] lead, const int32_t[::1] cue) noexcept:
    cdef Band band
    band.start = band.length = 0
    band.values = &values[0]
    band.lead = band.cue = NULL
    if lead is not None:
        band.lead = &lead[0]
    if cue is not None:
        band.cue = &cue[0]
    return band


def encode(
    int32_t[::1] values, int levels, const int32_t[::1] lead, const int32_t[::1] cue, int32_t[::1] model,
    const double[::1] exact, double price, uint8_t[::1] out,
):
    """Code `values` and return the size. Given `exact`, first choose `values` near it."""
    cdef RangeEncoder coder
    cdef Band band = first_band(values, lead, cue)
    cdef const double *wanted = NULL
    cdef int index
    if exact is not None:
        wanted = &exact[0]
    with nogil:
        start_encoder(&coder, &out[0], out.shape[0])
        for index in range(levels + 1):
            enter_band(&band, values.shape[0], levels, index)
            put_band(&coder, <Model *>&model[0], &band, wanted, price)
    return finish_encoder(&coder)


def decode(
    int32_t[::1] values, int levels, const int32_t[::1] lead, const int32_t[::1] cue, int32_t[::1] model,
    const uint8_t[::1] data,
):
    """Fill `values`, which start as zeros, and return whether `data` was sound."""
    cdef RangeDecoder coder
    cdef Band band = first_band(values, lead, cue)
    cdef int64_t at
    cdef int index
    with nogil:
        start_decoder(&coder, first_byte(data), data.shape[0])
        for index in range(levels + 1):
            enter_band(&band, values.shape[0], levels, index)
            for at in range(band.length if take_flag(&coder, 32768) else 0):
                values[band.start + at] = take_value(&coder, <Model *>&model[0], &band, at)
                if coder.position > coder.size + 8:
                    break
    return ended_soundly(&coder)
