"""Statistics over each beat's neighbours. The rows of every matrix are beats.

They serve the relative features, which are our own; docs/beats.md describes them.
"""
from libc.stdint cimport int64_t, uint8_t

from ecgfast._core.beats.pace cimport Pace, find_pace, measure_rhythm, pace_in, take_intervals
from ecgfast._core.beats.running cimport MOST_RANKED, WIDEST_ROW, find_leaders, lead_means, running_median
from ecgfast._core.common.likeness cimport squared_distance
from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_splat, f32x8_store

import numpy as np

PACE_ROWS = sizeof(Pace) // sizeof(float *)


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

    values IN and out OUT [beats, at most 96 columns]; weights IN [beats].
    """
    if values.shape[1] > WIDEST_ROW:
        raise ValueError("the rows are too wide")
    with nogil:
        lead_means(&values[0, 0], &weights[0], values.shape[0], 1, values.shape[1], reach, 1, &out[0, 0])


def running_medians(const float[::1] values, int reach, float[::1] out):
    """The ends are mirrored. values IN and out OUT [beats]."""
    if 2 * reach >= MOST_RANKED:
        raise ValueError("the reach is too long")
    with nogil:
        running_median(&values[0], values.shape[0], reach, &out[0])


def leaders(const float[::1] scores, int64_t reach, int64_t[::1] out):
    """The beat with the highest score within `reach` of each beat. scores IN and out OUT [beats]."""
    with nogil:
        find_leaders(&scores[0], scores.shape[0], reach, &out[0])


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


def intervals(const double[::1] times, const uint8_t[::1] after_gap, float[:, ::1] rows):
    """times IN [beats], seconds; after_gap IN [beats]; rows OUT [PACE_ROWS, beats + 1], the first three."""
    cdef Pace pace = pace_in(&rows[0, 0], times.shape[0])
    with nogil:
        take_intervals(&pace, &times[0], &after_gap[0], times.shape[0])


def rhythm(float[:, ::1] rows, float[:, ::1] out):
    """rows IN and OUT: those of `intervals`, with the belonging and the kin's timing; out OUT [beats, 18]."""
    cdef Pace pace = pace_in(&rows[0, 0], out.shape[0])
    with nogil:
        find_pace(&pace, out.shape[0])
        measure_rhythm(&pace, out.shape[0], &out[0, 0], out.shape[1])
