# Joint features of the P wave. A lead counts as far as it shows one above its noise.
from libc.math cimport INFINITY, expf, logf, sqrtf
from libc.stdint cimport int64_t

from ecgfast._core.beats.joint_scene cimport Scene, add_scaled, to_shares
from ecgfast._core.beats.kin cimport Neighbours, kin_mean, kin_share, nearest, neighbours_of, relate
from ecgfast._core.beats.outlines cimport P_WAVE, QRS, QRS_START, TINY, WINDOW, energy
from ecgfast._core.beats.pace cimport Pace
from ecgfast._core.beats.running cimport clamp, compressed, lead_means, running_mean, shifted
from ecgfast._core.common.layers cimport Tile, apply_tile
from ecgfast._core.common.likeness cimport cosine, dot, squared_distance

cdef enum:
    TERMS = 8  # that describe a P wave
    P_SLOPES = P_WAVE - 2
    NEAR = 5  # beats to each side
    FAR = 48


cdef struct OfPWave:
    float p_amount, p_surprise, p_noise, p_size, p_growth, p_as_previous
    float kin_p_cosine, kin_p_order, kin_p_amount, kin_p_size, ventricular_p_size


cdef struct Around:
    float order, mean, repeats


cdef struct AtDelays:  # likeness to the narrowest kind's
    float in_place, further, nearer


cdef struct AtrialRow:
    OfPWave pooled
    Around p_near, p_far
    float p_cosine, p_previous, p_next, p_previous_surprise, p_next_surprise, p_repeats
    float p_alike_share, p_alike_early, p_alike_rebound, early_sinus
    AtDelays kin_p


cdef struct Atria:  # by beat and lead
    float *waves  # [TERMS]
    float *sinus  # [TERMS]
    float *apart  # of those two
    float *usual_apart
    float *weights
    float *trust


cdef inline void _terms(const float *wave, const float *basis, float *out) noexcept nogil:
    apply_tile(Tile(1, 1, False), &wave, P_WAVE, basis, TERMS, -INFINITY, &out)


cdef inline float _over_qrs(float size, const float *wave) noexcept nogil:
    return logf(size / (dot(wave + QRS_START, wave + QRS_START, QRS) + <float>1e-9) + <float>1e-4)


cdef inline float _unlike(const float *early, const float *late, int shift) noexcept nogil:
    cdef float first[P_WAVE]
    cdef float second[P_WAVE]
    cdef int k
    for k in range(P_WAVE):
        first[k] = (early[k + 2] - early[k]) * (k < P_SLOPES - shift)
        second[k] = (late[k + shift + 2] - late[k + shift]) * (k < P_SLOPES - shift)
    return squared_distance(first, second, P_WAVE) / (
        dot(first, first, P_WAVE) + dot(second, second, P_WAVE) + <float>1e-9
    )


cdef inline AtDelays _at_delays(const float *kin, const float *narrowest) noexcept nogil:
    """Block puts the centre of a complex further from the same P wave, and fusion puts it nearer."""
    cdef float further = INFINITY, nearer = INFINITY, floor = 0.05
    cdef int shift
    for shift in range(2, 8, 2):
        further, nearer = min(
            further, _unlike(kin, narrowest, shift)
        ), min(nearer, _unlike(narrowest, kin, shift))
    return AtDelays(-logf(_unlike(kin, narrowest, 0) + floor), -logf(further + floor), -logf(nearer + floor))


cdef inline void _add_lead(
    const Scene *scene, const Atria *atria, const float *basis, int64_t beat, int64_t lead, AtrialRow *row
) noexcept nogil:
    cdef int64_t at = beat * scene.leads + lead, previous = shifted(
        beat, -1, scene.count
    ) * scene.leads + lead
    cdef const float *own = atria.waves + at * TERMS
    cdef const float *sinus = atria.sinus + at * TERMS
    cdef float kin[TERMS]
    cdef OfPWave out
    _terms(scene.kin + at * WINDOW, basis, kin)
    cdef float size = energy(own, TERMS), usual = energy(sinus, TERMS), kin_size = energy(kin, TERMS)
    out.p_amount = clamp(dot(own, sinus, TERMS) / usual, -1, 2)
    out.p_surprise = clamp(atria.apart[at] - atria.usual_apart[at], -3, 5)
    out.p_noise, out.p_growth = clamp(atria.usual_apart[at], -4, 4), clamp(logf(size / usual), -3, 4)
    out.p_as_previous = cosine(own, atria.waves + previous * TERMS, TERMS, TINY)
    out.kin_p_cosine = cosine(kin, sinus, TERMS, TINY)
    out.kin_p_order = min(logf(kin_size / size + <float>0.02), <float>3)
    out.kin_p_amount = clamp(dot(kin, sinus, TERMS) / usual, -1, 2)
    out.p_size = _over_qrs(usual, scene.dominant + at * WINDOW)
    out.kin_p_size = _over_qrs(kin_size, scene.kin + at * WINDOW)
    out.ventricular_p_size = _over_qrs(dot(own, own, TERMS), scene.waves + at * WINDOW)
    cdef AtDelays delays = _at_delays(
        scene.kin + at * WINDOW, scene.kin + (scene.narrowest[beat] * scene.leads + lead) * WINDOW
    )
    add_scaled(<float *>&row.pooled, <float *>&out, sizeof(OfPWave) // sizeof(float), atria.trust[at])
    add_scaled(<float *>&row.kin_p, <float *>&delays, sizeof(AtDelays) // sizeof(float), atria.trust[at])
    row.p_cosine += atria.trust[at] * cosine(own, sinus, TERMS, TINY)


cdef inline Atria _find_sinus(const Scene *scene, const float *basis, float *on_time) noexcept nogil:
    cdef int64_t beat, at, count = scene.count, leads = scene.leads, size = count * leads
    cdef float *rest = scene.work + 2 * size * TERMS
    cdef Atria out = Atria(
        scene.work, rest - size * TERMS, rest, rest + size, rest + 2 * size, rest + 3 * size
    )
    cdef const Pace *pace = &scene.pace
    cdef float late
    for beat in range(count):
        late = pace.before[beat] - max(pace.slow[beat], pace.mean[beat]) + <float>0.02
        on_time[beat] = pace.belonging[beat] * expf(8 * clamp(late, -0.7, 0)) + <float>1e-4
        for at in range(beat * leads, (beat + 1) * leads):
            _terms(scene.waves + at * WINDOW, basis, out.waves + at * TERMS)
            out.weights[at] = on_time[beat] * scene.clarity[at]
    # A beat must not vouch for itself: on a short strip of fibrillation it would be most of the mean.
    lead_means(out.waves, out.weights, count, leads, TERMS, 64, 0.05, out.sinus)
    for at in range(size):
        late = squared_distance(out.waves + at * TERMS, out.sinus + at * TERMS, TERMS)
        out.apart[at] = logf(late / energy(out.sinus + at * TERMS, TERMS) + <float>0.02)
    lead_means(out.apart, out.weights, count, leads, 1, 16, 0.1, out.usual_apart)
    for at in range(size):
        out.trust[at] = sqrtf(scene.trust[at]) * (<float>0.3 + expf(-clamp(out.usual_apart[at], -2, 5)))
    for beat in range(count):
        to_shares(out.trust + beat * leads, leads)
    return out


cdef inline AtrialRow *_row(float *rows, int64_t stride, int64_t beat) noexcept nogil:
    return <AtrialRow *>(rows + beat * stride)


cdef inline void _put_mean(
    const Scene *scene, const float *values, const float *weights, int reach, float *column, int64_t stride
) noexcept nogil:
    cdef float *means = scene.pace.work[9]
    cdef int64_t beat
    running_mean(values, weights, scene.count, reach, means)
    for beat in range(scene.count):
        column[beat * stride] = means[beat]


cdef inline void _measure_alike(
    const Scene *scene, const Atria *atria, Neighbours *others, const float *sinus_weights, float *rows,
    int64_t stride,
) noexcept nogil:
    """The intervals of the beats that have a like P wave, against the sinus one."""
    cdef const Pace *pace = &scene.pace
    cdef float *spare = pace.work[5]
    cdef float *interval = pace.work[6]
    cdef float *rebound = pace.work[7]
    cdef float *sinus = pace.work[8]
    cdef AtrialRow *out
    cdef int64_t beat
    for beat in range(scene.count):
        spare[beat] = 0.4
    relate(others, atria.trust, spare, 24)
    for beat in range(scene.count):
        spare[beat] = pace.after[beat] - pace.before[beat]
    kin_mean(others, pace.before, interval)
    kin_mean(others, spare, rebound)
    running_mean(pace.before, sinus_weights, scene.count, 64, sinus)
    for beat in range(scene.count):
        out = _row(rows, stride, beat)
        out.p_alike_share, out.p_alike_rebound = sqrtf(kin_share(others, beat)), compressed(rebound[beat])
        out.p_alike_early = compressed(interval[beat] - sinus[beat])
        out.early_sinus = compressed(pace.before[beat] - sinus[beat])


cdef inline void measure_atria(
    const Scene *scene, const float *basis, float *rows, int64_t stride
) noexcept nogil:
    """basis IN [P_WAVE + 1, TERMS], ending in zeros; rows IN and OUT: zeroed AtrialRows, `stride` apart."""
    cdef int64_t beat, lead, count = scene.count, leads = scene.leads
    cdef float *on_time = scene.pace.work[0]
    cdef float *likeness = scene.pace.work[1]
    cdef float *repeats = scene.pace.work[2]
    cdef float *belonging = scene.pace.work[3]
    cdef float *sinus_weights = scene.pace.work[4]
    cdef Atria atria = _find_sinus(scene, basis, on_time)
    cdef Neighbours others = neighbours_of(atria.waves, count, leads, TERMS, scene.neighbours)
    cdef const float *lone
    cdef AtrialRow *out
    cdef Around *around
    cdef int reach, is_far
    for lead in range(leads):
        lone = nearest(&others, lead, 3)
        for beat in range(count):
            if atria.trust[beat * leads + lead] > 0:
                out = _row(rows, stride, beat)
                _add_lead(scene, &atria, basis, beat, lead, out)
                out.p_repeats += atria.trust[beat * leads + lead] * logf(lone[beat] + <float>0.02)
    for beat in range(count):
        out = _row(rows, stride, beat)
        likeness[beat], repeats[beat] = out.p_cosine, out.p_repeats
        belonging[beat] = scene.pace.belonging[beat] + <float>1e-4
        sinus_weights[beat] = on_time[beat] * max(out.p_cosine, <float>0) * out.p_cosine + <float>1e-5
        out.p_previous = _row(rows, stride, shifted(beat, -1, count)).p_cosine
        out.p_next = _row(rows, stride, shifted(beat, 1, count)).p_cosine
        out.p_previous_surprise = _row(rows, stride, shifted(beat, -1, count)).pooled.p_surprise
        out.p_next_surprise = _row(rows, stride, shifted(beat, 1, count)).pooled.p_surprise
    for is_far in range(2):
        around, reach = &(<AtrialRow *>rows).p_near + is_far, FAR if is_far else NEAR
        _put_mean(scene, likeness, on_time, reach, &around.order, stride)
        _put_mean(scene, likeness, belonging, reach, &around.mean, stride)
        _put_mean(scene, repeats, belonging, reach, &around.repeats, stride)
    _measure_alike(scene, &atria, &others, sinus_weights, rows, stride)
