# The one network engine: fully connected layers. The weights of a layer are [depth + 1, width]: a row
# for each input, then the biases. An output sums its terms in one order, however many rows there are.
from libc.stdint cimport int64_t

from ecgfast._core.common.likeness cimport dot
from ecgfast._core.common.simd cimport f32x8, f32x8_fma, f32x8_load, f32x8_max, f32x8_splat, f32x8_store

cdef extern from "common/wide.h" nogil:
    int64_t wide_layer(
        const float *inputs, int64_t count, int64_t depth, const float *weights, int64_t width, float floor,
        float *out,
    )

cdef enum:
    TILE_ROWS = 6  # by TILE_COLUMNS: twelve sums, two weights and one input fit AVX2's registers
    TILE_COLUMNS = 16
    MOST_SUMS = 12


cdef struct Tile:  # always constants, so that the loops over it unroll
    int rows
    int vectors  # of eight columns
    bint fused  # faster on many rows, but the SIMD paths then differ in the last bit


cdef inline void apply_tile(
    Tile tile, const float **inputs, int64_t depth, const float *weights, int64_t width, float floor,
    float **out,
) noexcept nogil:
    """inputs IN [tile.rows][depth]; out OUT [tile.rows][8 * tile.vectors], at least `floor`."""
    cdef f32x8 sums[MOST_SUMS]
    cdef f32x8 value, weight
    cdef int64_t k
    cdef int row, vector, at
    for row in range(tile.rows):
        for vector in range(tile.vectors):
            sums[row * tile.vectors + vector] = f32x8_load(weights + depth * width + 8 * vector)
    for k in range(depth):
        for row in range(tile.rows):
            value = f32x8_splat(inputs[row][k])
            for vector in range(tile.vectors):
                at, weight = row * tile.vectors + vector, f32x8_load(weights + k * width + 8 * vector)
                sums[at] = f32x8_fma(value, weight, sums[at]) if tile.fused else sums[at] + value * weight
    for row in range(tile.rows):
        for vector in range(tile.vectors):
            value = f32x8_max(sums[row * tile.vectors + vector], f32x8_splat(floor))
            f32x8_store(out[row] + 8 * vector, value)


cdef inline void apply_to_rows(
    const float *inputs, int64_t count, int64_t depth, const float *weights, int64_t width, float floor,
    float *out,
) noexcept nogil:
    """inputs IN [count, depth]; out OUT [count, width], a multiple of TILE_COLUMNS wide."""
    cdef int64_t down, across, row, kept
    cdef const float *sources[TILE_ROWS]
    cdef float *targets[TILE_ROWS]
    cdef Tile tile = Tile(TILE_ROWS, TILE_COLUMNS // 8, True)
    cdef int64_t done = wide_layer(inputs, count, depth, weights, width, floor, out)
    for across in range(done // TILE_COLUMNS, width // TILE_COLUMNS):
        for down in range((count + TILE_ROWS - 1) // TILE_ROWS):
            for row in range(TILE_ROWS):
                kept = min(down * TILE_ROWS + row, count - 1)  # the last tile repeats the last row
                sources[row] = inputs + kept * depth
                targets[row] = out + kept * width + across * TILE_COLUMNS
            apply_tile(tile, sources, depth, weights + across * TILE_COLUMNS, width, floor, targets)


cdef inline const float *rectify_row(
    const float *inputs, int64_t depth, const float *weights, int width, float *out
) noexcept nogil:
    """One row through a hidden layer of a constant `width`, alike on every path. Returns the next weights."""
    apply_tile(Tile(1, width // 8, False), &inputs, depth, weights, width, 0, &out)
    return weights + (depth + 1) * width


cdef inline float single_output(const float *inputs, int64_t depth, const float *weights) noexcept nogil:
    """One row through a last layer of width 1."""
    return dot(inputs, weights, depth) + weights[depth]
