"""Fully connected layers. Each output sums its terms in one order, however many rows there are."""
from ecgfast._core.simd cimport f32x8, f32x8_fma, f32x8_load, f32x8_max, f32x8_splat, f32x8_store
from libc.math cimport INFINITY

cdef enum:
    TILE_ROWS = 6  # by 16 columns: twelve sums, two weights and one input fit AVX2's registers
    TILE_COLUMNS = 16
    CHUNK_ROWS = 4 * TILE_ROWS
    WIDEST = 128
    DEEPEST = 8


cdef inline void _tile(
    const float **rows, Py_ssize_t depth, const float *weights, Py_ssize_t width, float floor, float **out
) noexcept nogil:
    cdef f32x8 left[TILE_ROWS]
    cdef f32x8 right[TILE_ROWS]
    cdef f32x8 left_weights, right_weights, value
    cdef Py_ssize_t row, k
    for row in range(TILE_ROWS):
        left[row] = f32x8_load(weights + depth * width)
        right[row] = f32x8_load(weights + depth * width + 8)
    for k in range(depth):
        left_weights = f32x8_load(weights + k * width)
        right_weights = f32x8_load(weights + k * width + 8)
        for row in range(TILE_ROWS):
            value = f32x8_splat(rows[row][k])
            left[row] = f32x8_fma(value, left_weights, left[row])
            right[row] = f32x8_fma(value, right_weights, right[row])
    for row in range(TILE_ROWS):
        f32x8_store(out[row], f32x8_max(left[row], f32x8_splat(floor)))
        f32x8_store(out[row] + 8, f32x8_max(right[row], f32x8_splat(floor)))


cdef void _layer(
    const float *inputs, Py_ssize_t count, Py_ssize_t depth, const float *weights, Py_ssize_t width,
    float floor, float *out,
) noexcept nogil:
    cdef Py_ssize_t down, across, row, kept
    cdef const float *sources[TILE_ROWS]
    cdef float *targets[TILE_ROWS]
    for across in range(width // TILE_COLUMNS):
        for down in range((count + TILE_ROWS - 1) // TILE_ROWS):
            for row in range(TILE_ROWS):
                kept = min(down * TILE_ROWS + row, count - 1)  # the last tile repeats the last row
                sources[row] = inputs + kept * depth
                targets[row] = out + kept * width + across * TILE_COLUMNS
            _tile(sources, depth, weights + across * TILE_COLUMNS, width, floor, targets)


def forward(const float[:, ::1] inputs, const float[::1] weights, tuple widths, float[:, ::1] out):
    """Apply layers of `widths` outputs, all but the last rectified.

    `weights` holds one layer after another: a row for each input, then a row of biases.
    """
    cdef float hidden[2][CHUNK_ROWS * WIDEST]
    cdef Py_ssize_t sizes[DEEPEST + 1]
    cdef Py_ssize_t starts[DEEPEST + 1]
    cdef Py_ssize_t layers = len(widths), count = inputs.shape[0], chunk, first, i
    if not 0 < layers <= DEEPEST or inputs.shape[1] == 0:
        raise ValueError("a network needs inputs, and 1 to 8 layers")
    sizes[0], starts[0] = inputs.shape[1], 0
    for i in range(layers):
        sizes[i + 1] = widths[i]
        if not 0 < sizes[i + 1] <= WIDEST or sizes[i + 1] % TILE_COLUMNS:
            raise ValueError("a layer's width must be a multiple of 16, up to 128")
        starts[i + 1] = starts[i] + (sizes[i] + 1) * sizes[i + 1]
    if weights.shape[0] != starts[layers] or out.shape[0] != count or out.shape[1] != sizes[layers]:
        raise ValueError("the arrays do not fit each other")
    with nogil:
        for chunk in range((count + CHUNK_ROWS - 1) // CHUNK_ROWS):
            first = chunk * CHUNK_ROWS
            for i in range(layers):
                _layer(
                    &inputs[first, 0] if i == 0 else <const float *>&hidden[1 - i % 2][0],
                    min(CHUNK_ROWS, count - first), sizes[i], &weights[starts[i]], sizes[i + 1],
                    -INFINITY if i == layers - 1 else 0,
                    &out[first, 0] if i == layers - 1 else &hidden[i % 2][0],
                )
