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


cdef void forward(const Network *network, const float *inputs, Py_ssize_t count, float *out) noexcept nogil:
    cdef float hidden[2][CHUNK_ROWS * WIDEST]
    cdef const Py_ssize_t *sizes = &network.sizes[0]
    cdef const float *weights
    cdef Py_ssize_t last = network.depth - 1, chunk, first, i
    for chunk in range((count + CHUNK_ROWS - 1) // CHUNK_ROWS):
        first, weights = chunk * CHUNK_ROWS, network.weights
        for i in range(network.depth):
            _layer(
                inputs + first * sizes[0] if i == 0 else <const float *>&hidden[1 - i % 2][0],
                min(CHUNK_ROWS, count - first), sizes[i], weights, sizes[i + 1],
                -INFINITY if i == last else 0, out + first * sizes[i + 1] if i == last else &hidden[i % 2][0],
            )
            weights += (sizes[i] + 1) * sizes[i + 1]


cdef class Layers:
    """Layers of `sizes[1:]` outputs on `sizes[0]` inputs, all but the last rectified.

    `weights`, which are not copied, hold one layer after another: a row for each input, then the biases.
    """

    def __cinit__(self, const float[::1] weights not None, tuple sizes not None):
        cdef Py_ssize_t depth = len(sizes) - 1, needed = 0, width, i
        if not 0 < depth <= DEEPEST or sizes[0] <= 0:
            raise ValueError("a network needs inputs, and 1 to 8 layers")
        self.network.sizes[0] = sizes[0]
        for i in range(depth):
            self.network.sizes[i + 1] = width = sizes[i + 1]
            is_score = 0 < i == depth - 1 and width == 1
            if not is_score and (not 0 < width <= WIDEST or width % TILE_COLUMNS):
                raise ValueError("a layer's width must be a multiple of 16 up to 128, or 1 for the last")
            needed += (self.network.sizes[i] + 1) * width
        if weights.shape[0] != needed:
            raise ValueError("the weights do not fit the sizes")
        self.weights, self.network.weights, self.network.depth = weights, &weights[0], depth

    def apply(self, const float[:, ::1] inputs, float[:, ::1] out):
        """inputs IN [rows, sizes[0]]; out OUT [rows, sizes[-1]]."""
        cdef Py_ssize_t count = inputs.shape[0]
        cdef Py_ssize_t width = self.network.sizes[self.network.depth]
        if inputs.shape[1] != self.network.sizes[0] or out.shape[0] != count or out.shape[1] != width:
            raise ValueError("the arrays do not fit the network")
        if count:
            with nogil:
                forward(&self.network, &inputs[0, 0], count, &out[0, 0])
