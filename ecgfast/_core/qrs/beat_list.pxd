# The beats that a detector hands out, and how close together they may be.
from libc.stdint cimport int64_t


cdef extern from *:
    const double SHORTEST_RR "0.1"  # seconds
    const double SUSTAINED_RR "0.15"  # over many beats; callers size their arrays by it
    const double BURST "0.75"  # how far faster beats may run ahead of that
    const double HELD_BACK "4.0"  # at most, of earlier input whose beats a push may report; with BURST


cdef struct BeatList:
    double fs
    bint is_adult  # then no beat may be faster than SUSTAINED_RR
    int64_t length  # of the input so far
    int64_t earliest  # where the next beat may lie
    double paced  # where it would lie if none had come faster than SUSTAINED_RR
    int64_t *peaks
    int64_t count


cdef inline int64_t room_for_beats(double fs, int64_t n) noexcept nogil:
    return <int64_t>((n / fs + HELD_BACK) / SUSTAINED_RR) + 2


cdef inline void add_beat(BeatList *beats, int64_t position) noexcept nogil:
    cdef double shortest = SUSTAINED_RR if beats.is_adult else SHORTEST_RR
    position = min(position, beats.length - 1)
    if position >= beats.earliest and position >= beats.paced - BURST * beats.fs:
        beats.peaks[beats.count] = position
        beats.count += 1
        beats.earliest = position + <int64_t>(shortest * beats.fs) + 1
        beats.paced = max(beats.paced, <double>position) + SUSTAINED_RR * beats.fs
