# The entries for waves and variability.
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free, malloc

from ecgfast._core.embed.detection cimport is_signal
from ecgfast._core.embed.header cimport ECGFAST_BAD_ARGUMENT, ECGFAST_NO_MEMORY
from ecgfast._core.hrv.result cimport Measures
from ecgfast._core.hrv.variability cimport MEASURED, OUT_OF_MEMORY, Outcome, measure_intervals
from ecgfast._core.qrs.lead cimport HELD_BLOCK, MARGINS_IN_A_BLOCK, held_margin, held_runs, most_runs
cimport ecgfast._core.waves.delineator as delineator
from ecgfast._core.waves.lead cimport WAVES
from ecgfast._core.waves.source cimport Source


cdef extern from "wave_weights.h":  # setup.py writes it from ecgfast/qrs/waves.npz
    const int WAVE_FEATURE_SET
    const int WAVE_SHAPES[]  # for each network: its depth and sizes; for convolutions, 0 and their weights
    const float WAVE_WEIGHTS[]


cdef inline void _shipped_model(delineator.Model *model) noexcept nogil:
    cdef const int *shape = &WAVE_SHAPES[0]
    cdef const float *weights = &WAVE_WEIGHTS[0]
    cdef int wave, i
    model.feature_set = WAVE_FEATURE_SET
    for wave in range(WAVES):
        model.networks[wave].weights, model.networks[wave].depth = weights, shape[0]
        model.convolutions[wave] = weights if shape[0] == 0 else NULL
        weights += shape[1] if shape[0] == 0 else 0
        for i in range(shape[0] + 1):
            model.networks[wave].sizes[i] = shape[i + 1]
            weights += (shape[i] + 1) * shape[i + 1] if i else 0
        shape += shape[0] + 2


cdef inline bint _blank(Source *lead, int64_t start, int64_t stop) noexcept nogil:
    """In a copy of the lead, which its `owner` holds."""
    cdef double *copy = <double *>lead.owner
    cdef int64_t i
    if copy == NULL:
        lead.owner = copy = <double *>malloc(lead.length * sizeof(double))
        if copy == NULL:
            return False
        for i in range(lead.length):
            copy[i] = lead.x[i * lead.stride]
        lead.x, lead.stride = copy, 1
    for i in range(start, stop):
        copy[i] = NAN
    return True


cdef inline bint _blank_held(Source *lead, double fs) noexcept nogil:
    """Makes the lead NaN where it is constant or saturated, as a PreparedLead is. False without memory."""
    cdef const double *x = lead.x
    cdef int64_t margin = held_margin(fs), size = max(<int64_t>HELD_BLOCK, MARGINS_IN_A_BLOCK * margin)
    cdef int64_t stride = lead.stride, start = 0, first, last, run
    cdef int64_t *runs = <int64_t *>malloc(2 * most_runs(size + 2 * margin, fs) * sizeof(int64_t))
    cdef bint has_memory = runs != NULL
    while has_memory and start < lead.length:
        first, last = max(start - margin, 0), min(start + size + margin, lead.length)
        for run in range(held_runs(x + first * stride, stride, last - first, fs, runs)):
            if first + runs[2 * run + 1] > start and first + runs[2 * run] < start + size:
                has_memory &= _blank(lead, first + runs[2 * run], first + runs[2 * run + 1])
        start += size
    free(runs)
    return has_memory


cdef inline int delineate(
    const double *x, int64_t n, int64_t n_leads, double fs, int species, const int64_t *peaks,
    int64_t n_peaks, int64_t *marks,
) noexcept nogil:
    cdef delineator.Model model
    cdef int64_t i
    if not is_signal(n, n_leads, fs, species) or n_peaks < 0 or (n_peaks and not (x and peaks and marks)):
        return ECGFAST_BAD_ARGUMENT
    for i in range(n_peaks):
        if not (peaks[i - 1] if i else -1) < peaks[i] < n:
            return ECGFAST_BAD_ARGUMENT
    if n_peaks == 0:
        return 0
    cdef Source *leads = <Source *>calloc(n_leads, sizeof(Source))
    if leads == NULL:
        return ECGFAST_NO_MEMORY
    cdef bint is_done = True
    for i in range(n_leads):
        leads[i].x, leads[i].stride, leads[i].length = x + i, n_leads, n
        is_done = is_done and _blank_held(leads + i, fs)
    _shipped_model(&model)
    is_done = is_done and delineator.delineate(
        &model, leads, n_leads, fs, species, peaks, n_peaks, marks if n_leads == 1 else NULL, marks
    )
    for i in range(n_leads):
        free(leads[i].owner)
    free(leads)
    return 0 if is_done else ECGFAST_NO_MEMORY


cdef inline int variability(const double *rr_ms, int64_t n, int find_artefacts, Measures *out) noexcept nogil:
    if n < 0 or (n and rr_ms == NULL) or out == NULL:
        return ECGFAST_BAD_ARGUMENT
    cdef Outcome outcome = measure_intervals(rr_ms, n, find_artefacts != 0, out)
    if outcome == MEASURED:
        return 0
    return ECGFAST_NO_MEMORY if outcome == OUT_OF_MEMORY else ECGFAST_BAD_ARGUMENT
