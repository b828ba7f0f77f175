cdef enum:
    DEEPEST = 8


cdef class Layers:
    cdef const float[::1] weights
    cdef Py_ssize_t depth
    cdef Py_ssize_t sizes[DEEPEST + 1]  # of the inputs, then of each layer
    cdef Py_ssize_t starts[DEEPEST + 1]  # of each layer's weights

    cdef void forward(self, const float *inputs, Py_ssize_t count, float *out) noexcept nogil
