"""Range coding of wavelet coefficients, and of any other integers that are mostly zero.

A value is a chain of binary choices. The log-odds of each are a sum of weights that the context picks,
and that learn as they go. All is in integers, except the encoder's choice of what to send.

The binarisation (a length in unary, the bits below it, a sign) is Exp-Golomb's, as in H.264's CABAC. The
contexts are a coefficient's neighbours and its parent in the coarser band, as in Shapiro's zerotrees (1993),
and the model is online logistic regression. docs/ecgz-format.md ("Coefficient code") fixes every number
here, except in `best_value` and the encoder's constants.
"""

from libc.math cimport exp, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from ecgfast._core.codec.quantiser cimport STRETCH
from ecgfast._core.codec.range_coder cimport (
    READ_AHEAD, RangeDecoder, RangeEncoder, absolute, bit_length, clamp, ended_soundly, finish_encoder,
    first_byte, put_bits, put_flag, start_decoder, start_encoder, take_bits, take_flag,
)


cdef extern from *:
    """
    /* The bit length of x, less 16, by x >> 18, for x from FIRST_EVIDENCE to that plus MOST_EVIDENCE. */
    static const unsigned char ECGFAST_PACES[25] = {
        2, 3, 4, 4, 5, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7};
    """
    const uint8_t PACES "ECGFAST_PACES"[25]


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
    TILE = 128  # values whose surroundings are worked out together, in vectors
    HALF_TILE = 64
    LARGE = 1 << 20  # sums of sizes up to this are exact as floats

cdef enum:  # the encoder's
    LARGEST_VALUE = 2000000000  # leaves room to round up within int32
    SPARSE_BITS = 3  # about the least that a value other than 0 costs

cdef double LONGER_VALUE_BITS = 0.7  # an estimate of what one more bit below the leading one costs

cdef struct Steering:  # moves the price of a bit, so that the squared error ends at a target
    double usual_price, price, error
    const double *course  # for each stretch: the error to have reached, and its leeway from there; or NULL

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

cdef struct Surroundings:  # of a tile's values: the parts of their contexts that other bands and leads give
    int32_t cue[TILE]
    int32_t lead[TILE]
    int64_t parents[HALF_TILE]
    int32_t parent[HALF_TILE]

cdef struct Choice:
    Weight *weights[TERMS]
    int signs[TERMS]
    int count
    int32_t chance

MODEL_WORDS = sizeof(Model) // sizeof(int32_t)  # Python keeps a model as so many int32, and never looks in


cdef inline int32_t half_octaves_of_small(int32_t size) noexcept nogil:
    """From a float's exponent, which suits vectors, and some processors too. 0 gives -254, and 1 gives 0."""
    cdef float value = size
    cdef int32_t bits
    memcpy(&bits, &value, 4)
    return (bits >> 22) - 2 * 127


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
    cdef int32_t move, error = (ONE if flag else 0) - choice.chance
    cdef int32_t news = <int32_t>((<int64_t>choice.chance * (ONE - choice.chance)) >> 16)
    cdef Weight *weight
    cdef int term
    for term in range(choice.count):
        weight = choice.weights[term]
        if choice.signs[term]:
            weight.evidence = min(weight.evidence + news, MOST_EVIDENCE)
            move = error >> PACES[(weight.evidence + FIRST_EVIDENCE) >> 18]
            weight.odds = min(max(weight.odds + choice.signs[term] * move, -SURE), SURE)


cdef inline int64_t value_at(const int32_t *values, int64_t at, int64_t length) noexcept nogil:
    return values[at] if 0 <= at < length else 0


cdef inline int sign_at(const int32_t *values, int64_t at, int64_t length) noexcept nogil:
    cdef int64_t value = value_at(values, at, length)
    return (value > 0) - (value < 0)


cdef inline int half_octaves(int64_t size) noexcept nogil:
    """About twice the binary logarithm."""
    if size < LARGE:
        return max(half_octaves_of_small(<int32_t>size) + (size == 1), 0)
    cdef int length = bit_length(size)
    return 2 * length - 2 + <int>((size >> (length - 2)) & 1)


cdef inline void capped_sizes_around(
    const int32_t *values, int64_t first, int64_t length, int32_t *out
) noexcept nogil:
    """Weigh the sizes around each place of a tile by 1, 2 and 1, each up to one with the highest grade."""
    cdef int32_t sizes[TILE + 2]
    cdef int64_t i
    for i in range(TILE + 2):
        sizes[i] = 0
    for i in range(first == 0, min(length - first + 1, <int64_t>TILE + 2)):
        sizes[i] = min(max(values[first + i - 1], -values[first + i - 1]), 1 << GRADES)
    for i in range(TILE):
        out[i] = sizes[i] + 2 * sizes[i + 1] + sizes[i + 2]


cdef void survey_tile(const Band *band, int64_t first, Surroundings *tile) noexcept nogil:
    cdef const int32_t *parents = band.values + band.parent_start
    cdef int64_t sizes[HALF_TILE + 2]
    cdef int64_t i
    cdef int32_t size
    for i in range(TILE):
        tile.cue[i] = tile.lead[i] = 0
    if band.cue != NULL:
        capped_sizes_around(band.cue + band.start, first, band.length, tile.cue)
        for i in range(TILE):
            tile.cue[i] = min(max((half_octaves_of_small(tile.cue[i]) >> 1) + 1, 0), GRADES - 1)
    if band.lead != NULL:
        capped_sizes_around(band.lead + band.start, first, band.length, tile.lead)
        for i in range(TILE):
            size = tile.lead[i]
            tile.lead[i] = min(max(half_octaves_of_small(size) + (size == 1), 0), GRADES - 1)
    for i in range(HALF_TILE + 2):
        sizes[i] = absolute(value_at(parents, first // 2 + i - 1, band.parent_length))
    for i in range(HALF_TILE):
        tile.parents[i] = sizes[i] + 2 * sizes[i + 1] + sizes[i + 2]
        tile.parent[i] = <int32_t>min(sizes[i + 1], 2)


cdef inline Context context_at(const Band *band, int64_t at, Surroundings *tile) noexcept nogil:
    """Places must come in order, from 0."""
    cdef Context context
    cdef const int32_t *values = band.values + band.start
    cdef int64_t place = at & (TILE - 1), last, second, size
    if place == 0:
        survey_tile(band, at, tile)
    context.band, context.cue, context.lead = band.number, tile.cue[place], tile.lead[place]
    last, second = absolute(value_at(values, at - 1, at)), absolute(value_at(values, at - 2, at))
    size = 3 * last + 2 * second + tile.parents[place >> 1]
    size += absolute(value_at(values, at - 3, at)) + absolute(value_at(values, at - 4, at))
    context.size = half_octaves(size)
    context.pattern = <int>(9 * min(last, 2) + 3 * min(second, 2)) + tile.parent[place >> 1]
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
    cdef int length, shorter
    if size == 0:  # most are
        length_choice(model, near, 0, &choice)
        put_choice(coder, &choice, False)
        return
    length = bit_length(size)
    for shorter in range(min(length + 1, LONGEST)):
        length_choice(model, near, shorter, &choice)
        put_choice(coder, &choice, length > shorter)
    if length > 1:
        second_bit_choice(model, length, &choice)
        put_choice(coder, &choice, (size >> (length - 2)) & 1)
    if length > 2:
        put_bits(coder, size, length - 2)
    sign_choice(model, band, at, &choice)
    put_choice(coder, &choice, value > 0)


cdef inline int32_t take_value(
    RangeDecoder *coder, Model *model, const Band *band, int64_t at, Surroundings *tile
) noexcept nogil:
    cdef Choice choice
    cdef Context near = context_at(band, at, tile)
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
    """To within 0.01: a float's exponent, and a parabola for its fraction."""
    cdef float chance = choice.chance if flag else ONE - choice.chance
    cdef int32_t bits
    memcpy(&bits, &chance, 4)
    cdef double fraction = (bits & 0x7fffff) / 8388608.0
    return 16 + 127 - bits / 8388608.0 - 0.345 * fraction * (1 - fraction)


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


cdef inline void steer(Steering *steering, int64_t stretch) noexcept nogil:
    cdef double spare = steering.course[2 * stretch] - steering.error
    steering.price = steering.usual_price * exp(min(max(spare / steering.course[2 * stretch + 1], -3), 1))


cdef void put_band(
    RangeEncoder *coder, Model *model, const Band *band, const double *exact, Steering *steering
) noexcept nogil:
    """A flag for whether any value is not 0, and then the values."""
    cdef Context near
    cdef Surroundings tile
    cdef int32_t *values = band.values + band.start
    cdef int64_t at
    cdef bint occupied = False
    cdef double wanted, energy = 0
    for at in range(band.length):
        if exact != NULL:
            values[at] = 0
            wanted = exact[band.start + at]
            occupied |= fabs(wanted) > 0.5 + SPARSE_BITS * steering.usual_price
            energy += wanted * wanted
        else:
            occupied |= values[at] != 0
    put_flag(coder, occupied, EVEN)
    if not occupied:
        steering.error += energy
        return
    for at in range(band.length):
        near = context_at(band, at, &tile)
        if exact != NULL:
            if steering.course != NULL and (band.start + at) % STRETCH == 0:
                steer(steering, (band.start + at) // STRETCH)
            wanted = exact[band.start + at]
            if fabs(wanted) > 0.5:
                values[at] = best_value(model, band, at, &near, wanted, steering.price)
            steering.error += (wanted - values[at]) * (wanted - values[at])
        put_value(coder, model, band, at, &near)


cdef Band first_band(int32_t[::1] values, const int32_t[::1] lead, const int32_t[::1] cue) noexcept:
    cdef Band band
    band.number = band.start = band.length = band.parent_start = band.parent_length = 0
    band.values = &values[0]
    band.lead = band.cue = NULL
    if lead is not None:
        band.lead = &lead[0]
    if cue is not None:
        band.cue = &cue[0]
    return band


def encode(
    int32_t[::1] values, int levels, const int32_t[::1] lead, const int32_t[::1] cue, int32_t[::1] model,
    const double[::1] exact, double price, uint8_t[::1] out, const double[:, ::1] course=None,
):
    """Code `values`, and return the size of the code, which is in `out` if it fits.

    values  IN, or OUT given `exact`  (n,), laid out as by `forward_wavelet` with `levels` levels
    lead    IN      (n,) or None: the values of the lead before
    cue     IN      (n,) or None: the beat track's coefficients, in quarter steps
    model   IN/OUT  (MODEL_WORDS,)
    exact   IN      (n,) or None: what `values` are to lie near; a bit is worth `price` in squared error
    out     OUT     (capacity,)
    course  IN      (n // STRETCH + 1, 2) or None: the squared error to have reached at each stretch, and how
                    fast the rest of it grows with the logarithm of the price, which then moves to keep to it
    """
    cdef RangeEncoder coder
    cdef Band band = first_band(values, lead, cue)
    cdef const double *wanted = NULL
    cdef int index
    cdef Steering steering = Steering(price, price, 0, NULL)
    if course is not None:
        steering.course = &course[0, 0]
    if exact is not None:
        wanted = &exact[0]
    with nogil:
        start_encoder(&coder, &out[0], out.shape[0])
        for index in range(levels + 1):
            enter_band(&band, values.shape[0], levels, index)
            put_band(&coder, <Model *>&model[0], &band, wanted, &steering)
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
    cdef Surroundings tile
    cdef Band band = first_band(values, lead, cue)
    cdef int64_t at
    cdef int index
    with nogil:
        start_decoder(&coder, first_byte(data), data.shape[0])
        for index in range(levels + 1):
            enter_band(&band, values.shape[0], levels, index)
            for at in range(band.length if take_flag(&coder, EVEN) else 0):
                values[band.start + at] = take_value(&coder, <Model *>&model[0], &band, at, &tile)
                if coder.position > coder.size + READ_AHEAD:
                    break
    return ended_soundly(&coder)
