"""Statistics over each beat's neighbours. The rows of every matrix are beats.

They serve the relative features, which are our own; docs/beats.md describes them.
"""
from libc.stdint cimport int64_t

from ecgfast._core.common.likeness cimport squared_distance
from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_splat, f32x8_store

import numpy as np


cdef inline void weighted_rows(
    const float *rows, int64_t width, const float *weights, int64_t count, float *out
) noexcept nogil:
    cdef f32x8 weight, left, right
    cdef int64_t k, row
    for k in range(width // 16):
        left = right = f32x8_splat(0)
        for row in range(count):
            weight = f32x8_splat(weights[row])
            left = left + weight * f32x8_load(rows + row * width + 16 * k)
            right = right + weight * f32x8_load(rows + row * width + 16 * k + 8)
        f32x8_store(out + 16 * k, left)
        f32x8_store(out + 16 * k + 8, right)


def kin_sums(
    const float[:, ::1] shapes,
    const float[::1] energies,
    const float[::1] tolerances,
    const float[:, ::1] values,
    int64_t reach,
    float[:, ::1] out,
):
    """Sum `values` over the beats within `reach`, each weighted by how alike the two `shapes` are.

    The weight falls from 1 to 0 as the squared distance rises to `tolerances` times the two `energies`.
    shapes IN [beats, 8k]; energies, tolerances IN [beats]; values IN and out OUT [beats, 16k].
    """
    cdef int64_t beat, first, count, k, beats = shapes.shape[0]
    cdef float[::1] weights = np.empty(2 * reach + 1, np.float32)
    cdef float near
    with nogil:
        for beat in range(beats):
            first = max(0, beat - reach)
            count = min(beats, beat + reach + 1) - first
            for k in range(count):
                weights[k] = squared_distance(&shapes[beat, 0], &shapes[first + k, 0], shapes.shape[1])
            for k in range(count):
                near = <float> 1 - weights[k] / (tolerances[beat] * (energies[beat] + energies[first + k]))
                near = max(near, <float> 0)
                weights[k] = near * near
            weighted_rows(&values[first, 0], values.shape[1], &weights[0], count, &out[beat, 0])


def running_means(const float[:, ::1] values, const float[::1] weights, int64_t reach, float[:, ::1] out):
    """The mean of `values` over the beats within `reach`.

    values IN and out OUT [beats, columns]; weights IN [beats], positive.
    """
    cdef int64_t head, beat, tail, k, beats = values.shape[0], width = values.shape[1]
    cdef double[::1] sums = np.zeros(width)
    cdef double weight, total = 0
    with nogil:
        for head in range(beats + reach):
            beat, tail = head - reach, head - 2 * reach - 1
            if head < beats:
                weight = weights[head]
                total += weight
                for k in range(width):
                    sums[k] += weight * values[head, k]
            if tail >= 0:
                weight = weights[tail]
                total -= weight
                for k in range(width):
                    sums[k] -= weight * values[tail, k]
            if beat >= 0:
                weight = 1 / total
                for k in range(width):
                    out[beat, k] = <float> (sums[k] * weight)


def leaders(const float[::1] scores, int64_t reach, int64_t[::1] out):
    """The beat with the highest score within `reach` of each beat. scores IN and out OUT [beats]."""
    cdef int64_t beat, k, best = 0, seen = 0, beats = scores.shape[0]
    with nogil:
        for beat in range(beats):
            if best < beat - reach:
                best = seen = beat - reach
            for k in range(seen, min(beats, beat + reach + 1)):
                if scores[k] > scores[best]:
                    best = k
            seen = beat + reach + 1
            out[beat] = best
