# Running medians from sorting networks: no branch depends on the data, and each lane of a register
# works on its own stretch of the signal.
#
# The windows of a tile of T neighbouring outputs share a core, and only the T middle values of that
# core can be a median of any of them. Halving the tile adds T/2 samples to each half's core and leaves
# T/2 candidates. When the tiles are single outputs, one candidate is left: the median.
# The sorts are Batcher's bitonic merges.
from libc.math cimport INFINITY
from libc.stdint cimport INT16_MAX, INT16_MIN, int16_t, int64_t
from libc.string cimport memcpy


cdef extern from "dsp/median_rows.h" nogil:
    enum: ROW_BYTES
    ctypedef struct row_i16:
        pass
    ctypedef struct row_f32:
        pass
    ctypedef struct row_f64:
        pass
    row_i16 row_i16_min(row_i16 a, row_i16 b)
    row_i16 row_i16_max(row_i16 a, row_i16 b)
    row_f32 row_f32_min(row_f32 a, row_f32 b)
    row_f32 row_f32_max(row_f32 a, row_f32 b)
    row_f64 row_f64_min(row_f64 a, row_f64 b)
    row_f64 row_f64_max(row_f64 a, row_f64 b)

ctypedef fused row:
    row_i16
    row_f32
    row_f64

ctypedef fused sample:
    int16_t
    float
    double


cdef inline row lower(row a, row b) noexcept nogil:
    if row is row_i16:
        return row_i16_min(a, b)
    elif row is row_f32:
        return row_f32_min(a, b)
    else:
        return row_f64_min(a, b)


cdef inline row higher(row a, row b) noexcept nogil:
    if row is row_i16:
        return row_i16_max(a, b)
    elif row is row_f32:
        return row_f32_max(a, b)
    else:
        return row_f64_max(a, b)


cdef inline void order_four(row *w, row *x, row *y, row *z, row a, row b, row c, row d) noexcept nogil:
    """Two stages of a bitonic merge in registers: (a, c) and (b, d), then neighbours."""
    cdef row low_ac = lower(a, c), high_ac = higher(a, c), low_bd = lower(b, d), high_bd = higher(b, d)
    w[0] = lower(low_ac, low_bd)
    x[0] = higher(low_ac, low_bd)
    y[0] = lower(high_ac, high_bd)
    z[0] = higher(high_ac, high_bd)


cdef inline void sort_bitonic_runs(row *rows, int64_t count, int64_t run) noexcept nogil:
    cdef int64_t k, step
    cdef row *at
    cdef row first
    while run >= 4:
        step = run = run >> 2
        for k in range(count >> 2):
            at = rows + 4 * k - 3 * (k & (step - 1))
            order_four(
                at, at + step, at + 2 * step, at + 3 * step, at[0], at[step], at[2 * step], at[3 * step]
            )
    if run == 2:
        for k in range(count >> 1):
            at = rows + 2 * k
            first = at[0]
            at[0] = lower(first, at[1])
            at[1] = higher(first, at[1])


cdef inline void merge_runs(const row *runs, row *merged, int64_t count, int64_t run) noexcept nogil:
    """Merge each pair of sorted runs. `merged` may be `runs`."""
    cdef int64_t k, i, j, step = run >> 1
    cdef row a, b
    if run == 1:
        for k in range(count >> 1):
            a, b = runs[2 * k], runs[2 * k + 1]
            merged[2 * k] = lower(a, b)
            merged[2 * k + 1] = higher(a, b)
        return
    for k in range(count >> 2):
        i = 4 * k - 3 * (k & (step - 1))
        j = i ^ (2 * run - 1)  # the mirror image of i in the pair of runs
        order_four(
            merged + i, merged + i + step, merged + j - step, merged + j,
            <row> runs[i], <row> runs[i + step], <row> runs[j], <row> runs[j - step],
        )
    sort_bitonic_runs(merged, count, step)


cdef inline void halve_tiles(
    row *candidates, const row *before, const row *after, int64_t count, int64_t half
) noexcept nogil:
    """Keep, for each half of each tile, the middle third of the candidates and the half's new samples."""
    cdef int64_t k, i, j
    cdef row low, high
    for k in range(count >> 1):
        i = 2 * k - (k & (half - 1))
        j = i ^ (half - 1)
        low, high = candidates[i], candidates[i + half]
        candidates[i] = lower(higher(<row> before[j + half], low), high)
        candidates[i + half] = lower(higher(<row> after[j], low), high)
    sort_bitonic_runs(candidates, count, half)


cdef inline void tile_medians(
    row *rows, int64_t size, int64_t tile, row *bounds, row *work, row *medians
) noexcept nogil:
    """medians[i] is the median of rows[i + 1 : i + 1 + size]; `bounds` holds the two extreme values."""
    cdef row *before[64]
    cdef row *after[64]
    cdef int64_t i, level = 0, run = 1, core = size + 1 - tile, below = tile - 1 - size // 2
    for i in range(below):
        medians[i] = bounds[0]
    memcpy(medians + below, rows + tile, core * ROW_BYTES)
    for i in range(below + core, tile):
        medians[i] = bounds[1]
    while run < tile:
        merge_runs(medians, medians, tile, run)
        run *= 2

    before[0], after[0] = rows, rows + size + 1
    while (<int64_t> 2 << level) < tile:
        before[level + 1], after[level + 1] = work + 2 * level * tile, work + (2 * level + 1) * tile
        merge_runs(before[level], before[level + 1], tile, <int64_t> 1 << level)
        merge_runs(after[level], after[level + 1], tile, <int64_t> 1 << level)
        level += 1
    while level >= 0:
        halve_tiles(medians, before[level], after[level], tile, <int64_t> 1 << level)
        level -= 1


cdef inline int64_t tile_length(int64_t size) noexcept nogil:
    """The largest power of two that does not exceed size + 1."""
    cdef int64_t tile = 2
    while 2 * tile <= size + 1:
        tile *= 2
    return tile


cdef inline int64_t lane_length(int64_t count, int64_t size, int64_t lanes) noexcept nogil:
    cdef int64_t tile = tile_length(size)
    return (count + lanes * tile - 1) // (lanes * tile) * tile


cdef inline int64_t network_bytes(int64_t count, int64_t size, int64_t sample_bytes) noexcept nogil:
    """The scratch memory that `window_medians` needs."""
    cdef int64_t tile = tile_length(size), levels = 0
    while (<int64_t> 2 << levels) < tile:
        levels += 1
    return ROW_BYTES * (
        2 * lane_length(count, size, ROW_BYTES // sample_bytes) + size + 4 + 2 * levels * tile
    )


cdef inline void window_medians(
    const sample *x, int64_t count, int64_t size, char *scratch, sample *out
) noexcept nogil:
    """out[i] is the median of x[i : i + size], for i < count. `x` holds no NaN."""
    cdef int64_t lanes = ROW_BYTES // sizeof(sample), tile = tile_length(size)
    cdef int64_t span = lane_length(count, size, lanes), lane, i, first, present
    cdef sample *bounds = <sample *> (scratch + (-<size_t> scratch & (ROW_BYTES - 1)))
    cdef sample *rows = bounds + 2 * lanes
    cdef sample *medians = rows + (span + size + 1) * lanes
    cdef sample *work = medians + span * lanes
    for lane in range(lanes):
        if sample is int16_t:
            bounds[lane], bounds[lanes + lane] = INT16_MIN, INT16_MAX
        else:
            bounds[lane], bounds[lanes + lane] = -INFINITY, INFINITY
        first = lane * span
        present = max(0, min(span, count - first) + size - 1)
        rows[lane] = 0
        for i in range(present):
            rows[(i + 1) * lanes + lane] = x[first + i]
        for i in range(present, span + size):
            rows[(i + 1) * lanes + lane] = 0
    for i in range(span // tile):
        first = i * tile * lanes
        if sample is int16_t:
            tile_medians(
                <row_i16 *> (rows + first), size, tile,
                <row_i16 *> bounds, <row_i16 *> work, <row_i16 *> (medians + first),
            )
        elif sample is float:
            tile_medians(
                <row_f32 *> (rows + first), size, tile,
                <row_f32 *> bounds, <row_f32 *> work, <row_f32 *> (medians + first),
            )
        else:
            tile_medians(
                <row_f64 *> (rows + first), size, tile,
                <row_f64 *> bounds, <row_f64 *> work, <row_f64 *> (medians + first),
            )
    for lane in range(lanes):
        first = lane * span
        for i in range(min(span, count - first)):
            out[first + i] = medians[i * lanes + lane]
