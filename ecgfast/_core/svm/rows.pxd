# A bounded cache of float32 kernel rows, as in libsvm, but filled in parts and evicted at random.
#
# The points are cut into segments (one class, or one class in one fold), each a whole number of panels.
# A row spans all points but is computed a segment at a time, so all machines, folds and values of C
# share it, and none pays for columns that it does not use.
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from ecgfast._core.common.simd cimport f64x4, f64x4_load, f64x4_splat, f64x4_store, f64x4_widen
from ecgfast._core.svm.kernel cimport (
    LANES,
    Edits,
    Kernel,
    edited_row,
    is_shifted,
    kernel_block,
    kernel_of_measures,
    measure_chunk,
    point_offset,
)
from ecgfast._core.svm.memory cimport reserve
from ecgfast._core.svm.simd cimport f64x4_add_product, wide_weighted_rows


cdef extern from *:
    # Knuth's 64-bit linear congruential generator. Only its high bits are any good.
    const uint64_t RANDOM_FACTOR "6364136223846793005ULL"
    const uint64_t RANDOM_INCREMENT "1442695040888963407ULL"

cdef enum:
    BATCH = 32  # rows that are fetched together; the cache holds at least this many

cdef struct Segments:
    const int32_t *numbers  # [count], rising
    int64_t count

cdef struct RowCache:
    Kernel kernel
    int64_t n_points, n_features, n_segments
    const float *panels     # [n_points / LANES][n_features][LANES]
    const int64_t *starts   # [n_segments + 1]
    const float *measures   # [points that are trained on][n_points], or NULL to use the features
    Edits edits             # for the RBF kernel; its panels are NULL if there are none
    float *storage          # [n_slots][n_points]
    int64_t n_slots, n_used
    int32_t *slot_of        # [n_points], or -1
    int32_t *owner          # [n_slots]
    int64_t *last_use       # [n_slots], by `clock`, which counts fetches
    uint8_t *filled         # [n_slots][n_segments]
    int32_t *n_lacking      # [n_slots] segments that are not filled
    float *diagonals        # [n_points]
    uint8_t *has_diagonal   # [n_points]
    int64_t clock
    uint64_t random_state


cdef inline int new_cache(RowCache *cache, list owner, int64_t storage_floats) except -1:
    """For a cache whose sizes are set."""
    cache.n_slots = min(storage_floats // cache.n_points, cache.n_points)
    if cache.n_slots < min(<int64_t> BATCH, cache.n_points):
        raise ValueError("the storage is too small for one batch of rows")
    cache.slot_of = <int32_t *> reserve(owner, cache.n_points, sizeof(int32_t))
    cache.owner = <int32_t *> reserve(owner, cache.n_slots, sizeof(int32_t))
    cache.last_use = <int64_t *> reserve(owner, cache.n_slots, sizeof(int64_t))
    cache.filled = <uint8_t *> reserve(owner, cache.n_slots, cache.n_segments)
    cache.n_lacking = <int32_t *> reserve(owner, cache.n_slots, sizeof(int32_t))
    cache.diagonals = <float *> reserve(owner, cache.n_points, sizeof(float))
    cache.has_diagonal = <uint8_t *> reserve(owner, cache.n_points, 1)
    forget_rows(cache)
    return 0


cdef inline void forget_rows(RowCache *cache) noexcept nogil:
    cache.n_used = 0
    memset(cache.slot_of, -1, cache.n_points * sizeof(int32_t))
    memset(cache.has_diagonal, 0, cache.n_points)


cdef inline void use_kernel(RowCache *cache, Kernel new) noexcept nogil:
    """Forgets the rows, unless the kernel is the same."""
    cdef Kernel old = cache.kernel
    if new.kind != old.kind or new.degree != old.degree or new.gamma != old.gamma or new.coef0 != old.coef0:
        cache.kernel = new
        forget_rows(cache)


cdef inline void add_weighted_rows(
    const float **rows, const double *weights, int64_t count, int64_t start, int64_t stop, double *totals
) noexcept nogil:
    """Adds a weighted sum of rows, four at a time, in float64. `start` and `stop` are multiples of LANES.

    IN `rows[count][start:stop]`, `weights[count]`. IN OUT `totals[start:stop]`.
    """
    cdef f64x4 w0, w1, w2, w3, total
    cdef const float *row0
    cdef const float *row1
    cdef const float *row2
    cdef const float *row3
    cdef int64_t first, at, last = count - 1
    for first in range(wide_weighted_rows(rows, weights, count, start, stop, totals), count, 4):
        row0, w0 = rows[first], f64x4_splat(weights[first])
        row1, w1 = rows[min(first + 1, last)], f64x4_splat(weights[first + 1] if first + 1 < count else 0)
        row2, w2 = rows[min(first + 2, last)], f64x4_splat(weights[first + 2] if first + 2 < count else 0)
        row3, w3 = rows[min(first + 3, last)], f64x4_splat(weights[first + 3] if first + 3 < count else 0)
        for at in range(start, stop, 4):
            total = f64x4_add_product(f64x4_load(totals + at), w0, f64x4_widen(row0 + at))
            total = f64x4_add_product(total, w1, f64x4_widen(row1 + at))
            total = f64x4_add_product(total, w2, f64x4_widen(row2 + at))
            f64x4_store(totals + at, f64x4_add_product(total, w3, f64x4_widen(row3 + at)))


cdef inline const float *point_at(RowCache *cache, int64_t index) noexcept nogil:
    return cache.panels + point_offset(index, cache.n_features)


cdef inline float self_kernel(RowCache *cache, int64_t index) noexcept nogil:
    """K(x, x) of a point."""
    cdef float values[LANES]
    cdef float *row = values
    cdef const float *point = point_at(cache, index)
    cdef const float *measures
    cdef int64_t lane = index % LANES
    if is_shifted(&cache.kernel):
        return 0
    if not cache.has_diagonal[index]:
        if cache.measures != NULL:
            measures = cache.measures + index * cache.n_points + index - lane
            kernel_of_measures(&cache.kernel, measures, LANES, row)
        else:
            kernel_block(&cache.kernel, cache.n_features, &point, 1, point - lane, LANES, &row)
        cache.diagonals[index], cache.has_diagonal[index] = values[lane], True
    return cache.diagonals[index]


cdef inline bint is_cheap(RowCache *cache, int32_t index, Segments segments) noexcept nogil:
    """Whether the row can be had without going back to the features, or only the cache can make it."""
    cdef int64_t at, slot = cache.slot_of[index]
    if cache.measures != NULL or cache.edits.panels != NULL:
        return True
    if slot < 0:
        return False
    for at in range(segments.count if cache.n_lacking[slot] else 0):
        if not cache.filled[slot * cache.n_segments + segments.numbers[at]]:
            return False
    return True


cdef inline int64_t claim_slot(RowCache *cache, int32_t index) noexcept nogil:
    """Evicts the staler of two random rows: strict recency would miss every time on a long cycle."""
    cdef int64_t slot = cache.n_used, rival
    if slot < cache.n_slots:
        cache.n_used += 1
    else:
        while True:
            cache.random_state = cache.random_state * RANDOM_FACTOR + RANDOM_INCREMENT
            slot = <int64_t> (cache.random_state >> 40) % cache.n_slots
            rival = <int64_t> (cache.random_state >> 16) % cache.n_slots
            slot = rival if cache.last_use[rival] < cache.last_use[slot] else slot
            if cache.last_use[slot] < cache.clock:
                break
        cache.slot_of[cache.owner[slot]] = -1
    cache.slot_of[index], cache.owner[slot], cache.n_lacking[slot] = slot, index, cache.n_segments
    memset(&cache.filled[slot * cache.n_segments], 0, cache.n_segments)
    return slot


cdef inline int64_t run_end(Segments segments, int64_t first) noexcept nogil:
    """Where the run of adjacent segments that begins at `first` ends."""
    cdef int64_t end = first + 1
    while end < segments.count and segments.numbers[end] == segments.numbers[end - 1] + 1:
        end += 1
    return end


cdef inline void fill_run(
    RowCache *cache, const int32_t *indices, int64_t count, int64_t first, int64_t last
) noexcept nogil:
    """Fills the segments `first` to `last`, in stretches that the same rows lack."""
    cdef uint64_t lacking, lacking_before = 0  # a bit for each row
    cdef int64_t segment, at, start = 0
    cdef uint8_t *filled
    for segment in range(first, last + 2):
        lacking = 0
        for at in range(count if segment <= last else 0):
            filled = &cache.filled[cache.slot_of[indices[at]] * cache.n_segments + segment]
            lacking |= <uint64_t> (filled[0] == 0) << at
            cache.n_lacking[cache.slot_of[indices[at]]] -= filled[0] == 0
            filled[0] = True
        if lacking != lacking_before:
            if lacking_before and start < cache.starts[segment]:
                fill_stretch(cache, indices, count, lacking_before, start, cache.starts[segment] - start)
            lacking_before, start = lacking, cache.starts[segment]


cdef inline void fill_stretch(
    RowCache *cache, const int32_t *indices, int64_t count, uint64_t lacking, int64_t start, int64_t width
) noexcept nogil:
    """Computes the columns `start` to `start + width` of the rows whose bit in `lacking` is set."""
    cdef const float *points[BATCH]
    cdef float *targets[BATCH]
    cdef int32_t missing[BATCH]
    cdef const float *measures
    cdef const float *panels = point_at(cache, start)
    cdef int64_t at, n_missing = 0, size = cache.n_features * LANES
    for at in range(count):
        if lacking >> at & 1:
            missing[n_missing], points[n_missing] = indices[at], point_at(cache, indices[at])
            targets[n_missing] = &cache.storage[cache.slot_of[indices[at]] * cache.n_points + start]
            n_missing += 1
    if cache.measures == NULL and cache.edits.panels == NULL:
        kernel_block(&cache.kernel, cache.n_features, points, n_missing, panels, width, targets)
        return
    if cache.measures == NULL:  # the same sums as with the matrix, so that memory changes no result
        measure_chunk(&cache.kernel, size, points, n_missing, panels, 0, width, targets)
    for at in range(n_missing):
        measures = cache.measures + missing[at] * cache.n_points + start if cache.measures else targets[at]
        if cache.edits.panels == NULL:
            kernel_of_measures(&cache.kernel, measures, width, targets[at])
        else:
            edited_row(&cache.kernel, &cache.edits, missing[at], start, width, measures, targets[at])


cdef inline void fetch_rows(
    RowCache *cache, const int32_t *indices, int64_t count, Segments segments, float **rows
) noexcept nogil:
    """IN `indices[count]`, at most BATCH. OUT `rows[count]`, valid on `segments` until the next fetch."""
    cdef int32_t partial[BATCH]
    cdef int64_t at, slot, end, first = 0, n_partial = 0
    cache.clock += 1
    for at in range(count):
        if cache.slot_of[indices[at]] >= 0:
            cache.last_use[cache.slot_of[indices[at]]] = cache.clock
    for at in range(count):
        slot = cache.slot_of[indices[at]]
        if slot < 0:
            slot = claim_slot(cache, indices[at])
            cache.last_use[slot] = cache.clock
        rows[at], partial[n_partial] = &cache.storage[slot * cache.n_points], indices[at]
        n_partial += cache.n_lacking[slot] > 0
    while n_partial and first < segments.count:
        end = run_end(segments, first)
        fill_run(cache, partial, n_partial, segments.numbers[first], segments.numbers[end - 1])
        first = end


cdef inline void add_rows(
    RowCache *cache, const int32_t *indices, const double *weights, int64_t count, Segments segments,
    double *totals,
) noexcept nogil:
    """Adds weighted kernel rows, at most BATCH, on the columns of `segments`.

    IN `indices[count]`, `weights[count]`. IN OUT `totals[n_points]`.
    """
    cdef float *rows[BATCH]
    cdef int64_t end, first = 0
    fetch_rows(cache, indices, count, segments, rows)
    while first < segments.count:
        end = run_end(segments, first)
        add_weighted_rows(
            <const float **> rows, weights, count, cache.starts[segments.numbers[first]],
            cache.starts[segments.numbers[end - 1] + 1], totals,
        )
        first = end
