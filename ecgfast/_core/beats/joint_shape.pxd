# Joint features of the QRS complex, the T wave and a pacing spike: measured in each lead, pooled by trust.
from libc.math cimport expf, fabsf, logf, sqrtf
from libc.stdint cimport int64_t

from ecgfast._core.beats.joint_scene cimport Scene, add_scaled
from ecgfast._core.beats.outlines cimport (
    BENDS,
    BENDS_FROM,
    BENDS_START,
    QRS_START,
    SIGNATURE,
    T_START,
    WINDOW,
    ComparisonRow,
    OutlineRow,
    compare,
    outline,
    slope_angle,
    unlikeness,
)
from ecgfast._core.beats.running cimport clamp, lead_means, shifted

cdef enum:
    PARTS = 11  # of a window: three before the complex, four of it, and four after it
    SLOPES = 75


cdef struct OfLead:
    OutlineRow change  # from the dominant beat
    float kin_width, kin_spread, kin_bluntness, kin_roundness, kin_t_size, kin_discord
    float kin_width_change, kin_size_change, dominant_width, dominant_bluntness, over_narrowest
    float from_narrowest, qrs_angle, angle_surprise, slope_angle, qrs_apart, qrs_surprise, from_previous
    float kin_apart, kin_angle, t_cosine, t_surprise, t_noise, kin_t_apart, kin_t_cosine, lone, noise


cdef struct Oddness:
    float qrs_surprise, qrs_angle, width_change, t_surprise, lone


cdef struct Spike:
    float place, size, own
    float bend[7]
    float passed[3]
    float left[4]


cdef struct ShapeRow:
    OfLead pooled
    # Against the pooled. An artefact shows in one lead, and once; an ectopic beat may show well in only one,
    # but it recurs.
    Oddness wary, keen
    float previous_surprise, next_surprise, previous_t_surprise, earlier_surprise, from_next
    float kin_share, dominant_share, belonging, tolerance, clear_leads
    float steepness[PARTS]
    float likeness[PARTS]
    Spike spike


cdef inline void _measure_lead(
    const Scene *scene, int64_t beat, int64_t lead, const ComparisonRow *against, const ComparisonRow *stray,
    OfLead *out,
) noexcept nogil:
    """How far the dominant beats themselves stray says how much a distance means here."""
    cdef int64_t at = beat * scene.leads + lead, narrowest = scene.narrowest[beat] * scene.leads + lead
    cdef int64_t previous = shifted(beat, -1, scene.count) * scene.leads + lead
    cdef const float *dominant = scene.dominant + at * WINDOW
    cdef const float *kin = scene.kin + at * WINDOW
    cdef const OutlineRow *of_kin = scene.kin_outlines + at
    cdef OutlineRow usual
    cdef ComparisonRow kin_against
    outline(scene.waves + at * WINDOW + QRS_START, scene.waves + at * WINDOW + T_START, &out.change)
    outline(dominant + QRS_START, dominant + T_START, &usual)
    add_scaled(<float *>&out.change, <float *>&usual, sizeof(OutlineRow) // sizeof(float), -1)
    compare(kin + QRS_START, dominant + QRS_START, T_START - QRS_START, &kin_against)
    out.kin_width, out.kin_spread, out.kin_bluntness = of_kin.width, of_kin.spread, of_kin.bluntness
    out.kin_roundness, out.kin_t_size, out.kin_discord = of_kin.roundness, of_kin.t_size, of_kin.discord
    out.kin_width_change, out.kin_size_change = of_kin.width - usual.width, of_kin.size - usual.size
    out.dominant_width, out.dominant_bluntness = usual.width, usual.bluntness
    out.over_narrowest = of_kin.width - scene.kin_outlines[narrowest].width
    out.from_narrowest = slope_angle(kin + QRS_START, scene.kin + narrowest * WINDOW + QRS_START)
    out.qrs_angle, out.angle_surprise = against.qrs_angle, against.qrs_angle - stray.qrs_angle
    out.qrs_apart, out.qrs_surprise = against.qrs_apart, against.qrs_apart - stray.qrs_apart
    out.slope_angle, out.t_cosine = against.slope_angle, against.t_cosine
    out.t_surprise, out.t_noise = against.t_apart - stray.t_apart, stray.t_apart
    out.from_previous = logf(
        unlikeness(
            scene.shapes + at * SIGNATURE, scene.shapes + previous * SIGNATURE, SIGNATURE
        ) + <float>0.003
    )
    out.kin_apart, out.kin_angle = kin_against.qrs_apart, kin_against.qrs_angle
    out.kin_t_apart, out.kin_t_cosine = kin_against.t_apart, kin_against.t_cosine
    out.lone, out.noise = logf(scene.lone[at] + <float>0.003), logf(scene.noise[at] + <float>0.003)


cdef inline void _add_oddness(Oddness *sums, const OfLead *lead, float kept, float share) noexcept nogil:
    sums.qrs_surprise = kept * sums.qrs_surprise + share * lead.qrs_surprise
    sums.qrs_angle = kept * sums.qrs_angle + share * lead.qrs_angle
    sums.width_change = kept * sums.width_change + share * lead.change.width
    sums.t_surprise = kept * sums.t_surprise + share * lead.t_surprise
    sums.lone = kept * sums.lone + share * lead.lone


cdef inline float _join(Oddness *mean, float total, const OfLead *lead, float weight) noexcept nogil:
    """Returns the new total. One lead gives exactly its own values, with no noise for a scaler to enlarge."""
    _add_oddness(mean, lead, total / (total + weight), weight / (total + weight))
    return total + weight


cdef inline void _add_parts(
    const float *kin, const float *dominant, float trust, ShapeRow *out
) noexcept nogil:
    """Where in the window a kind of beat is steep, and where it departs from the dominant one.

    An aberrant beat begins as a normal one does, and a ventricular beat differs from its start.
    """
    cdef int edges[PARTS + 1]
    cdef float own[PARTS]
    cdef float usual[PARTS]
    cdef float shared[PARTS]
    cdef float slope, other, total = 1e-6, floor = 1e-7
    cdef int part, k
    edges[:] = [0, 8, 15, 22, 27, 31, 35, 40, 47, 56, 66, SLOPES]
    for part in range(PARTS):
        own[part] = usual[part] = shared[part] = 0
        for k in range(edges[part], edges[part + 1]):
            slope, other = kin[k + 2] - kin[k], dominant[k + 2] - dominant[k]
            own[part] += slope * slope
            usual[part] += other * other
            shared[part] += slope * other
        total, floor = total + own[part], floor + <float>1e-3 * usual[part]
    for part in range(PARTS):
        out.steepness[part] += trust * own[part] / total
        out.likeness[part] += trust * 2 * shared[part] / (own[part] + usual[part] + floor)


cdef inline int _stretch(int at) noexcept nogil:
    return min(max(at, 0), BENDS - 1)


cdef inline void _measure_spike(const Scene *scene, int64_t beat, Spike *out) noexcept nogil:
    """The sharpest bend, and the bends and slopes around it.

    A paced beat leaves a quiet baseline with a spike, and only then goes through a slow complex. A conducted
    one is sharpest in its middle.
    """
    cdef float[BENDS] squares, passed, bends, own
    cdef const float *kin
    cdef const float *wave
    cdef float weight, score, best = -1, earlier = 0
    cdef int64_t at
    cdef int k, spike = 0
    for k in range(BENDS):
        passed[k] = bends[k] = own[k] = 0
    for at in range(beat * scene.leads, (beat + 1) * scene.leads):
        kin, wave, weight = scene.kin + at * WINDOW, scene.waves + at * WINDOW, 1e-9
        for k in range(BENDS):
            squares[k] = kin[BENDS_FROM + 2 * k + 2] - kin[BENDS_FROM + 2 * k]
            squares[k] *= squares[k]
            weight += squares[k]
        weight = scene.trust[at] / weight
        for k in range(BENDS):
            passed[k] += weight * squares[k]
            bends[k] += weight * kin[BENDS_START + k] * kin[BENDS_START + k]
            own[k] += weight * wave[BENDS_START + k] * wave[BENDS_START + k]
    for k in range(BENDS):  # early bends are favoured, as a narrow complex may be as sharp as its spike
        score = bends[k] * (<float>1.15 - earlier)
        passed[k] = earlier = earlier + passed[k]
        if score > best:
            best, spike = score, k
    best = bends[spike] + <float>1e-6
    out.place, out.size = spike / <float>BENDS, logf(best + <float>0.003)
    out.own = logf(own[spike] / best + <float>0.05)
    for k in range(7):
        out.bend[k] = logf(bends[_stretch(spike + k - 3 + (k > 2) + (k > 5))] / best + <float>0.003)
    for k in range(3):
        out.passed[k] = sqrtf(passed[_stretch(spike + k - 2 + (k > 1))])
    for k in range(4):
        out.left[k] = sqrtf(fabsf(1 - passed[_stretch(spike + 2 * k + 2)]))


cdef inline void _measure_beat(
    const Scene *scene, int64_t beat, const ComparisonRow *against, const ComparisonRow *strays, ShapeRow *out
) noexcept nogil:
    cdef OfLead own
    cdef float trust, weight, wary = 0, keen = 0, squares = 0
    cdef int64_t lead, at
    for lead in range(scene.leads):
        at = beat * scene.leads + lead
        trust = scene.trust[at]
        if not trust > 0:
            continue
        _measure_lead(scene, beat, lead, against + at, strays + at, &own)
        add_scaled(<float *>&out.pooled, <float *>&own, sizeof(OfLead) // sizeof(float), trust)
        weight = trust / ((scene.lone[at] + <float>0.02) * (scene.lone[at] + <float>0.02))
        wary = _join(&out.wary, wary, &own, weight)
        keen = _join(&out.keen, keen, &own, sqrtf(trust) * expf(clamp(own.qrs_surprise, -5, 5)))
        squares += trust * trust
        _add_parts(scene.kin + at * WINDOW, scene.dominant + at * WINDOW, trust, out)
    _add_oddness(&out.wary, &out.pooled, 1, -1)
    _add_oddness(&out.keen, &out.pooled, 1, -1)
    for at in range(PARTS):
        out.steepness[at] = logf(out.steepness[at] + <float>0.003)
    out.kin_share, out.dominant_share = sqrtf(scene.kin_share[beat]), scene.kin_share[scene.leader[beat]]
    out.belonging, out.tolerance = scene.pace.belonging[beat], logf(scene.tolerance[beat])
    out.clear_leads = min(1 / squares, <float>2)
    _measure_spike(scene, beat, &out.spike)


cdef inline const OfLead *_pooled(const float *rows, int64_t stride, int64_t beat) noexcept nogil:
    return <const OfLead *>(rows + beat * stride)


cdef inline void measure_shapes(const Scene *scene, float *rows, int64_t stride) noexcept nogil:
    """rows IN and OUT: a ShapeRow of zeros for each beat, `stride` floats apart."""
    cdef int64_t beat, at, count = scene.count, width = sizeof(ComparisonRow) // sizeof(float)
    cdef ComparisonRow *against = <ComparisonRow *>scene.work
    cdef ComparisonRow *strays = against + count * scene.leads
    cdef ShapeRow *out
    for at in range(count * scene.leads):
        compare(
            scene.waves + at * WINDOW + QRS_START, scene.dominant + at * WINDOW + QRS_START,
            T_START - QRS_START, against + at,
        )
    lead_means(<float *>against, scene.weights, count, scene.leads, width, 12, 0.1, <float *>strays)
    for beat in range(count):
        _measure_beat(scene, beat, against, strays, <ShapeRow *>(rows + beat * stride))
    for beat in range(count):
        out = <ShapeRow *>(rows + beat * stride)
        out.previous_surprise = _pooled(rows, stride, shifted(beat, -1, count)).qrs_surprise
        out.next_surprise = _pooled(rows, stride, shifted(beat, 1, count)).qrs_surprise
        out.previous_t_surprise = _pooled(rows, stride, shifted(beat, -1, count)).t_surprise
        out.earlier_surprise = _pooled(rows, stride, shifted(beat, -2, count)).qrs_surprise
        out.from_next = _pooled(rows, stride, min(beat + 1, count - 1)).from_previous
