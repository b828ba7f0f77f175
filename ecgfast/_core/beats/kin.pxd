# How alike each beat is to its neighbours in several leads, and means over those that are alike.
from libc.stdint cimport int64_t
from libc.string cimport memset

from ecgfast._core.beats.outlines cimport TINY, WINDOW, energy
from ecgfast._core.beats.running cimport LEAST_WEIGHT
from ecgfast._core.common.simd cimport f32x8, f32x8_load, f32x8_max, f32x8_min, f32x8_splat, f32x8_store

cdef enum:
    FARTHEST_KIN = 48  # beats to each side
    SPARE = FARTHEST_KIN + 8  # after the beats of a row, for the vectors that reach past them
    VECTORS = WINDOW // 8  # summed at a time, which AVX2's registers hold

cdef extern from *:
    const float SLIGHT "0.01f"  # a kinship that is not worth its sums
    const float ENOUGH "20.0f"  # beats; more would not make a mean wave much cleaner


cdef struct Neighbours:  # with the beats along each row, so that eight are compared at once
    int64_t count, leads, width, room, reach
    float *shapes  # [leads, width, room]
    float *energies  # [leads, room]
    float *trust  # likewise
    float *spare  # [room]
    float *totals  # [room], of each beat's kinships
    float *kinships  # [2 * reach + 1, room], by lag: from 1 down to 0


cdef inline int64_t neighbours_floats(int64_t count, int64_t leads, int64_t width) noexcept nogil:
    return (count + SPARE) * (leads * (width + 2) + 2 * FARTHEST_KIN + 3)


cdef inline Neighbours neighbours_of(
    const float *shapes, int64_t count, int64_t leads, int64_t width, float *work
) noexcept nogil:
    """shapes IN [count, leads, width], a multiple of 8; work [neighbours_floats]."""
    cdef Neighbours of
    cdef int64_t beat, row, room = count + SPARE
    of.count, of.leads, of.width, of.room, of.reach, of.shapes = count, leads, width, room, 0, work
    of.energies = work + leads * width * room
    of.trust = of.energies + leads * room
    of.spare = of.trust + leads * room
    of.totals, of.kinships = of.spare + room, of.spare + 2 * room
    for row in range(leads * width):
        memset(of.shapes + row * room + count, 0, SPARE * sizeof(float))
    for beat in range(count):
        for row in range(leads * width):
            of.shapes[row * room + beat] = shapes[beat * leads * width + row]
    for row in range(leads):
        for beat in range(room):
            of.energies[row * room + beat] = (
                energy(shapes + (beat * leads + row) * width, width) if beat < count else TINY
            )
    return of


cdef inline f32x8 _unlike_eight(const Neighbours *of, int64_t lead, int64_t at, int64_t step) noexcept nogil:
    """How unlike eight beats in a row are to those `step` later: 0 if equal, and 1 if unrelated."""
    cdef f32x8 even = f32x8_splat(0), odd = f32x8_splat(0)
    cdef const float *row = of.shapes + lead * of.width * of.room + at
    cdef const float *energies = of.energies + lead * of.room + at
    for _ in range(of.width // 2):
        even = even + f32x8_load(row) * f32x8_load(row + step)
        odd = odd + f32x8_load(row + of.room) * f32x8_load(row + of.room + step)
        row += 2 * of.room
    even = even + odd
    even = f32x8_splat(1) - (even + even) / (f32x8_load(energies) + f32x8_load(energies + step))
    return f32x8_max(even, f32x8_splat(0))


cdef inline const float *nearest(Neighbours *of, int64_t lead, int64_t reach) noexcept nogil:
    """How unlike each beat is to the most alike of the others within `reach`; 1 at most."""
    cdef int64_t group, step
    cdef f32x8 apart
    cdef float *least
    for step in range(of.room):
        of.spare[step] = 1
    for step in range(1, reach + 1):
        for group in range((of.count + 7) // 8):
            apart, least = _unlike_eight(of, lead, 8 * group, step), of.spare + 8 * group
            f32x8_store(least, f32x8_min(f32x8_load(least), apart))
            f32x8_store(least + step, f32x8_min(f32x8_load(least + step), apart))
    return of.spare


cdef inline f32x8 _nearness(f32x8 apart, const float *tolerances) noexcept nogil:
    cdef f32x8 near = f32x8_max(f32x8_splat(1) - apart / f32x8_load(tolerances), f32x8_splat(0))
    return near * near


cdef inline f32x8 _apart(const Neighbours *of, int64_t at, int64_t step) noexcept nogil:
    """A lead counts as far as it is trusted at both beats. Two that share no lead are unrelated."""
    cdef f32x8 weight, apart = f32x8_splat(TINY), total = apart
    cdef const float *trust
    cdef int64_t lead
    for lead in range(of.leads):
        trust = of.trust + lead * of.room + at
        weight = f32x8_min(f32x8_load(trust), f32x8_load(trust + step))
        total = total + weight
        apart = apart + weight * _unlike_eight(of, lead, at, step)
    return apart / total


cdef inline void relate(
    Neighbours *of, const float *trust, const float *tolerances, int64_t reach
) noexcept nogil:
    """Beats stop being kin as their unlikeness rises to a tolerance. trust IN [count, leads]."""
    cdef int64_t beat, lead, group, step, at, room = of.room
    cdef float *middle = of.kinships + reach * room
    cdef f32x8 apart
    of.reach = reach
    memset(of.kinships, 0, (2 * reach + 1) * room * sizeof(float))
    for beat in range(room):
        middle[beat], of.totals[beat] = 1, 0
        of.spare[beat] = tolerances[beat] if beat < of.count else 1
        for lead in range(of.leads):
            of.trust[lead * room + beat] = trust[beat * of.leads + lead] if beat < of.count else 0
    for group in range((of.count + 7) // 8):
        at = 8 * group
        for step in range(1, min(of.count - at, reach + 1)):
            apart = _apart(of, at, step)
            f32x8_store(middle + step * room + at, _nearness(apart, of.spare + at))
            f32x8_store(middle - step * room + at + step, _nearness(apart, of.spare + at + step))
    for step in range(-reach, reach + 1):
        for beat in range(of.count):
            of.totals[beat] += middle[step * room + beat]


cdef inline float kin_share(const Neighbours *of, int64_t beat) noexcept nogil:
    return of.totals[beat] / min(of.count, 2 * of.reach + 1)


cdef inline void kin_mean(const Neighbours *of, const float *values, float *out) noexcept nogil:
    """values IN and out OUT [count]."""
    cdef const float *row
    cdef int64_t beat, step
    memset(out, 0, of.count * sizeof(float))
    for step in range(-of.reach, of.reach + 1):
        row = of.kinships + (of.reach + step) * of.room
        for beat in range(max(0, -step), min(of.count, of.count - step)):
            out[beat] += row[beat] * values[beat + step]
    for beat in range(of.count):
        out[beat] /= of.totals[beat]


cdef inline void _mean_wave(
    const float *waves, const float *weights, int64_t leads, const int64_t *kin, const float *kinship,
    int64_t count, float *out,
) noexcept nogil:
    cdef f32x8 sums[VECTORS]
    cdef f32x8 factor
    cdef float weight, total = 0
    cdef int64_t k, row
    for k in range(VECTORS):
        sums[k] = f32x8_splat(0)
    for row in range(count):
        weight = kinship[row] * (weights[kin[row] * leads] + LEAST_WEIGHT)
        total += weight
        factor = f32x8_splat(weight)
        for k in range(VECTORS):
            sums[k] = sums[k] + factor * f32x8_load(waves + kin[row] * leads * WINDOW + 8 * k)
    factor = f32x8_splat(<float>1 / total)
    for k in range(VECTORS):
        f32x8_store(out + 8 * k, sums[k] * factor)


cdef inline void kin_waves(
    const Neighbours *of, const float *waves, const float *weights, float *out
) noexcept nogil:
    """The mean of each beat's nearest kin. waves IN, out OUT [count, leads, WINDOW]; weights IN by lead."""
    cdef int64_t kin[2 * FARTHEST_KIN + 1]
    cdef float near[2 * FARTHEST_KIN + 1]
    cdef int64_t beat, lead, turn, step, count
    cdef float total
    for beat in range(of.count):
        count, total = 0, 0
        for turn in range(2 * of.reach + 1):
            step = turn // 2 if turn % 2 == 0 else -1 - turn // 2
            kin[count], near[count] = beat + step, of.kinships[(of.reach + step) * of.room + beat]
            total += near[count]
            count += near[count] > SLIGHT
            if total >= ENOUGH:
                break
        for lead in range(of.leads):
            _mean_wave(
                waves + lead * WINDOW, weights + lead, of.leads, kin, near, count,
                out + (beat * of.leads + lead) * WINDOW,
            )
