# The delineator's network: convolutions over the places of a window, each of which scores two bins.
#
# Its weights are CHANNELS wide, and hold in turn: the filters of a patch, those of the context and their
# biases; the summary of all places; each block's three taps and biases; the outputs and their biases.
from libc.string cimport memcpy

from ecgfast._core.common.simd cimport f32x8, f32x8_fma, f32x8_load, f32x8_max, f32x8_splat, f32x8_store
from ecgfast._core.waves.lead cimport SLOPES
from ecgfast._core.waves.marks cimport PRESENCE, SCORES, STRIDE
from ecgfast._core.waves.windows cimport Inputs

cdef enum:
    PLACES = 16
    CHANNELS = 16
    TOGETHER = 6  # beats, whose twelve vectors of sums fit AVX2's registers
    PATCH_SLOPES = 8
    PATCH = 2 * PATCH_SLOPES + 3
    CONTEXT = 8  # the inputs from `loneliness` to `room`
    BLOCKS = 3  # residual layers, whose taps lie 1, 2 and 4 places apart
    SUMMED_UP = 1  # the block that also sees the summary
    PRESENCE_CHANNEL = 6  # of the outputs, after two bins for each of the onset, peak and offset
    SQUARE = CHANNELS * CHANNELS
    SUMMARY_AT = (PATCH + CONTEXT + 1) * CHANNELS
    BLOCKS_AT = SUMMARY_AT + PLACES * SQUARE
    BLOCK_WEIGHTS = 3 * SQUARE + CHANNELS
    OUTPUTS_AT = BLOCKS_AT + BLOCKS * BLOCK_WEIGHTS
    WEIGHTS = OUTPUTS_AT + SQUARE + CHANNELS


cdef struct Sums:  # the channels of each beat at one place
    f32x8 vectors[2 * TOGETHER]


cdef inline void fill_patch(const Inputs *inputs, int place, float *patch) noexcept nogil:
    cdef int first = min(max((21 * place + 7) // 5 - PATCH_SLOPES // 2, 0), SLOPES - PATCH_SLOPES)
    cdef float along = place * <float>(3.0 / (PLACES - 1)) - 1  # on the scale of `room`
    f32x8_store(patch, f32x8_load(inputs.slopes + first))
    f32x8_store(patch + PATCH_SLOPES, f32x8_load(inputs.template + first))
    patch[PATCH - 3] = inputs.levels[place]
    patch[PATCH - 2] = along
    patch[PATCH - 1] = min(max(along - inputs.room, <float>-1), <float>1)


cdef inline void _start(Sums *sums, const float *values, int stride) noexcept nogil:
    cdef int i
    for i in range(2 * TOGETHER):
        sums.vectors[i] = f32x8_load(values + i // 2 * stride + i % 2 * 8)


cdef inline void _add_product(Sums *sums, const float *values, int stride, const float *row) noexcept nogil:
    """One value of each beat, `stride` apart, by a row of weights."""
    cdef f32x8 low = f32x8_load(row), high = f32x8_load(row + 8), value
    cdef int beat
    for beat in range(TOGETHER):
        value = f32x8_splat(values[beat * stride])
        sums.vectors[2 * beat] = f32x8_fma(value, low, sums.vectors[2 * beat])
        sums.vectors[2 * beat + 1] = f32x8_fma(value, high, sums.vectors[2 * beat + 1])


cdef inline void _add_products(
    Sums *sums, const float *values, int depth, const float *weights
) noexcept nogil:
    """values IN [TOGETHER][depth]; weights IN [depth][CHANNELS]."""
    cdef Py_ssize_t k
    for k in range(depth):
        _add_product(sums, values + k, depth, weights + k * CHANNELS)


cdef inline void _add_taps(
    Sums *sums, const float *values, size_t taps, size_t apart, const float *weights
) noexcept nogil:
    """In one loop over taps and channels: with two, GCC no longer keeps the weights in registers."""
    cdef const float *stop = weights + taps * SQUARE
    cdef size_t steps = 0, jump = (apart * TOGETHER - 1) * CHANNELS + 4, k
    while weights != stop:
        for k in range(4):
            _add_product(sums, values + k, CHANNELS, weights + k * CHANNELS)
        steps += 4
        weights += 4 * CHANNELS
        values += 4 if steps % CHANNELS else jump


cdef inline void _store(const Sums *sums, float *out) noexcept nogil:
    cdef int i
    for i in range(2 * TOGETHER):
        f32x8_store(out + 8 * i, sums.vectors[i])


cdef inline void _filter(
    const float *weights, const Inputs *inputs, int count, float (*out)[TOGETHER * CHANNELS]
) noexcept nogil:
    cdef float patches[PLACES][TOGETHER * PATCH]
    cdef float context[TOGETHER * CONTEXT]
    cdef float shared[TOGETHER * CHANNELS]
    cdef const Inputs *own
    cdef Sums sums
    cdef int beat, place, i
    for beat in range(TOGETHER):
        own = inputs + min(beat, count - 1)
        memcpy(context + beat * CONTEXT, &own.loneliness, CONTEXT * sizeof(float))
        for place in range(PLACES):
            fill_patch(own, place, patches[place] + beat * PATCH)
    _start(&sums, weights + SUMMARY_AT - CHANNELS, 0)
    _add_products(&sums, context, CONTEXT, weights + PATCH * CHANNELS)
    _store(&sums, shared)
    for place in range(PLACES):
        _start(&sums, shared, CHANNELS)
        _add_products(&sums, patches[place], PATCH, weights)
        for i in range(2 * TOGETHER):
            f32x8_store(out[place] + 8 * i, f32x8_max(sums.vectors[i], f32x8_splat(0)))


cdef inline void _block(
    const float *weights, int block, float (*values)[TOGETHER * CHANNELS], float (*out)[TOGETHER * CHANNELS]
) noexcept nogil:
    cdef const float *taps = weights + BLOCKS_AT + block * BLOCK_WEIGHTS
    cdef float shared[TOGETHER * CHANNELS]
    cdef Sums sums
    cdef int apart = 1 << block, place, first, last, i
    _start(&sums, taps + 3 * SQUARE, 0)
    if block == SUMMED_UP:
        _add_taps(&sums, values[0], PLACES, 1, weights + SUMMARY_AT)
    _store(&sums, shared)
    for place in range(PLACES):
        _start(&sums, shared, CHANNELS)
        first, last = place < apart, 2 + (place + apart < PLACES)
        _add_taps(&sums, values[place + (first - 1) * apart], last - first, apart, taps + first * SQUARE)
        for i in range(2 * TOGETHER):
            f32x8_store(
                out[place] + 8 * i,
                f32x8_max(sums.vectors[i], f32x8_splat(0)) + f32x8_load(values[place] + 8 * i),
            )


cdef inline void _score(
    const float *weights, float (*values)[TOGETHER * CHANNELS], int count, float *scores
) noexcept nogil:
    """Only eight channels are outputs, so the sums hold two places at once."""
    cdef float outputs[PLACES][TOGETHER * 8]
    cdef f32x8 row
    cdef float presence
    cdef const float *own
    cdef Sums sums
    cdef Py_ssize_t beat, place, mark, pair, k, i
    for pair in range(PLACES // 2):
        own = <const float *>values + pair * 2 * TOGETHER * CHANNELS
        for i in range(2 * TOGETHER):
            sums.vectors[i] = f32x8_load(weights + OUTPUTS_AT + SQUARE)
        for k in range(CHANNELS):
            row = f32x8_load(weights + OUTPUTS_AT + k * CHANNELS)
            for i in range(2 * TOGETHER):
                sums.vectors[i] = f32x8_fma(f32x8_splat(own[i * CHANNELS + k]), row, sums.vectors[i])
        _store(&sums, <float *>outputs + pair * 2 * TOGETHER * 8)
    for beat in range(count):
        presence = 0
        for place in range(PLACES):
            own = outputs[place] + beat * 8
            for mark in range(3):
                memcpy(scores + beat * SCORES + mark * STRIDE + 2 * place, own + 2 * mark, 2 * sizeof(float))
            presence += own[PRESENCE_CHANNEL]
        scores[beat * SCORES + PRESENCE] = presence / PLACES


cdef inline void convolve(
    const float *weights, const Inputs *inputs, Py_ssize_t count, float *scores
) noexcept nogil:
    """weights IN [WEIGHTS]; inputs IN [count]; scores OUT [count][SCORES]."""
    cdef float values[2][PLACES][TOGETHER * CHANNELS]
    cdef Py_ssize_t group, first
    cdef int block, beats
    for group in range((count + TOGETHER - 1) // TOGETHER):
        first = group * TOGETHER
        beats = min(count - first, TOGETHER)
        _filter(weights, inputs + first, beats, values[0])
        for block in range(BLOCKS):
            _block(weights, block, values[block % 2], values[1 - block % 2])
        _score(weights, values[BLOCKS % 2], beats, scores + first * SCORES)
