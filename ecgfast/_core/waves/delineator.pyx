"""Delineation, a block at a time: for each lead and wave, cut its windows, score them and place its marks.

The method is our own; docs/waves.md describes it.
"""
from ecgfast._core.common.network cimport Layers, forward
from ecgfast._core.qrs.species cimport HUMAN, species_clock, species_numbered
from ecgfast._core.waves.clock cimport SLOW_RR, heart_clock
from ecgfast._core.waves.convolution cimport (
    BLOCKS, CHANNELS, CONTEXT, PATCH, PLACES, PRESENCE_CHANNEL, SUMMED_UP, WEIGHTS, convolve, fill_patch,
)
from ecgfast._core.waves.fusion cimport Evidence, Marked, fuse, weigh
from ecgfast._core.waves.lead cimport (
    ABSENT, MARKS, P_OFFSET, P_ONSET, P_PEAK, P_WAVE, R, T_ONSET, Layout, Lead,
)
from ecgfast._core.waves.marks cimport BINS, SCORES, mask_gaps, place_marks, separate
from ecgfast._core.waves.source cimport span_of
from ecgfast._core.waves.windows cimport Beat, Inputs, cut_windows
from libc.math cimport NAN, fabs, isfinite, isnan, log, rint
from libc.stdint cimport int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np

cdef extern from *:
    const double LARGEST_SAMPLE "1e12"  # beyond it, one sample would swamp the running integral
    bint is_likely "likely"(bint condition) noexcept nogil
    const double BLOCK_SECONDS "300.0"
    const double MARGIN_SECONDS "8.0"
    const float DOUBTFUL_LOGIT "-0.85f"  # a P wave above it counts if the other leads bear it out
    const double TRIAL_SECONDS "16.0"
    const double LEAST_PRECISION "0.02"
    const double MOST_DOUBT "1.0"  # by which a slowed lead's bounds may be less sure, in nats a beat

INPUT_COUNT, SCORE_COUNT = sizeof(Inputs) // sizeof(float), SCORES
CONVOLUTION = dict(
    places=PLACES, inputs=PATCH + CONTEXT, channels=CHANNELS, blocks=BLOCKS, summed_up=SUMMED_UP,
    presence=PRESENCE_CHANNEL, weights=WEIGHTS,
)


cdef struct Block:  # with its margins
    int64_t start, stop  # samples
    int64_t first, last  # beats
    int64_t first_own, last_own  # those outside the margins


cdef inline Layout _layout(int feature_set) noexcept nogil:
    if feature_set == 1:
        return Layout(0.0055, 0.45, 0.0095, 3.0, 4, 4, 4, False)
    return Layout(0.0062, 0.41, 0.0102, 4.5, BINS, 7, 2, True)


cdef Py_ssize_t _integrate(
    const double *x, int64_t stride, Py_ssize_t length, double *values, double *areas
) noexcept nogil:
    """Fill a Lead's arrays, and return how many samples are missing."""
    cdef Py_ssize_t i = 0, missing = 0
    cdef double origin, value = 0, previous = 0, area = 0
    while i < length and not fabs(x[i * stride]) < LARGEST_SAMPLE:
        i += 1
    origin = x[i * stride] if i < length else 0
    for i in range(length):
        if is_likely(fabs(x[i * stride]) < LARGEST_SAMPLE):
            value = x[i * stride] - origin
        else:
            missing += 1
        area += 0.5 * (previous + value)
        values[i] = previous = value
        areas[i] = area
    values[length] = value
    return missing


cdef bint _mark_lead(
    const Model *model, const double *x, int64_t stride, Py_ssize_t length, double fs, const int64_t *peaks,
    float least_p_logit, const Marked *out,
) noexcept nogil:
    cdef Py_ssize_t count = out.count, missing, i, window
    cdef int wave
    cdef float *scores
    cdef double *values = <double *>malloc((2 * length + 1) * sizeof(double) + count * sizeof(Beat))
    if values == NULL:
        return False
    cdef Beat *beats = <Beat *>(values + 2 * length + 1)
    cdef Lead lead
    lead.value, lead.area, lead.length, lead.fs = values, values + length + 1, length, fs
    lead.layout, lead.least_p_logit = _layout(model.feature_set), least_p_logit
    missing = _integrate(x, stride, length, values, values + length + 1)
    for i in range(count * MARKS):
        out.marks[i] = ABSENT
    for i in range(count):
        out.marks[i * MARKS + R] = peaks[i]
    for wave in range(WAVES):
        window, scores = wave * count, out.scores + wave * count * SCORES
        cut_windows(&lead, wave, out.marks, count, beats, out.frames + 2 * window, out.inputs + window)
        if model.convolutions[wave]:
            convolve(model.convolutions[wave], out.inputs + window, count, scores)
        else:
            forward(&model.networks[wave], <float *>(out.inputs + window), count, scores)
        place_marks(&lead, wave, scores, out.frames + 2 * window, count, out.marks)
    if missing:
        values[0] = 0
        for i in range(length):
            values[i + 1] = values[i] + (not isfinite(x[i * stride]))
        mask_gaps(values, length, fs, out.marks, count)
    free(values)
    return True


cdef void _keep_own(Block block, const int64_t *marks, int64_t *table) noexcept nogil:
    cdef int64_t mark, i
    for i in range(block.first_own * MARKS, block.last_own * MARKS if table else 0):
        mark = marks[i - block.first * MARKS]
        table[i] = ABSENT if mark == ABSENT else mark + block.start


cdef void _drop_doubtful(const Evidence *evidence, int64_t count, int64_t *marks) noexcept nogil:
    """The P waves that the lead alone would not have."""
    cdef int64_t i
    for i in range(count):
        if not evidence[i * WAVES + P_WAVE].chance > 0.5:
            marks[i * MARKS + P_ONSET] = marks[i * MARKS + P_PEAK] = marks[i * MARKS + P_OFFSET] = ABSENT


cdef double _sureness(const Evidence *evidence, int64_t count) noexcept nogil:
    """The logarithm of the precision of the bounds, of the complex and the T wave together, by beat."""
    cdef double total = 0
    cdef int64_t i
    for i in range(count * WAVES):
        if i % WAVES != P_WAVE:
            total += log(max(evidence[i].onset_weight, LEAST_PRECISION))
            total += log(max(evidence[i].offset_weight * evidence[i].offset_weight, LEAST_PRECISION))
    return total / (2 * count)


cdef bint _mark_block(
    const Model *model, const Source *leads, int64_t n_leads, double fs, const int64_t *peaks, Block block,
    int64_t *first, int64_t *joint, double *sureness,
) noexcept nogil:
    """Any of the last three may be NULL. Each lead adds to `sureness`."""
    cdef int64_t count = block.last - block.first, length = block.stop - block.start, lead, i
    cdef int64_t *inside = <int64_t *>malloc(count * (
        (1 + (n_leads + 1) * MARKS) * sizeof(int64_t)
        + WAVES * (2 * sizeof(double) + sizeof(Inputs) + SCORES * sizeof(float) + n_leads * sizeof(Evidence))
    ))
    if inside == NULL:
        return False
    cdef int64_t *fused = inside + count
    cdef int64_t *marks = fused + count * MARKS
    cdef Marked marked
    marked.count, marked.frames = count, <double *>(marks + n_leads * count * MARKS)
    marked.inputs = <Inputs *>(marked.frames + 2 * WAVES * count)
    marked.scores = <float *>(marked.inputs + WAVES * count)
    cdef Evidence *evidence = <Evidence *>(marked.scores + WAVES * count * SCORES)
    cdef const double *x
    cdef bint is_done = True
    cdef float least = DOUBTFUL_LOGIT if n_leads > 1 else 0
    for i in range(count):
        inside[i] = peaks[block.first + i] - block.start
    for lead in range(n_leads):
        x, marked.marks = span_of(leads + lead, block.start, block.stop), marks + lead * count * MARKS
        is_done = x != NULL and _mark_lead(model, x, leads[lead].stride, length, fs, inside, least, &marked)
        if not is_done:
            break
        if n_leads > 1 or sureness:
            weigh(&marked, evidence + lead * count * WAVES)
        if sureness:
            sureness[0] += _sureness(evidence + lead * count * WAVES, count) / n_leads
    is_done = is_done and (n_leads == 1 or fuse(inside, count, length, n_leads, marks, evidence, fused))
    if is_done:
        _drop_doubtful(evidence, count if n_leads > 1 else 0, marks)
        _keep_own(block, marks, first)
        _keep_own(block, fused, joint if n_leads > 1 else NULL)
    free(inside)
    return is_done


cdef inline int64_t _before(const int64_t *peaks, int64_t count, int64_t beat, int64_t stop) noexcept nogil:
    """How many peaks lie before `stop`, given that at least `beat` do."""
    while beat < count and peaks[beat] < stop:
        beat += 1
    return beat


cdef void _finish(int64_t *table, int64_t count, bint has_t_wave) noexcept nogil:
    cdef int64_t beat, column
    for beat in range(0 if has_t_wave else count):
        for column in range(T_ONSET, MARKS):
            table[beat * MARKS + column] = ABSENT
    separate(table, count)


cdef double _tried_clock(
    const Model *model, const Source *leads, int64_t n_leads, double fs, const int64_t *peaks, int64_t count
) noexcept nogil:
    """A pacing spike or a splinter can pass for a child's complex, so a slow heart is tried both ways."""
    cdef double clock = heart_clock(leads, n_leads, fs, peaks, count), slowed = 0, plain = 0
    if not clock > 1:
        return clock
    cdef int64_t reach = <int64_t>(TRIAL_SECONDS / 2 * fs), middle = peaks[count // 2]
    cdef Block trial = Block(max(middle - reach, 0), min(middle + reach, leads.length), 0, 0, 0, 0)
    trial.first = _before(peaks, count, 0, trial.start)
    trial.last = _before(peaks, count, trial.first, trial.stop)
    if peaks[trial.last - 1] - peaks[trial.first] <= SLOW_RR * fs * (trial.last - 1 - trial.first):
        return clock
    if not (
        _mark_block(model, leads, n_leads, fs / clock, peaks, trial, NULL, NULL, &slowed)
        and _mark_block(model, leads, n_leads, fs, peaks, trial, NULL, NULL, &plain)
    ):
        return NAN
    return 1 if plain > slowed + MOST_DOUBT else clock


cdef double _slowed_rate(
    const Model *model, const Source *leads, int64_t n_leads, double fs, int species, const int64_t *peaks,
    int64_t count,
) noexcept nogil:
    """NaN if a lead could not be read."""
    if species == HUMAN and model.feature_set > 1:  # the first set slows no lead
        return fs / _tried_clock(model, leads, n_leads, fs, peaks, count)
    return fs / species_clock(species, fs)


cdef bint _mark_blocks(
    const Model *model, const Source *leads, int64_t n_leads, double fs, const int64_t *peaks, int64_t count,
    int64_t low, int64_t high, int64_t *first, int64_t *joint,
) noexcept nogil:
    """Those whose first beat is one from `low` to `high`."""
    cdef int64_t size = <int64_t>rint(BLOCK_SECONDS * fs), margin = <int64_t>rint(MARGIN_SECONDS * fs), start
    cdef Block block = Block(0, 0, 0, 0, 0, 0)
    if low:
        block.last_own = _before(peaks, count, low, (peaks[low - 1] // size + 1) * size)
    while block.last_own < high:
        block.first_own = block.last_own
        start = peaks[block.first_own] // size * size
        block.start, block.stop = max(start - margin, 0), min(start + size + margin, leads.length)
        block.first = _before(peaks, count, block.first, block.start)
        block.last_own = _before(peaks, count, block.first_own, start + size)
        block.last = _before(peaks, count, block.last_own, block.stop)
        if not _mark_block(model, leads, n_leads, fs, peaks, block, first, joint, NULL):
            return False
    return True


cdef bint delineate(
    const Model *model, const Source *leads, int64_t n_leads, double fs, int species, const int64_t *peaks,
    int64_t count, int64_t *first, int64_t *joint,
) noexcept nogil:
    fs = _slowed_rate(model, leads, n_leads, fs, species, peaks, count)
    if isnan(fs) or not _mark_blocks(model, leads, n_leads, fs, peaks, count, 0, count, first, joint):
        return False
    if first:
        _finish(first, count, species_numbered(species).has_t_wave)
    if joint and n_leads > 1:
        _finish(joint, count, species_numbered(species).has_t_wave)
    return True


cdef class Leads:
    """A Source for each of some arrays or LazySamples, which are equally long and not empty."""
    cdef Source *sources
    cdef Py_ssize_t count
    cdef list owners  # for each lead: its samples, the span last read, and what a read raised

    def __cinit__(self, leads):
        cdef const double[:] x
        cdef Source *source
        self.count, self.owners = len(leads), [[lead, None, None] for lead in leads]
        self.sources = source = <Source *>malloc(self.count * sizeof(Source))
        if source == NULL:
            raise MemoryError
        for lead, owner in zip(leads, self.owners):
            source.x, source.stride, source.length = NULL, 1, len(lead)
            source.load, source.owner = _load, <void *>owner
            if isinstance(lead, np.ndarray) and lead.dtype == np.float64 and lead.flags.aligned:
                x = lead
                source.x, source.stride = &x[0], x.strides[0] // <Py_ssize_t>sizeof(double)
            source += 1

    def __dealloc__(self):
        free(self.sources)

    cdef fault(self):
        for owner in self.owners:
            if owner[2] is not None:
                return owner[2]
        return MemoryError()


cdef const double *_load(void *owner, int64_t start, int64_t stop) noexcept nogil:
    with gil:
        return _read(<list>owner, start, stop)


cdef const double *_read(list owner, int64_t start, int64_t stop) noexcept:
    cdef const double[::1] span
    try:
        owner[1] = np.require(owner[0][start:stop], np.float64, "CA")
        span = owner[1]
        if span.shape[0] != stop - start:
            raise ValueError("a lead is shorter than it said")
        return &span[0]
    except BaseException as error:
        owner[2] = error
        return NULL


cdef Model _model(networks, int feature_set) except *:
    cdef Model model
    cdef Network *network
    cdef const float[::1] weights
    cdef int wave
    model.feature_set = feature_set
    for wave in range(WAVES):
        if isinstance(networks[wave], np.ndarray):
            weights = networks[wave]
            if weights.shape[0] != WEIGHTS:
                raise ValueError("the weights do not fit the convolutions")
            model.convolutions[wave] = &weights[0]
            continue
        model.convolutions[wave] = NULL
        model.networks[wave] = (<Layers?>networks[wave].kernel).network
        network = &model.networks[wave]
        if network.sizes[0] != INPUT_COUNT or network.sizes[network.depth] != SCORES:
            raise ValueError("the networks do not fit the windows")
    return model


def patches(const float[:, ::1] inputs):
    """For training: what the first layer reads, by place and beat. inputs IN [beats, INPUT_COUNT]."""
    if inputs.shape[1] != INPUT_COUNT:
        raise ValueError("the inputs do not fit the windows")
    result = np.empty((PLACES, inputs.shape[0], PATCH + CONTEXT), np.float32)
    cdef float[:, :, ::1] out = result
    cdef const Inputs *own
    cdef Py_ssize_t place, beat
    for place in range(PLACES):
        for beat in range(inputs.shape[0]):
            own = <const Inputs *>&inputs[beat, 0]
            fill_patch(own, place, &out[place, beat, 0])
            memcpy(&out[place, beat, PATCH], &own.loneliness, CONTEXT * sizeof(float))
    return result


def clock(leads, double fs, const int64_t[::1] peaks):
    """leads IN: arrays or LazySamples; peaks IN [beats], rising."""
    if peaks.shape[0] == 0:
        return 1.0
    cdef Leads read = Leads(leads)
    cdef double result
    with nogil:
        result = heart_clock(read.sources, read.count, fs, &peaks[0], peaks.shape[0])
    if isnan(result):
        raise read.fault()
    return result


def slowed_rate(model, leads, double fs, int species, const int64_t[::1] peaks):
    """The rate at which the leads look like an adult's. `model` is a WaveModel.

    leads IN: arrays or LazySamples; peaks IN [beats], one at least, rising and within them.
    """
    cdef Model networks = _model(model.networks, model.feature_set)
    cdef Leads read = Leads(leads)
    if peaks[0] < 0 or peaks[peaks.shape[0] - 1] >= read.sources.length:
        raise ValueError("a peak lies outside the leads")
    with nogil:
        fs = _slowed_rate(&networks, read.sources, read.count, fs, species, &peaks[0], peaks.shape[0])
    if isnan(fs):
        raise read.fault()
    return fs


def mark_beats(
    model, leads, double fs, const int64_t[::1] peaks, int64_t low, int64_t high, int64_t[:, :, ::1] tables
):
    """At the `slowed_rate`, about the beats from `low` to `high`; such calls that adjoin leave none out.

    tables OUT [min(leads, 2), beats, MARKS]: of the first lead, and of all.
    """
    cdef Model networks = _model(model.networks, model.feature_set)
    cdef Py_ssize_t count = peaks.shape[0]
    cdef bint is_done
    if tables.shape[0] != min(len(leads), 2) or tables.shape[1] != count or tables.shape[2] != MARKS:
        raise ValueError("the arrays do not fit each other")
    cdef Leads read = Leads(leads)
    with nogil:
        is_done = _mark_blocks(
            &networks, read.sources, read.count, fs, &peaks[0], count, low, high, &tables[0, 0, 0],
            &tables[tables.shape[0] - 1, 0, 0],
        )
    if not is_done:
        raise read.fault()


def finish(int species, int64_t[:, :, ::1] tables):
    """tables IN and OUT, once `mark_beats` has filled them."""
    cdef Py_ssize_t table
    with nogil:
        for table in range(tables.shape[0]):
            _finish(&tables[table, 0, 0], tables.shape[1], species_numbered(species).has_t_wave)


def mark(
    model, const double[:] x, double fs, const int64_t[::1] peaks, int64_t[:, ::1] marks,
    double[:, :, ::1] frames, float[:, :, ::1] inputs, float[:, :, ::1] scores,
):
    """For training: the `marks` of one span, and by wave and beat the rest of a Marked.

    x IN [n]; peaks IN [beats], rising and within `x`. marks OUT [beats, MARKS];
    frames OUT [WAVES, beats, 2]; inputs OUT [WAVES, beats, INPUT_COUNT];
    scores OUT [WAVES, beats, SCORE_COUNT].
    """
    cdef Model networks = _model(model.networks, model.feature_set)
    cdef Py_ssize_t count = peaks.shape[0], stride = x.strides[0] // <Py_ssize_t>sizeof(double)
    cdef bint is_done
    if not (
        marks.shape[0] == frames.shape[1] == inputs.shape[1] == scores.shape[1] == count
        and frames.shape[0] == inputs.shape[0] == scores.shape[0] == WAVES and marks.shape[1] == MARKS
        and frames.shape[2] == 2 and inputs.shape[2] == INPUT_COUNT and scores.shape[2] == SCORES
    ):
        raise ValueError("the arrays do not fit each other")
    if count == 0:
        return
    cdef Marked out
    out.count, out.marks, out.frames = count, &marks[0, 0], &frames[0, 0, 0]
    out.inputs, out.scores = <Inputs *>&inputs[0, 0, 0], &scores[0, 0, 0]
    with nogil:
        is_done = _mark_lead(&networks, &x[0], stride, x.shape[0], fs, &peaks[0], 0, &out)
    if not is_done:
        raise MemoryError
