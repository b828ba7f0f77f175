"""Range coding of wavelet coefficients, and of any other integers that are mostly zero.

A value is a chain of binary choices. The log-odds of each are a sum of weights that the context picks,
and that learn as they go. All is in integers, except the encoder's choice of what to send.

The binarisation (a length in unary, the bits below it, a sign) is Exp-Golomb's, as in H.264's CABAC. The
contexts are a coefficient's neighbours and its parent in the coarser band, as in Shapiro's zerotrees (1993),
and the model is online logistic regression. docs/ecgz-format.md ("Coefficient code") fixes every number
here, except in `best_value` and the encoder's constants.
"""

from libc.math cimport fabs, log2
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from ecgfast._core.codec.range_coder cimport (
    READ_AHEAD, RangeDecoder, RangeEncoder, absolute, bit_length, clamp, ended_soundly, finish_encoder,
    first_byte, put_bits, put_flag, start_decoder, start_encoder, take_bits, take_flag,
)


cdef enum:
    ONE = 65536  # chances are in 1/ONE, and log-odds in 1/ONE of a bit
    EVEN = ONE // 2
    HALF_A_BIT = ONE // 2
    SURE = 12 * ONE  # the largest log-odds: a surprise then costs 12 bits
    FIRST_EVIDENCE = 3 * ONE  # keeps a fresh weight from leaping
    MOST_EVIDENCE = 96 * ONE  # keeps an old weight learning
    SLOPE = 44032  # 2**-f is about 1 - f * (SLOPE - f * BEND) / ONE, for f from 0 to 1
    BEND = 11264
    BANDS = 13  # twelve levels and the approximation
    TERMS = 5  # the most weights in one choice
    LONGEST = 31  # bits of a value
    LENGTHS = 8  # lengths with weights of their own by band; longer ones share the last
    STAGES = 3  # of the unary length: is it 0, is it 1, and all later choices
    GRADES = 8  # of the size of the cue, of the other lead and of the neighbours
    EXCESSES = 32  # half octaves by which the neighbours exceed a length, plus EXCESS_OFFSET
    EXCESS_OFFSET = 12
    EVEN_EXCESS = 18  # where an untaught model takes a longer value to be as likely as not
    PATTERNS = 27  # three neighbours, each 0, 1 or more
    SIGN_PAIRS = 9  # two signs, each -1, 0 or 1
    NO_SIGNS = 4  # the pair (0, 0)
    SIGN_TERMS = 4

cdef enum:  # the encoder's
    LARGEST_VALUE = 2000000000  # leaves room to round up within int32
    SPARSE_BITS = 3  # about the least that a value other than 0 costs

cdef double LONGER_VALUE_BITS = 0.7  # an estimate of what one more bit below the leading one costs

cdef struct Weight:
    int32_t odds
    int32_t evidence  # the summed variance of the choices that it took part in

cdef struct Model:  # starts as all zeros
    Weight by_band[LENGTHS][BANDS]
    Weight by_size[2][EXCESSES]
    Weight by_pattern[STAGES][PATTERNS]
    Weight by_cue[STAGES][BANDS][GRADES]
    Weight by_lead[STAGES][GRADES][GRADES]
    Weight second_bit[LONGEST + 1]
    Weight sign_by_past[BANDS][SIGN_PAIRS]
    Weight sign_by_parent[BANDS][SIGN_PAIRS]
    Weight sign_by_cue[BANDS][SIGN_PAIRS]
    Weight sign_by_lead[BANDS]

cdef struct Band:
    int number  # 0 for the finest details
    int64_t start, length, parent_start, parent_length
    int32_t *values
    const int32_t *lead  # the values of the lead before, or NULL
    const int32_t *cue  # the beat track's coefficients in quarter steps, or NULL

cdef struct Context:  # what is known around a value, as indices into the model
    int band, size, pattern, cue, lead

cdef struct Choice:
    Weight *weights[TERMS]
    int signs[TERMS]
    int count
    int32_t chance

MODEL_WORDS = sizeof(Model) // sizeof(int32_t)  # Python keeps a model as so many int32, and never looks in


cdef inline int32_t chance_of(int64_t odds) noexcept nogil:
    """ONE / (1 + 2**-odds), with a parabola for the fractional power."""
    cdef uint32_t size = <uint32_t>min(absolute(odds), <int64_t>SURE)
    cdef uint32_t part = (size & (ONE - 1)) >> 4
    cdef uint32_t power = (ONE - ((part * (SLOPE - ((part * BEND) >> 12))) >> 12)) >> (size >> 16)
    cdef int32_t rare = <int32_t>((power << 15) // ((ONE + power) >> 1))
    return rare if odds < 0 else ONE - rare


cdef inline void weigh(Choice *choice, int64_t odds) noexcept nogil:
    cdef int term
    for term in range(choice.count):
        odds += choice.signs[term] * choice.weights[term].odds
    choice.chance = chance_of(odds)


cdef inline void learn(Choice *choice, bint flag) noexcept nogil:
    """Nearly a Newton step: a weight moves less as evidence about it adds up."""
    cdef int64_t error = (ONE if flag else 0) - choice.chance
    cdef int32_t news = <int32_t>((<int64_t>choice.chance * (ONE - choice.chance)) >> 16)
    cdef int64_t move
    cdef Weight *weight
    cdef int term
    for term in range(choice.count):
        weight = choice.weights[term]
        if choice.signs[term]:
            weight.evidence = min(weight.evidence + news, MOST_EVIDENCE)
            move = (error * ONE) >> bit_length(weight.evidence + FIRST_EVIDENCE)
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
    """About twice the binary logarithm."""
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
        context.cue = min(bit_length(size_around(band.cue + band.start, at, band.length)), GRADES - 1)
    if band.lead != NULL:
        context.lead = min(half_octaves(size_around(band.lead + band.start, at, band.length)), GRADES - 1)
    return context


cdef inline void length_choice(Model *model, const Context *near, int length, Choice *choice) noexcept nogil:
    """Is the value longer than `length` bits?"""
    cdef int stage = min(length, STAGES - 1), term
    cdef int excess = <int>clamp(near.size - 2 * length + EXCESS_OFFSET, 0, EXCESSES - 1)
    choice.count = TERMS
    for term in range(TERMS):
        choice.signs[term] = 1
    choice.weights[0] = &model.by_band[min(length, LENGTHS - 1)][near.band]
    choice.weights[1] = &model.by_size[min(length, 1)][excess]
    choice.weights[2] = &model.by_pattern[stage][near.pattern]
    choice.weights[3] = &model.by_cue[stage][near.band][near.cue]
    choice.weights[4] = &model.by_lead[stage][near.lead][min(near.size >> 1, GRADES - 1)]
    weigh(choice, (excess - EVEN_EXCESS) * HALF_A_BIT)


cdef inline void second_bit_choice(Model *model, int length, Choice *choice) noexcept nogil:
    choice.count, choice.signs[0], choice.weights[0] = 1, 1, &model.second_bit[length]
    weigh(choice, -HALF_A_BIT)  # smaller values are the likelier


cdef inline void sign_choice(Model *model, const Band *band, int64_t at, Choice *choice) noexcept nogil:
    """Is the value positive? A beat that is larger than its template errs with the template's signs."""
    cdef const int32_t *values = band.values + band.start
    cdef const int32_t *parents = band.values + band.parent_start
    cdef int last = sign_at(values, at - 1, at), second = sign_at(values, at - 2, at)
    cdef int parent = sign_at(parents, at >> 1, band.parent_length)
    cdef int uncle = sign_at(parents, (at >> 1) + (1 if at & 1 else -1), band.parent_length)
    cdef int agreement = NO_SIGNS, by_cue = 0, by_lead = 0
    if band.cue != NULL:
        by_cue = sign_at(band.cue + band.start, at, band.length)
        agreement += 3 * last * sign_at(band.cue + band.start, at - 1, at)
        agreement += parent * sign_at(band.cue + band.parent_start, at >> 1, band.parent_length)
    if band.lead != NULL:
        by_lead = sign_at(band.lead + band.start, at, band.length)
    choice.count = SIGN_TERMS
    choice.signs[0], choice.signs[1], choice.signs[2], choice.signs[3] = 1, 1, by_cue, by_lead
    choice.weights[0] = &model.sign_by_past[band.number][NO_SIGNS + 3 * last + second]
    choice.weights[1] = &model.sign_by_parent[band.number][
        NO_SIGNS + (3 * uncle + parent if at & 1 else 3 * parent + uncle)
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
    return 16 - log2(choice.chance if flag else ONE - choice.chance)


cdef int32_t best_value(
    Model *model, const Band *band, int64_t at, const Context *near, double exact, double price
) noexcept nogil:
    """Round up or down, by squared error plus `price` for each bit."""
    cdef Choice choice
    cdef double size = min(fabs(exact), <double>LARGEST_VALUE), bits = 0
    cdef int32_t lower = <int32_t>size
    cdef int length = bit_length(lower)
    if bit_length(lower + 1) > length:
        length_choice(model, near, length, &choice)
        bits = bits_of(&choice, True) - bits_of(&choice, False)
        length_choice(model, near, length + 1, &choice)
        bits += bits_of(&choice, False) + (LONGER_VALUE_BITS if lower else 0)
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
    """A flag for whether any value is not 0, and then the values."""
    cdef Context near
    cdef int32_t *values = band.values + band.start
    cdef int64_t at
    cdef bint occupied = False
    for at in range(band.length):
        if exact != NULL:
            values[at] = 0
            occupied |= fabs(exact[band.start + at]) > 0.5 + SPARSE_BITS * price
        else:
            occupied |= values[at] != 0
    put_flag(coder, occupied, EVEN)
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
    """Code `values`, and return the size of the code, which is in `out` if it fits.

    values  IN, or OUT given `exact`  (n,), laid out as by `forward_wavelet` with `levels` levels
    lead    IN      (n,) or None: the values of the lead before
    cue     IN      (n,) or None: the beat track's coefficients, in quarter steps
    model   IN/OUT  (MODEL_WORDS,)
    exact   IN      (n,) or None: what `values` are to lie near; a bit is worth `price` in squared error
    out     OUT     (capacity,)
    """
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
    """Undo `encode`, and return whether `data` was sound.

    values     IN/OUT  (n,), zeros on entry
    lead, cue  IN      as for `encode`
    model      IN/OUT  (MODEL_WORDS,)
    data       IN      (size,)
    """
    cdef RangeDecoder coder
    cdef Band band = first_band(values, lead, cue)
    cdef int64_t at
    cdef int index
    with nogil:
        start_decoder(&coder, first_byte(data), data.shape[0])
        for index in range(levels + 1):
            enter_band(&band, values.shape[0], levels, index)
            for at in range(band.length if take_flag(&coder, EVEN) else 0):
                values[band.start + at] = take_value(&coder, <Model *>&model[0], &band, at)
                if coder.position > coder.size + READ_AHEAD:
                    break
    return ended_soundly(&coder)
