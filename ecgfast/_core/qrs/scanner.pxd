# The scanner: a convolutional network that gives each frame the chance that a beat lies in it. It reads
# all leads, from three seconds before the frame to nearly two after. It costs many times what the rest of
# the detector does, so only the frames that are asked for are computed, and each of them once.
from libc.math cimport INFINITY, expf, fabsf
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ecgfast._core.common.layers cimport apply_to_rows, single_output
from ecgfast._core.qrs.front cimport Front, larger
from ecgfast._core.qrs.scanner_inputs cimport FRAME_INPUTS, frame_inputs

cdef enum:
    FILTERS = 48  # of the first layer
    FILTER_REACH = 2  # frames to each side
    WINDOW = (2 * FILTER_REACH + 1) * FRAME_INPUTS
    CHANNELS = 32  # of the others
    LEAD_BLOCKS = 4  # residual layers that see one lead
    JOINT_BLOCKS = 5  # and those that see, in each channel, the largest value of any lead
    TAPS = 3
    KEPT_FRAMES = 64  # of each layer: more than its widest taps, and a batch
    BATCH = 18  # frames through a layer at once
    FIRST_WEIGHTS = (WINDOW + 1) * FILTERS + (FILTERS + 1) * CHANNELS
    BLOCK_WEIGHTS = (TAPS * CHANNELS + 1) * CHANNELS
    SCANNER_WEIGHTS = FIRST_WEIGHTS + (LEAD_BLOCKS + JOINT_BLOCKS) * BLOCK_WEIGHTS + CHANNELS + 1

cdef extern from *:
    """
    static const int SCANNER_TAPS[][3] = {
        {-1, 0, 1}, {-2, 0, 2}, {-4, 0, 4}, {-8, 0, 8},
        {-16, 0, 16}, {-40, -24, 0}, {-11, 0, 11}, {-5, 0, 5}, {-1, 0, 1},
    };
    """
    const int SCANNER_TAPS[][TAPS]  # of each block, in frames from its output


cdef struct Track:  # the latest outputs of a layer, by frame
    float rows[KEPT_FRAMES][CHANNELS]


cdef struct ScannedLead:
    Front *front
    Track inputs[LEAD_BLOCKS]  # of each block


cdef struct Scanner:  # need not be zeroed
    const float *weights
    ScannedLead *leads
    int64_t lead_count
    int64_t done  # the frame up to which there are chances; each track runs ahead by what the rest need
    Track inputs[JOINT_BLOCKS]
    float chances[KEPT_FRAMES]


cdef struct Span:
    int64_t first, last


cdef inline void scanner_start(
    Scanner *scanner, const float *weights, ScannedLead *leads, int64_t lead_count
) noexcept nogil:
    scanner.weights, scanner.leads, scanner.lead_count, scanner.done = weights, leads, lead_count, -(1 << 30)


cdef inline float chance_at(const Scanner *scanner, int64_t frame) noexcept nogil:
    return scanner.chances[frame & (KEPT_FRAMES - 1)]


cdef inline float *row_of(Track *track, int64_t frame) noexcept nogil:
    return track.rows[frame & (KEPT_FRAMES - 1)]


cdef inline void store_rows(const float *rows, Span span, Track *track) noexcept nogil:
    cdef int64_t frame
    for frame in range(span.first, span.last):
        memcpy(row_of(track, frame), rows + (frame - span.first) * CHANNELS, CHANNELS * sizeof(float))


cdef inline Span widened(Span span, int block) noexcept nogil:
    """The frames of a block's input on which these chances depend."""
    cdef int later
    for later in range(block, LEAD_BLOCKS + JOINT_BLOCKS):
        span.first += SCANNER_TAPS[later][0]
        span.last += SCANNER_TAPS[later][TAPS - 1]
    return span


cdef inline Span due(Span wanted, Span step, int block) noexcept nogil:
    """The frames of a block's input that a step toward the `wanted` chances adds."""
    cdef int64_t last = widened(step, block).last
    return Span(min(last, max(last - (step.last - step.first), widened(wanted, block).first)), last)


cdef inline void filter_lead(const float *weights, Front *front, Span span, float *out) noexcept nogil:
    """The first two layers. Taking magnitudes makes all the rest blind to polarity."""
    cdef float frames[(BATCH + 2 * FILTER_REACH) * FRAME_INPUTS]
    cdef float windows[BATCH * WINDOW]
    cdef float filtered[BATCH * FILTERS]
    cdef int64_t count = span.last - span.first, i
    frame_inputs(front, span.first - FILTER_REACH, span.last + FILTER_REACH, frames)
    for i in range(count):
        memcpy(windows + i * WINDOW, frames + i * FRAME_INPUTS, WINDOW * sizeof(float))
    apply_to_rows(windows, count, WINDOW, weights, FILTERS, -INFINITY, filtered)
    for i in range(count * FILTERS):
        filtered[i] = fabsf(filtered[i])
    apply_to_rows(filtered, count, FILTERS, weights + (WINDOW + 1) * FILTERS, CHANNELS, 0, out)


cdef inline void apply_block(
    const float *weights, int block, Track *source, Span span, float *out
) noexcept nogil:
    cdef float taps[BATCH][TAPS * CHANNELS]
    cdef const float *own
    cdef int64_t count = span.last - span.first, row, i
    for row in range(count):
        for i in range(TAPS):
            own = row_of(source, span.first + row + SCANNER_TAPS[block][i])
            memcpy(taps[row] + i * CHANNELS, own, CHANNELS * sizeof(float))
    weights += FIRST_WEIGHTS + block * BLOCK_WEIGHTS
    apply_to_rows(taps[0], count, TAPS * CHANNELS, weights, CHANNELS, 0, out)
    for row in range(count):
        own = row_of(source, span.first + row)
        for i in range(CHANNELS):
            out[row * CHANNELS + i] += own[i]


cdef inline void scan_step(Scanner *scanner, Span wanted, Span step) noexcept nogil:
    cdef float rows[BATCH * CHANNELS]
    cdef float pooled[BATCH * CHANNELS]
    cdef const float *last_weights = scanner.weights + SCANNER_WEIGHTS - CHANNELS - 1
    cdef ScannedLead *lead
    cdef Span span
    cdef int64_t number, i
    cdef int block
    for number in range(scanner.lead_count):
        lead, span = scanner.leads + number, due(wanted, step, 0)
        filter_lead(scanner.weights, lead.front, span, rows)
        for block in range(LEAD_BLOCKS):
            store_rows(rows, span, &lead.inputs[block])
            span = due(wanted, step, block + 1)
            apply_block(scanner.weights, block, &lead.inputs[block], span, rows)
        for i in range((span.last - span.first) * CHANNELS):
            pooled[i] = larger(pooled[i], rows[i]) if number else rows[i]
    for block in range(LEAD_BLOCKS, LEAD_BLOCKS + JOINT_BLOCKS):
        store_rows(pooled, span, &scanner.inputs[block - LEAD_BLOCKS])
        span = due(wanted, step, block + 1)
        apply_block(scanner.weights, block, &scanner.inputs[block - LEAD_BLOCKS], span, pooled)
    for i in range(span.first, span.last):
        scanner.chances[i & (KEPT_FRAMES - 1)] = 1 / (
            1 + expf(-single_output(pooled + (i - span.first) * CHANNELS, CHANNELS, last_weights))
        )


cdef inline void scan(Scanner *scanner, Span wanted) noexcept nogil:
    """Make `chance_at` hold for these frames. No call may want earlier ones than the call before it."""
    cdef Span reach = widened(Span(0, 0), 0), step
    scanner.done = max(scanner.done, wanted.first + reach.first - reach.last)
    while scanner.done < wanted.last:
        step = Span(scanner.done, min(scanner.done + BATCH, wanted.last))
        scan_step(scanner, wanted, step)
        scanner.done = step.last
