"""Statistics over each beat's neighbours in several leads, where each lead has a weight at each beat.

They serve the features of the shipped model, which are our own; docs/beats.md describes them.
"""
from libc.math cimport fabs
from libc.stdint cimport int64_t

from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_max, f32x8_min, f32x8_splat, f32x8_store

import numpy as np

cdef enum:
    VECTORS = 12  # summed at a time, which AVX2's registers hold

cdef extern from *:
    const float TINY "1e-12f"  # makes two beats that share no lead unrelated
    const float SLIGHT "0.01f"  # a kinship that is not worth its sums

ctypedef const float[:, :, ::1] Waves
ctypedef const float[:, ::1] Table


cdef inline f32x8 unlike_eight(
    const float *shapes, const float *energies, int64_t width, int64_t stride, int64_t step
) noexcept nogil:
    """How unlike eight beats in a row are to those `step` later: 0 if equal, and 1 if unrelated."""
    cdef f32x8 even = f32x8_splat(0), odd = f32x8_splat(0)
    cdef const float *row = shapes
    for _ in range(width // 2):
        even = even + f32x8_load(row) * f32x8_load(row + step)
        odd = odd + f32x8_load(row + stride) * f32x8_load(row + stride + step)
        row += 2 * stride
    even = even + odd
    even = f32x8_splat(1) - (even + even) / (f32x8_load(energies) + f32x8_load(energies + step))
    return f32x8_max(even, f32x8_splat(0))


def nearest(Waves shapes, Table energies, int64_t beats, int64_t reach, float[:, ::1] out):
    """In each lead, how unlike each beat is to the most alike of the others within `reach`; 1 at most.

    shapes IN [leads, 2k, room], zeros after the beats, with room for `reach + 8` more;
    energies IN [leads, room], positive; out IN and OUT [leads, room], ones on entry.
    """
    cdef int64_t lead, group, step, width = shapes.shape[1], room = shapes.shape[2]
    cdef f32x8 apart
    cdef float *least
    with nogil:
        for lead in range(shapes.shape[0]):
            for step in range(1, reach + 1):
                for group in range((beats + 7) // 8):
                    apart = unlike_eight(
                        &shapes[lead, 0, 8 * group], &energies[lead, 8 * group], width, room, step
                    )
                    least = &out[lead, 8 * group]
                    f32x8_store(least, f32x8_min(f32x8_load(least), apart))
                    f32x8_store(least + step, f32x8_min(f32x8_load(least + step), apart))


cdef inline f32x8 nearness(f32x8 apart, const float *tolerances) noexcept nogil:
    cdef f32x8 near = f32x8_max(f32x8_splat(1) - apart / f32x8_load(tolerances), f32x8_splat(0))
    return near * near


def kinships(
    Waves shapes, Table energies, Table trust, const float[::1] tolerances, int64_t beats, float[:, ::1] out
):
    """How alike each beat is to each of its neighbours, from 1 down to 0 at its tolerance.

    A lead counts as far as it is trusted at both beats. shapes and energies IN, as for `nearest`;
    trust IN [leads, room], zeros after the beats; tolerances IN [room], from 0 to 1;
    out OUT [2 * reach + 1, room], zeros on entry; the middle row, of the beats themselves, is left alone.
    """
    cdef int64_t at, group, step, lead, width = shapes.shape[1], room = shapes.shape[2]
    cdef int64_t reach = out.shape[0] // 2
    cdef f32x8 apart, total, weight
    with nogil:
        for group in range((beats + 7) // 8):
            at = 8 * group
            for step in range(1, min(beats - at, reach + 1)):
                apart = total = f32x8_splat(TINY)
                for lead in range(shapes.shape[0]):
                    weight = f32x8_min(f32x8_load(&trust[lead, at]), f32x8_load(&trust[lead, at + step]))
                    total = total + weight
                    apart = apart + weight * unlike_eight(
                        &shapes[lead, 0, at], &energies[lead, at], width, room, step
                    )
                apart = apart / total
                f32x8_store(&out[reach + step, at], nearness(apart, &tolerances[at]))
                f32x8_store(&out[reach - step, at + step], nearness(apart, &tolerances[at + step]))


cdef inline void weighted_mean(
    const float *values, const float *weights, int64_t leads, const int64_t *kin, const float *kinship,
    int64_t count, float *out,
) noexcept nogil:
    cdef f32x8 sums[VECTORS]
    cdef f32x8 factor
    cdef float weight, total = 0
    cdef int64_t k, row
    for k in range(VECTORS):
        sums[k] = f32x8_splat(0)
    for row in range(count):
        weight = kinship[row] * weights[kin[row] * leads]
        total += weight
        factor = f32x8_splat(weight)
        for k in range(VECTORS):
            sums[k] = sums[k] + factor * f32x8_load(values + 8 * (kin[row] * leads * VECTORS + k))
    factor = f32x8_splat(<float> 1 / total)
    for k in range(VECTORS):
        f32x8_store(out + 8 * k, sums[k] * factor)


def kin_means(Table kinship, Waves values, Table weights, float enough, float[:, :, ::1] out):
    """The mean of `values` over each beat's nearest kin, by their kinship and their weight in that lead.

    Kin are taken until their kinships add up to `enough`. kinship IN [2 * reach + 1, beats or more];
    values IN and out OUT [beats, leads, 96]; weights IN [beats, leads], positive.
    """
    cdef int64_t beat, lead, turn, step, count, leads = values.shape[1], reach = kinship.shape[0] // 2
    cdef int64_t[::1] kin = np.empty(2 * reach + 1, np.int64)
    cdef float[::1] near = np.empty(2 * reach + 1, np.float32)
    cdef float total
    if values.shape[2] != 8 * VECTORS:
        raise ValueError("values must be 96 wide")
    with nogil:
        for beat in range(values.shape[0]):
            count, total = 0, 0
            for turn in range(2 * reach + 1):
                step = turn // 2 if turn % 2 == 0 else -1 - turn // 2
                kin[count], near[count] = beat + step, kinship[reach + step, beat]
                total += near[count]
                count += near[count] > SLIGHT
                if total >= enough:
                    break
            for lead in range(leads):
                weighted_mean(
                    &values[0, lead, 0], &weights[0, lead], leads, &kin[0], &near[0], count,
                    &out[beat, lead, 0],
                )


def running_means(Waves values, Table weights, int64_t reach, double own, float[:, :, ::1] out):
    """The mean of `values` over the beats within `reach`. A beat's own weight counts `own` times.

    values IN and out OUT [beats, leads, columns]; weights IN [beats, leads], positive.
    """
    cdef int64_t lead, head, beat, tail, k, beats = values.shape[0], width = values.shape[2]
    cdef double[::1] store = np.empty(width)
    cdef double *sums = &store[0]
    cdef double weight, total, factor
    cdef const float *row
    cdef float *mean
    with nogil:
        for lead in range(values.shape[1]):
            total = 0
            for k in range(width):
                sums[k] = 0
            for head in range(beats + min(reach, beats)):
                beat, tail = head - min(reach, beats), head - 2 * reach - 1
                if head < beats:
                    weight, row = weights[head, lead], &values[head, lead, 0]
                    total += weight
                    for k in range(width):
                        sums[k] += weight * row[k]
                if tail >= 0:
                    weight, row = weights[tail, lead], &values[tail, lead, 0]
                    total -= weight
                    for k in range(width):
                        sums[k] -= weight * row[k]
                if beat >= 0:
                    weight, row = (own - 1) * weights[beat, lead], &values[beat, lead, 0]
                    factor, mean = 1 / (total + weight), &out[beat, lead, 0]
                    for k in range(width):
                        mean[k] = <float> ((sums[k] + weight * row[k]) * factor)


def last_above(const float[::1] values, float margin, int64_t[::1] out):
    """The last earlier place whose value is more than `margin` above each; -1 if there is none.

    values IN and out OUT [n].
    """
    cdef int64_t at, middle, low, high, size = 0
    cdef int64_t[::1] falling = np.empty(values.shape[0] + 1, np.int64)  # the places not since outdone
    with nogil:
        for at in range(values.shape[0]):
            while size and values[falling[size - 1]] <= values[at]:
                size -= 1
            low, high = 0, size
            while low < high:
                middle = (low + high) // 2
                if values[falling[middle]] > values[at] + margin:
                    low = middle + 1
                else:
                    high = middle
            out[at] = falling[low - 1] if low else -1
            falling[size] = at
            size += 1


def bends(const double[::1] x, const double[::1] starts, double step, int64_t lag, float[:, :] out):
    """The sharpest bend of `x`, a second difference at `lag` samples, in stretches of `step` samples.

    What is missing, or lies outside `x`, has none. x IN [n]; starts IN [beats]; out OUT [beats, stretches].
    """
    cdef int64_t beat, stretch, k, first, last
    cdef double sharpest, bend
    with nogil:
        for beat in range(starts.shape[0]):
            for stretch in range(out.shape[1]):
                first = <int64_t> (starts[beat] + stretch * step + 0.5)
                last = max(first + 1, <int64_t> (starts[beat] + (stretch + 1) * step + 0.5))
                sharpest = 0
                for k in range(max(first, lag), min(last, x.shape[0] - lag)):
                    bend = fabs(x[k - lag] - 2 * x[k] + x[k + lag])
                    sharpest = bend if bend > sharpest else sharpest
                out[beat, stretch] = <float> min(sharpest, 1e36)
