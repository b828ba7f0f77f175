from ecgfast._core.common.network cimport Network
from ecgfast._core.waves.lead cimport WAVES
from ecgfast._core.waves.source cimport Source
from libc.stdint cimport int64_t


cdef struct Model:
    const float *convolutions[WAVES]  # the weights; where NULL, the wave has a fully connected network
    Network networks[WAVES]
    int feature_set


# first OUT [count][MARKS] are the marks of the first lead alone, and joint OUT those of all leads, if there
# are several. Either may be NULL. `peaks` rise, within the leads. False without memory, or if a read failed.
cdef bint delineate(
    const Model *model, const Source *leads, int64_t n_leads, double fs, int species, const int64_t *peaks,
    int64_t count, int64_t *first, int64_t *joint,
) noexcept nogil
