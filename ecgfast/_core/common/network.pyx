"""Fully connected layers. Each output sums its terms in one order, however many rows there are."""
from ecgfast._core.common.simd cimport f32x8, f32x8_fma, f32x8_load, f32x8_max, f32x8_splat, f32x8_store
from libc.math cimport INFINITY

cdef enum:
    TILE_ROWS = 6  # by 16 columns: twelve sums, two weights and one input fit AVX2's registers
    TILE_COLUMNS = 16
    CHUNK_ROWS = 4 * TILE_ROWS
    WIDEST = 128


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


cdef class Layers:
    """Layers of `sizes[1:]` outputs on `sizes[0]` inputs, all but the last rectified.

    `weights`, which are not copied, hold one layer after another: a row for each input, then the biases.
    """

    def __cinit__(self, const float[::1] weights not None, tuple sizes not None):
        self.weights, self.depth = weights, len(sizes) - 1
        if not 0 < self.depth <= DEEPEST or sizes[0] <= 0:
            raise ValueError("a network needs inputs, and 1 to 8 layers")
        self.sizes[0] = sizes[0]
        for i in range(self.depth):
            self.sizes[i + 1] = sizes[i + 1]
            if not 0 < self.sizes[i + 1] <= WIDEST or self.sizes[i + 1] % TILE_COLUMNS:
                raise ValueError("a layer's width must be a multiple of 16, up to 128")
            self.starts[i + 1] = self.starts[i] + (self.sizes[i] + 1) * self.sizes[i + 1]
        if weights.shape[0] != self.starts[self.depth]:
            raise ValueError("the weights do not fit the sizes")

    cdef void forward(self, const float *inputs, Py_ssize_t count, float *out) noexcept nogil:
        cdef float hidden[2][CHUNK_ROWS * WIDEST]
        cdef Py_ssize_t last = self.depth - 1, chunk, first, i
        for chunk in range((count + CHUNK_ROWS - 1) // CHUNK_ROWS):
            first = chunk * CHUNK_ROWS
            for i in range(self.depth):
                _layer(
                    inputs + first * self.sizes[0] if i == 0 else <const float *>&hidden[1 - i % 2][0],
                    min(CHUNK_ROWS, count - first), self.sizes[i], &self.weights[self.starts[i]],
                    self.sizes[i + 1], -INFINITY if i == last else 0,
                    out + first * self.sizes[i + 1] if i == last else &hidden[i % 2][0],
                )

    def apply(self, const float[:, ::1] inputs, float[:, ::1] out):
        cdef Py_ssize_t count = inputs.shape[0]
        cdef Py_ssize_t width = self.sizes[self.depth]
        if inputs.shape[1] != self.sizes[0] or out.shape[0] != count or out.shape[1] != width:
            raise ValueError("the arrays do not fit the network")
        if count:
            with nogil:
                self.forward(&inputs[0, 0], count, &out[0, 0])
