"""Faults that show in the samples as they were recorded: gaps, flat lines, clipping and mains hum.

Hum is the mean size of one tapered Fourier term a second. docs/quality.md gives the rules built on these.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int32_t, int64_t

from ecgfast._core.common.simd cimport (
    f32x8, f32x8_load, f32x8_max, f32x8_min, f32x8_splat, f32x8_store, f32x8_sum,
)


cdef struct Faults:
    float span  # from the lowest sample to the highest
    float missing  # this and the next two are shares of the window
    float flat
    float clipped
    float mains  # amplitude at 50 or 60 Hz


cdef Faults _blank
FIELDS = <dict>_blank


cdef struct Extent:
    float low
    float high
    int32_t missing


cdef struct Cell:  # about a second
    int64_t length
    const float *carriers  # rows of `length`: cosine and sine at 50 Hz, then at 60 Hz
    float flat_span


cdef Extent extent_of(const float *x, int64_t count) noexcept nogil:
    cdef Extent extent = Extent(INFINITY, -INFINITY, 0)
    cdef f32x8 lows = f32x8_splat(INFINITY), highs = f32x8_splat(-INFINITY)
    cdef float lanes[16]
    cdef int64_t i, done = 0
    for i in range(count):
        extent.missing += x[i] - x[i] != 0
    if not extent.missing:
        done = count & ~7
        for i in range(count >> 3):
            lows, highs = f32x8_min(lows, f32x8_load(x + 8 * i)), f32x8_max(highs, f32x8_load(x + 8 * i))
        f32x8_store(lanes, lows)
        f32x8_store(lanes + 8, highs)
        for i in range(8):
            extent.low, extent.high = min(extent.low, lanes[i]), max(extent.high, lanes[8 + i])
    for i in range(done, count):
        if x[i] - x[i] == 0:
            extent.low, extent.high = min(extent.low, x[i]), max(extent.high, x[i])
    return extent


cdef double hum_amplitude(const float *x, const float *cosines, int64_t count) noexcept nogil:
    cdef f32x8 value, real = f32x8_splat(0), imaginary = real
    cdef double a, b
    cdef int64_t i
    for i in range(count >> 3):
        value = f32x8_load(x + 8 * i) - f32x8_splat(x[0])
        real = real + value * f32x8_load(cosines + 8 * i)
        imaginary = imaginary + value * f32x8_load(cosines + count + 8 * i)
    a, b = f32x8_sum(real), f32x8_sum(imaginary)
    return sqrt(a * a + b * b)


cdef int32_t held_at(const float *x, int64_t count, float rail, int64_t hold) noexcept nogil:
    cdef int32_t held = 0
    cdef int64_t i
    for i in range(count - hold):
        held += (x[i] == rail) & (x[i + hold] == rail)
    return held


cdef Faults faults_of(const float *x, int64_t count, Cell cell, int64_t hold) noexcept nogil:
    cdef Faults faults = Faults(0, 0, 0, 0, 0)
    cdef Extent whole = extent_of(x, count), part
    cdef int64_t i, cells = count // cell.length
    cdef double hum_50 = 0, hum_60 = 0
    faults.missing = whole.missing / <float> count
    if whole.missing == count:
        return faults
    faults.span = whole.high - whole.low
    for i in range(cells):
        part = extent_of(x + i * cell.length, cell.length)
        if not part.missing:
            faults.flat += (part.high - part.low < cell.flat_span) / <float> cells
            hum_50 += hum_amplitude(x + i * cell.length, cell.carriers, cell.length) / cells
            hum_60 += hum_amplitude(x + i * cell.length, cell.carriers + 2 * cell.length, cell.length) / cells
    faults.mains = max(hum_50, hum_60)
    # A line that rests at zero between its waves is not at a rail.
    if faults.span >= cell.flat_span:
        if fabs(whole.low) >= cell.flat_span:
            faults.clipped += held_at(x, count, whole.low, hold) / <float> count
        if fabs(whole.high) >= cell.flat_span:
            faults.clipped += held_at(x, count, whole.high, hold) / <float> count
    return faults


def measure(
    const float[:, ::1] leads, const int64_t[::1] edges, const float[:, ::1] carriers, float flat_span,
    int64_t hold, Faults[:, ::1] out,
):
    """A sample is clipped if it is at an extreme, and is there again `hold` samples later.

    leads IN [leads, n]; edges IN [windows + 1], strictly rising; carriers IN [4, samples of a cell];
    out OUT [windows, leads].
    """
    cdef Cell cell = Cell(carriers.shape[1], &carriers[0, 0], flat_span)
    cdef int64_t window, lead
    with nogil:
        for window in range(out.shape[0]):
            for lead in range(out.shape[1]):
                out[window, lead] = faults_of(
                    &leads[lead, edges[window]], edges[window + 1] - edges[window], cell, hold
                )
