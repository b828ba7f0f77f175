# The inputs of the default detector's second network: a candidate beside the beats before it and its
# rivals in the look-ahead. Times are working samples.
from libc.math cimport fabsf
from libc.stdint cimport int64_t

from ecgfast._core.common.likeness cimport dot
from ecgfast._core.qrs.bands cimport SHAPE, Bands, Candidate, ahead, candidate, tallest_ahead
from ecgfast._core.qrs.front cimport RATE, larger, smaller
from ecgfast._core.qrs.memory cimport FIRST_RR, Memory, likeness_to_template
from ecgfast._core.qrs.networks cimport SURE, ContextInputs, Ratios, floats_in, rough_log2
from ecgfast._core.qrs.shape_score cimport score_shape

cdef enum:
    NEAR = 44  # 370 ms: closer than this, a rival may be the same beat's P or T wave
    NO_MERIT = -12  # of a rival that is not there; below that of nearly any that is
    AMPLE_SCORE = 4  # a better shape adds no merit, and a perfect likeness adds as much
    POOR_SCORE = -5
    MOST_EARLIER = 4  # candidates that fit within NEAR

cdef extern from *:
    const float NEGLIGIBLE "0.3f"  # a rival lower than this share is not worth scoring
    const float CROWDING "0.6f"  # one over this share of the height counts toward the crowd
    const float LOWER "0.7f"  # one under this share, and of a poor shape, is passed over
    const float HEIGHT_COST "1.5f"  # the merit lost for each doubling or halving from the beats' height
    const float LATEST_NEXT "1.5f"  # the next beat is sought within so many usual intervals
    const float ON_TIME "1.3f"  # a beat within so many keeps the rhythm
    const float CLEARLY_LIKER "0.03f"  # of two twins that are about as alike, the nearer is taken


cdef struct Rival:
    float merit, height, distance, shape_score, likeness


cdef struct Rivals:  # networks.pxd says which is which
    Rival near, following, instead, twin
    float crowd


cdef inline Rivals rivals_of(
    const Memory *past, const float *weights, Bands *bands, float level, float since
) noexcept nogil:
    cdef Candidate *peak = candidate(bands, bands.judged)
    cdef Candidate *other
    cdef float height = peak.height, expected = larger(LATEST_NEXT * past.rr, FIRST_RR), similarity
    cdef Rival rival
    cdef Rivals found
    cdef int64_t places = 0
    found.near = Rival(NO_MERIT, height / 8, NEAR, -SURE, 0)
    found.following = found.instead = Rival(NO_MERIT, height, expected, -SURE, 0)
    found.twin, found.crowd = Rival(NO_MERIT, height, bands.look_ahead, -SURE, 0), 0
    while True:
        places += 1
        other = ahead(bands, places)
        if other == NULL:
            return found
        if other.height < NEGLIGIBLE * smaller(height, level):
            continue
        found.crowd += other.height > CROWDING * height
        score_shape(weights, bands, other)
        if other.shape_score < POOR_SCORE and other.height < LOWER * height:
            continue
        rival.height = other.height
        rival.distance = other.index - peak.index
        rival.shape_score = other.shape_score
        rival.likeness = likeness_to_template(past, other)
        rival.merit = (
            smaller(other.shape_score, AMPLE_SCORE) + AMPLE_SCORE * larger(rival.likeness, 0)
            - HEIGHT_COST * fabsf(rough_log2(other.height / level))
        )
        if rival.distance < NEAR and rival.merit > found.near.merit:
            found.near = rival
        if rival.distance < past.refractory:
            continue
        # The discount keeps the beat after next from passing for the next one.
        rival.merit -= 2 * rival.distance / expected
        if rival.distance < expected and rival.merit > found.following.merit:
            found.following = rival
        if since + rival.distance < ON_TIME * past.rr and rival.merit > found.instead.merit:
            found.instead = rival
        similarity = dot(other.shape, peak.shape, SHAPE)
        if similarity > found.twin.likeness + CLEARLY_LIKER:
            found.twin = rival
            found.twin.likeness = similarity  # to the candidate, not to the template


cdef inline float tallest_just_before(Bands *bands) noexcept nogil:
    cdef Candidate *other
    cdef float tallest = 0
    cdef int64_t places
    for places in range(1, min(bands.judged, <int64_t>MOST_EARLIER) + 1):
        other = candidate(bands, bands.judged - places)
        if candidate(bands, bands.judged).index - other.index < NEAR:
            tallest = larger(tallest, other.height)
    return tallest


cdef inline void context_inputs(
    const Memory *past, const float *weights, Bands *bands, ContextInputs *out
) noexcept nogil:
    """Of the candidate being judged. The bare numbers only bring each input to a handy size."""
    cdef Candidate *peak = candidate(bands, bands.judged)
    cdef float tallest = tallest_ahead(bands), height = peak.height
    cdef float level = past.level if past.beats else tallest
    cdef float since = peak.index - past.last_index if past.beats else bands.look_ahead
    cdef Rivals rivals = rivals_of(past, weights, bands, level, since)
    cdef Ratios *ratios = &out.ratios
    cdef int64_t i
    ratios.height_to_level = height / level
    ratios.height_to_last = height / (past.last_height if past.beats else level)
    ratios.height_to_noise = height / (past.noise + height / 64)
    ratios.height_to_tallest = height / tallest
    ratios.size_to_usual = peak.size / past.size if past.beats else 1
    ratios.height_to_near = height / rivals.near.height
    ratios.height_to_following = height / rivals.following.height
    ratios.height_to_twin = height / rivals.twin.height
    ratios.height_to_earlier = height / (tallest_just_before(bands) + height / 16)
    ratios.since_to_rr = since / past.rr
    ratios.since_to_last_rr = since / past.last_rr
    ratios.since = since / (RATE // 2)
    ratios.rr = past.rr / RATE
    ratios.both_intervals_to_rr = (since + rivals.following.distance) / past.rr
    ratios.next_interval_to_rr = rivals.following.distance / past.rr
    ratios.next_interval_to_since = rivals.following.distance / since
    ratios.near_distance = rivals.near.distance / NEAR
    ratios.near_interval_to_rr = (since + rivals.near.distance) / past.rr
    ratios.twin_distance_to_since = rivals.twin.distance / since
    ratios.twin_distance = rivals.twin.distance / RATE
    ratios.crowd = (1 + rivals.crowd) / 3
    ratios.irregularity = 8 * past.irregularity + <float>0.1
    ratios.off_time = 4 * fabsf(ratios.since_to_rr - 1) + <float>0.1
    ratios.following_off_time = 4 * fabsf(ratios.both_intervals_to_rr - 1) + <float>0.1
    for i in range(floats_in(sizeof(Ratios))):
        (<float *>ratios)[i] = rough_log2((<float *>ratios)[i])
    out.shape_score = peak.shape_score / 3
    out.like_template = 2 * likeness_to_template(past, peak)
    out.like_last = 2 * dot(peak.shape, past.last_shape, SHAPE)
    out.like_odd = 2 * dot(peak.shape, past.odd_shape, SHAPE)
    out.like_twin = 2 * rivals.twin.likeness
    out.near_merit = rivals.near.merit / 5
    out.near_shape_score = rivals.near.shape_score / 4
    out.following_merit = rivals.following.merit / 5
    out.following_shape_score = rivals.following.shape_score / 4
    out.following_like_template = 2 * rivals.following.likeness
    out.instead_merit = rivals.instead.merit / 5
    out.last_shape_score = past.last_score / 3
    out.usual_shape_score = past.confidence / 3
    out.usual_likeness = 2 * past.likeness
    out.newness = <float>2 / (1 + past.beats)
    out.recovery = larger(smaller((since - past.refractory) / NEAR, 1), 0)
