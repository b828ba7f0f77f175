"""The power gain of an all-pole filter, at given frequencies and integrated over bands.

Bands use adaptive Gauss-Legendre quadrature.
"""

from libc.math cimport cos, fabs, sin
from libc.stdint cimport int64_t

cdef enum:
    DEEPEST = 48  # halvings of a band; the next would reach the spacing of doubles
    MOST_PANELS = 2000  # in a band, so that rounding noise around a pure tone cannot keep it splitting

cdef extern from *:
    """
    static const double NODES[] = {
        0.1834346424956498, 0.5255324099163290, 0.7966664774136267, 0.9602898564975363};
    static const double WEIGHTS[] = {
        0.3626837833783620, 0.3137066458778873, 0.2223810344533745, 0.1012285362903763};
    """
    const double NODES[4]  # of the eight-point Gauss-Legendre rule on (-1, 1), which is symmetric
    const double WEIGHTS[4]
    const double TOLERANCE "1e-5"  # relative, for each panel; far below the error of any estimated spectrum
    const double SMALLEST_RESPONSE "1e-32"  # the square of the rounding error


cdef void gains(Model model, const double *cosines, const double *sines, double *out) noexcept nogil:
    """1 / |1 - sum of coefficients[k - 1] z^k|^2 at POINTS points z of the unit circle."""
    cdef double real[POINTS]
    cdef double imaginary[POINTS]
    cdef double total
    cdef int64_t k, i
    for i in range(POINTS):
        real[i] = imaginary[i] = 0
    for k in range(model.order - 1, -1, -1):
        for i in range(POINTS):
            total = real[i] + model.coefficients[k]
            real[i] = total * cosines[i] - imaginary[i] * sines[i]
            imaginary[i] = total * sines[i] + imaginary[i] * cosines[i]
    for i in range(POINTS):
        out[i] = 1 / ((1 - real[i]) * (1 - real[i]) + imaginary[i] * imaginary[i] + SMALLEST_RESPONSE)


cdef double panel(Model model, double low, double high) noexcept nogil:
    cdef double cosines[POINTS]
    cdef double sines[POINTS]
    cdef double values[POINTS]
    cdef double reach = (high - low) / 2, angle, total = 0
    cdef int i
    for i in range(POINTS):
        angle = low + reach * (1 + NODES[i >> 1] if i & 1 else 1 - NODES[i >> 1])
        cosines[i], sines[i] = cos(angle), sin(angle)
    gains(model, cosines, sines, values)
    for i in range(POINTS):
        total += WEIGHTS[i >> 1] * values[i]
    return reach * total


cdef double refine(Model model, double low, double high, double whole, int depth, int *panels) noexcept nogil:
    """Halve until the halves add up to the whole. A fixed grid would step over a sharp line."""
    cdef double middle = (low + high) / 2
    cdef double left = panel(model, low, middle), right = panel(model, middle, high)
    panels[0] += 2
    if depth == DEEPEST or panels[0] > MOST_PANELS or not fabs(left + right - whole) > TOLERANCE * whole:
        return left + right
    left = refine(model, low, middle, left, depth + 1, panels)
    return left + refine(model, middle, high, right, depth + 1, panels)


cdef double band_gain(Model model, double low, double high) noexcept nogil:
    cdef int panels = 0
    return refine(model, low, high, panel(model, low, high), 0, &panels)


def gain_at(
    const double[:, ::1] coefficients, const double[::1] cosines, const double[::1] sines, double[:, ::1] out
):
    """The gain of each model at each point of the unit circle.

    coefficients IN [models, order]; cosines, sines IN [points], a multiple of 8; out OUT [models, points].
    """
    cdef int64_t row, group
    with nogil:
        for row in range(out.shape[0]):
            for group in range(out.shape[1] // POINTS):
                gains(
                    Model(&coefficients[row, 0], coefficients.shape[1]),
                    &cosines[group * POINTS], &sines[group * POINTS], &out[row, group * POINTS],
                )


def gain_in_bands(const double[:, ::1] coefficients, const double[:, ::1] bands, double[:, ::1] out):
    """The integral of each model's gain over each band.

    coefficients IN [models, order]; bands IN [bands, 2], in radians a sample; out OUT [models, bands].
    """
    cdef int64_t row, band
    cdef Model model
    with nogil:
        for row in range(out.shape[0]):
            model = Model(&coefficients[row, 0], coefficients.shape[1])
            for band in range(bands.shape[0]):
                out[row, band] = band_gain(model, bands[band, 0], bands[band, 1])
