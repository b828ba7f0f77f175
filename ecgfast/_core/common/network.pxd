cdef enum:
    DEEPEST = 8

cdef struct Network:
    const float *weights  # one layer after another: a row for each input, then the biases
    Py_ssize_t depth
    Py_ssize_t sizes[DEEPEST + 1]  # of the inputs, then of each layer


cdef class Layers:
    cdef const float[::1] weights
    cdef Network network


cdef void forward(const Network *network, const float *inputs, Py_ssize_t count, float *out) noexcept nogil
