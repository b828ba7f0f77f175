# What a QRS method is. All share the front end, and take peaks of filtered energy as candidate beats.
from ecgfast._core.qrs.bands cimport Bands, Candidate
from ecgfast._core.qrs.thresholds cimport Rules


cdef struct Method:
    const char *name  # for `detect_qrs`
    Rules (*start)(Bands *bands) noexcept nogil  # sets the filters, and returns the rules of the thresholds
    void (*measure)(Bands *bands, Candidate *peak) noexcept nogil  # gives a height of its own; or NULL
    bint by_networks  # judged by judge.pxd, and not by thresholds
