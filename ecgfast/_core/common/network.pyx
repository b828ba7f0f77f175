"""A network of any sizes, applied to many rows by the engine in layers.pxd."""
from libc.math cimport INFINITY

from ecgfast._core.common.layers cimport TILE_COLUMNS, TILE_ROWS, apply_to_rows, single_output

cdef enum:
    CHUNK_ROWS = 4 * TILE_ROWS  # whose hidden values stay in the first-level cache
    WIDEST = 128


cdef void _layer(
    const float *inputs, Py_ssize_t count, Py_ssize_t depth, const float *weights, Py_ssize_t width,
    float floor, float *out,
) noexcept nogil:
    cdef Py_ssize_t row
    if width > 1:
        apply_to_rows(inputs, count, depth, weights, width, floor, out)
        return
    for row in range(count):
        out[row] = single_output(inputs + row * depth, depth, weights)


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
            is_score = 0 < i == self.depth - 1 and self.sizes[i + 1] == 1
            if not is_score and (not 0 < self.sizes[i + 1] <= WIDEST or self.sizes[i + 1] % TILE_COLUMNS):
                raise ValueError("a layer's width must be a multiple of 16 up to 128, or 1 for the last")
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
        """inputs IN [rows, sizes[0]]; out OUT [rows, sizes[-1]]."""
        cdef Py_ssize_t count = inputs.shape[0]
        cdef Py_ssize_t width = self.sizes[self.depth]
        if inputs.shape[1] != self.sizes[0] or out.shape[0] != count or out.shape[1] != width:
            raise ValueError("the arrays do not fit the network")
        if count:
            with nogil:
                self.forward(&inputs[0, 0], count, &out[0, 0])
