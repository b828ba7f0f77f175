"""Features of each beat from the beats before it and a short look ahead, in constant memory.

They are a causal counterpart of the joint features, and our own; docs/live.md describes them.
"""
from libc.math cimport logf
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from ecgfast._core.beats.live_kin cimport choose_models, find_kin, share_trust, take
from ecgfast._core.beats.live_state cimport AHEAD, FIRST_AHEAD, USUAL_RR, Atria, Lead, Rhythm, Row, State
from ecgfast._core.beats.live_timing cimport look_ahead, measure_rhythm, take_interval
from ecgfast._core.beats.live_waves cimport measure_leads
from ecgfast._core.beats.outlines cimport WINDOW

WIDTH = sizeof(Row) // sizeof(float)
ATRIAL_WIDTH = (sizeof(Atria) + sizeof(Rhythm)) // sizeof(float)
SAMPLES_AHEAD, AHEAD_FROM = AHEAD, FIRST_AHEAD


cdef bint describe(
    State *state, const float *waves, const float *ahead, float seconds, Row *row
) noexcept nogil:
    cdef int64_t k
    memset(row, 0, sizeof(Row))
    for k in range(state.count):
        take(state, &state.leads[k], waves + k * WINDOW)
    if not share_trust(state):
        return False
    take_interval(state, seconds, &row.rhythm)
    choose_models(state, row, find_kin(state, row))
    look_ahead(state, ahead, &row.rhythm)
    measure_leads(state, row)
    measure_rhythm(state, row)
    state.beats += 1
    return True


cdef class Memory:
    """What is remembered of one stream's beats. Not for two threads at once."""
    cdef State state

    def __cinit__(self, int64_t leads):
        self.state.count, self.state.leads = leads, <Lead *>calloc(leads, sizeof(Lead))
        self.state.dominant_merit = self.state.narrowest_merit = self.state.entry_from = -1000
        self.state.steady = logf(USUAL_RR)
        if self.state.leads == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.state.leads)

    def describe(
        self, const float[:, :, ::1] waves, const float[:, :, ::1] ahead, const double[::1] intervals,
        float[:, ::1] rows, unsigned char[::1] is_shown,
    ):
        """Of the next beats, in order.

        waves IN [beats, leads, 96] and ahead IN [beats, leads, SAMPLES_AHEAD], under 1e6 in size, and zeros
        where a lead is missing; intervals IN [beats], seconds before each, or NaN; rows OUT [beats, WIDTH];
        is_shown OUT [beats], whether some lead shows the beat.
        """
        cdef int64_t beat
        if waves.shape[1] != self.state.count or waves.shape[2] != WINDOW or ahead.shape[2] != AHEAD:
            raise ValueError("the windows do not fit")
        with nogil:
            for beat in range(waves.shape[0]):
                is_shown[beat] = describe(
                    &self.state, &waves[beat, 0, 0], &ahead[beat, 0, 0], intervals[beat],
                    <Row *>&rows[beat, 0]
                )
