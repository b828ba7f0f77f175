# One row of a strip's table of beats. Amplitudes are in the lead's unit, times in seconds; NaN is unknown.
cdef struct Measured:
    double amplitude  # peak to peak
    double near_match, wide_match, p_match, t_match  # correlations with the template
    double qrs_distance, p_distance, beat_distance  # root mean squares of the difference from it
    double low_band, high_band  # root mean squares of the complex below and above 8 Hz
    double twin_match  # of an odd beat with the most similar other odd beat
    double fast_noise, slow_noise, steepest_between  # in the interval before the beat
    double p_amplitude, t_amplitude, p_width, pr, qrs, qt
    double rr  # the interval before the beat
    double confirmed  # by how many of the two classical detectors


cdef enum:
    BOTH_DETECTORS = 2


cdef extern from *:
    const double DOMINANT_MATCH "0.85"  # a beat that correlates so well with the template is of its kind
