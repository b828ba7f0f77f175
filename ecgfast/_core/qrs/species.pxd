# The hearts that are served, numbered as in libecgfast.h. A human is of any age.
cdef extern from *:
    const double LOWEST_RATE "50.0"  # hertz, that the analysers take


cdef enum:
    HUMAN, DOG, RABBIT, RAT, MOUSE

cdef struct Species:
    const char *name  # NULL for a number that is none
    double clock  # how many times faster than an adult's its waves pass
    bint has_t_wave  # a rodent's ventricles recover during the QRS complex and just after it


cdef inline Species species_numbered(int number) noexcept nogil:
    if number == HUMAN:
        return Species("human", 1.0, True)
    if number == DOG:
        return Species("dog", 1.25, True)
    if number == RABBIT:
        return Species("rabbit", 2.5, True)
    if number == RAT:
        return Species("rat", 4.0, False)
    if number == MOUSE:
        return Species("mouse", 6.0, False)
    return Species(NULL, 1.0, False)


cdef inline double within_reach(double clock, double fs) noexcept nogil:
    """No lead can be slowed below the lowest rate."""
    return min(clock, fs / LOWEST_RATE)


cdef inline double species_clock(int species, double fs) noexcept nogil:
    """What to divide `fs` by, so that the heart looks like a person's."""
    return within_reach(species_numbered(species).clock, fs)
