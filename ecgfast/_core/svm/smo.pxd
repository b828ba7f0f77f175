# Sequential minimal optimisation of a working set that is small enough to stay in the CPU's cache.
#
# Coefficients are signed (label times alpha), lie between `lower` and `upper`, and sum to a constant.
# A point's residual is its target less the kernel sum. At the optimum no coefficient that can rise has
# a larger residual than one that can fall. Pairs are chosen by the second-order rule of Fan, Chen and
# Lin (JMLR 6, 2005).
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from ecgfast._core.common.simd cimport (
    f32x8,
    f32x8_fma,
    f32x8_load,
    f32x8_max,
    f32x8_splat,
    f32x8_store,
    i32x8,
    i32x8_splat,
)
from ecgfast._core.svm.kernel cimport LANES, RBF, kernel_block, point_offset
from ecgfast._core.svm.memory cimport reserve
from ecgfast._core.svm.rows cimport RowCache, Segments, fetch_rows, is_cheap, point_at, self_kernel
from ecgfast._core.svm.simd cimport (
    f32_bits,
    f32x8_largest,
    f32x8_pick,
    f32x8_tag,
    i32x8_lane_numbers,
    wide_partner,
    wide_shift,
)


cdef extern from *:
    const float BLOCKED "1e30f"  # the penalty of a point at its bound; finite, so that it can be tagged
    const float LEAST_CURVATURE "1e-12f"  # stands in where the kernel gives none, like libsvm's tau

cdef enum:
    LARGEST_SET = 2048  # a power of two: an index must fit the low bits of a float
    WIDE = 16  # members to which a set is padded: the widest vector, and a cache line
    TILE = 4  # rows that are computed together for about the price of two
    COLD_ROWS = 1500  # points, from which the cached rows outgrow the processor's own cache
    FEATURES_PER_READ = 8  # summed in the time that a value takes to come from memory

# Arrays are by member, and hold `capacity` of them.
cdef struct WorkingSet:
    RowCache *cache
    Segments segments        # those of the machine in training
    int64_t capacity, size, n_free
    int64_t width            # `size`, padded
    int64_t stride           # of `matrix`: the most members that the set can grow to
    int64_t n_inner_steps    # those of the last `smo_steps` that met no bound
    int32_t *members         # the points
    double *coefficients
    double *lower
    double *upper
    float *residuals
    float *diagonal
    float *rise_penalty      # BLOCKED at the upper bound, else zero
    float *fall_penalty      # likewise at the lower
    float *matrix            # [n_rows][stride] kernel values within the set, in the order of first use
    int64_t n_rows
    int64_t n_foreseen       # members that were considered for a row before they needed one
    int32_t *row_of          # in `matrix`, or -1
    int32_t *known           # columns of that row, which falls behind when the set grows
    float *panels            # [width / LANES][n_features][LANES] the members' features, up to `n_packed`
    int64_t n_packed
    int32_t *run_starts      # [n_runs + 1]
    int64_t n_runs           # of members that are adjacent points; zero unless each run begins on a panel


cdef inline int64_t padded(int64_t count) noexcept nogil:
    return (count + WIDE - 1) // WIDE * WIDE


cdef inline int64_t matrix_floats(int64_t n_points) noexcept:
    cdef int64_t capacity = min(padded(n_points), <int64_t> LARGEST_SET)
    return capacity * capacity + WIDE


cdef inline int new_working_set(WorkingSet *working, list owner, RowCache *cache, float *matrix) except -1:
    """`matrix[matrix_floats]` is scratch."""
    cdef int64_t capacity = min(padded(cache.n_points), <int64_t> LARGEST_SET)
    working.cache, working.capacity = cache, capacity
    working.members = <int32_t *> reserve(owner, capacity, sizeof(int32_t))
    working.row_of = <int32_t *> reserve(owner, capacity, sizeof(int32_t))
    working.known = <int32_t *> reserve(owner, capacity, sizeof(int32_t))
    working.run_starts = <int32_t *> reserve(owner, capacity + 1, sizeof(int32_t))
    working.coefficients = <double *> reserve(owner, capacity, sizeof(double))
    working.lower = <double *> reserve(owner, capacity, sizeof(double))
    working.upper = <double *> reserve(owner, capacity, sizeof(double))
    working.residuals = <float *> reserve(owner, capacity, sizeof(float))
    working.diagonal = <float *> reserve(owner, capacity, sizeof(float))
    working.rise_penalty = <float *> reserve(owner, capacity, sizeof(float))
    working.fall_penalty = <float *> reserve(owner, capacity, sizeof(float))
    working.matrix = matrix
    working.panels = <float *> reserve(owner, capacity * cache.n_features, sizeof(float))
    return 0


cdef inline bint is_free(const WorkingSet *working, int64_t member) noexcept nogil:
    return working.rise_penalty[member] + working.fall_penalty[member] == 0


cdef inline int64_t tagged_member(f32x8 best, int64_t size) noexcept nogil:
    """After an overflow the tag means nothing, but must still name a member."""
    return min(f32_bits(f32x8_largest(best)) & (LARGEST_SET - 1), size - 1)


cdef inline void clear_members(WorkingSet *working, Segments segments) noexcept nogil:
    working.segments = segments
    working.size = working.n_packed = working.n_rows = working.n_free = 0


cdef inline void add_member(
    WorkingSet *working, int32_t index, double coefficient, double lower, double upper, double residual
) noexcept nogil:
    """Residuals should be centred near zero, where float32 is finest."""
    cdef int64_t member = working.size
    working.size += 1
    working.members[member], working.row_of[member], working.known[member] = index, -1, 0
    working.lower[member], working.upper[member] = lower, upper
    working.residuals[member], working.diagonal[member] = <float> residual, self_kernel(working.cache, index)
    working.rise_penalty[member] = working.fall_penalty[member] = BLOCKED
    place(working, member, coefficient)


cdef inline void pad_members(WorkingSet *working) noexcept nogil:
    """Fills the last vectors with points that cannot move. Call it after the last `add_member`."""
    cdef int64_t size = working.size
    working.width = padded(size)
    while working.size < working.width:
        add_member(working, working.members[0], 0, 0, 0, 0)
    working.size, working.n_foreseen = size, 0
    if working.n_rows == 0:
        working.stride = min(padded(size + size // 2), working.capacity)
    find_runs(working)


cdef inline void find_runs(WorkingSet *working) noexcept nogil:
    cdef int64_t member
    working.n_runs = 0
    for member in range(working.size):
        if member == 0 or working.members[member] != working.members[member - 1] + 1:
            if working.members[member] % LANES:
                working.n_runs = 0
                return
            working.run_starts[working.n_runs] = member
            working.n_runs += 1
    working.run_starts[working.n_runs] = working.size


cdef inline void gather(WorkingSet *working, const float *full, int64_t first, float *row) noexcept nogil:
    """IN `full[n_points]`. OUT `row[first:width]`: the members' columns.

    It goes by whole vectors if it can, each run covering the last one's excess.
    """
    cdef const int32_t *members = working.members
    cdef int64_t run, at
    if working.n_runs == 0 or first:
        for at in range(first, working.width, 8):
            f32x8_store(row + at, f32x8_pick(full, members + at))
        return
    memset(row + working.width - WIDE, 0, WIDE * sizeof(float))
    for run in range(working.n_runs):
        for at in range(working.run_starts[run], working.run_starts[run + 1], 8):
            f32x8_store(row + at, f32x8_load(full + members[at]))


cdef inline void place(WorkingSet *working, int64_t member, double coefficient) noexcept nogil:
    """Sets a member's coefficient, and notes which ways it can still move."""
    working.n_free -= is_free(working, member)
    working.coefficients[member] = coefficient
    working.rise_penalty[member] = 0 if coefficient < working.upper[member] else BLOCKED
    working.fall_penalty[member] = 0 if coefficient > working.lower[member] else BLOCKED
    working.n_free += is_free(working, member)


cdef inline void pack_panels(WorkingSet *working) noexcept nogil:
    cdef int64_t member, at, n_features = working.cache.n_features
    cdef const float *source
    cdef float *target
    for member in range(working.n_packed, working.width):
        source = point_at(working.cache, working.members[member])
        target = &working.panels[point_offset(member, n_features)]
        for at in range(0, n_features * LANES, 8):
            target[at] = source[at]
    working.n_packed = working.size


cdef inline bint recomputes(const WorkingSet *working) noexcept nogil:
    """Whether the members' kernel values are quicker to compute again than to pick from long, cold rows."""
    cdef const RowCache *cache = working.cache
    if cache.n_points < COLD_ROWS or cache.edits.panels != NULL or cache.kernel.kind != RBF:
        return False
    return cache.n_features * working.width < FEATURES_PER_READ * (cache.n_points + working.width)


cdef inline float *claim_row(WorkingSet *working, int64_t member) noexcept nogil:
    """The member's place in the matrix, which the caller must complete."""
    if working.row_of[member] < 0:
        working.row_of[member] = working.n_rows
        working.n_rows += 1
    working.known[member] = working.size
    return working.matrix + working.row_of[member] * working.stride


cdef inline void fill_member_row(WorkingSet *working, int64_t member) noexcept nogil:
    """Adds the columns that the row lacks. A missing full row is left for later, in a batch."""
    cdef RowCache *cache = working.cache
    cdef int32_t known = working.known[member]
    cdef int64_t first = known // WIDE * WIDE, count = 1, other
    cdef const float *points[TILE]
    cdef float *rows[TILE]
    cdef float *full
    if not recomputes(working) and is_cheap(cache, working.members[member], working.segments):
        fetch_rows(cache, working.members + member, 1, working.segments, &full)
        gather(working, full, first, claim_row(working, member))
        return
    if working.n_packed < working.size:
        pack_panels(working)
    points[0], rows[0] = point_at(cache, working.members[member]), claim_row(working, member) + first
    while count < TILE and working.n_foreseen < working.size:  # free members will nearly all be needed
        other, working.n_foreseen = working.n_foreseen, working.n_foreseen + 1
        if is_free(working, other) and working.known[other] == known:
            points[count] = point_at(cache, working.members[other])
            rows[count] = claim_row(working, other) + first
            count += 1
    kernel_block(
        &cache.kernel, cache.n_features, points, count, working.panels + first * cache.n_features,
        working.width - first, rows,
    )


cdef inline const float *member_row(WorkingSet *working, int64_t member) noexcept nogil:
    """`[width]` kernel values within the set."""
    if working.known[member] < working.size:
        fill_member_row(working, member)
    return working.matrix + working.row_of[member] * working.stride


cdef inline int64_t shift_residuals(
    WorkingSet *working, float step, const float *rising, const float *falling
) noexcept nogil:
    """Applies a step, and returns the member with the largest residual of those that can rise.

    IN `rising[width]`, `falling[width]`: the kernel rows of the pair that moved.
    """
    cdef float *residuals = working.residuals
    cdef const float *penalty = working.rise_penalty
    cdef f32x8 steps = f32x8_splat(step), best = f32x8_splat(-2 * BLOCKED), residual
    cdef int64_t at
    cdef i32x8 index = i32x8_lane_numbers(), kept = i32x8_splat(-LARGEST_SET)
    if wide_shift(working.width, step, rising, falling, penalty, residuals, -LARGEST_SET, &best):
        return tagged_member(best, working.size)
    for at in range(0, working.width, 8):
        residual = f32x8_load(falling + at) - f32x8_load(rising + at)
        residual = f32x8_fma(steps, residual, f32x8_load(residuals + at))
        f32x8_store(residuals + at, residual)
        best = f32x8_max(f32x8_tag(residual - f32x8_load(penalty + at), kept, index), best)
        index = index + i32x8_splat(LANES)
    return tagged_member(best, working.size)


cdef inline int64_t best_partner(
    WorkingSet *working, int64_t rising, const float *row, float *gap
) noexcept nogil:
    """The member whose fall gains most: the largest slope² / curvature.

    IN `row[width]`, that of `rising`. OUT `gap`: the largest violation.
    """
    cdef const float *residuals = working.residuals
    cdef const float *penalty = working.fall_penalty
    cdef const float *diagonal = working.diagonal
    cdef float highest = residuals[rising] - working.rise_penalty[rising]
    cdef f32x8 top = f32x8_splat(highest)
    cdef f32x8 own = f32x8_splat(diagonal[rising]), least = f32x8_splat(LEAST_CURVATURE)
    cdef f32x8 zero = f32x8_splat(0), best = zero, widest = zero, slope, curvature
    cdef int64_t at
    cdef int64_t done = wide_partner(
        working.width, highest, diagonal[rising], LEAST_CURVATURE, row, diagonal, penalty, residuals,
        -LARGEST_SET, &best, &widest,
    )
    cdef i32x8 index = i32x8_lane_numbers(), kept = i32x8_splat(-LARGEST_SET)
    for at in range(done, working.width, 8):
        slope = f32x8_max(top - f32x8_load(residuals + at) - f32x8_load(penalty + at), zero)
        curvature = f32x8_fma(f32x8_splat(-2), f32x8_load(row + at), own + f32x8_load(diagonal + at))
        best = f32x8_max(f32x8_tag(slope * slope / f32x8_max(curvature, least), kept, index), best)
        widest = f32x8_max(slope, widest)
        index = index + i32x8_splat(LANES)
    gap[0] = f32x8_largest(widest)
    return tagged_member(best, working.size)


cdef inline int64_t smo_steps(WorkingSet *working, double tolerance, int64_t most_steps) noexcept nogil:
    """Steps until no violation exceeds `tolerance`. Returns the number of steps."""
    cdef int64_t rising, falling, n_steps
    cdef const float *rising_row
    cdef double slope, curvature, step, headroom, footroom, risen, fallen
    cdef float gap
    working.n_inner_steps = 0
    rising = shift_residuals(working, 0, working.diagonal, working.diagonal)
    for n_steps in range(most_steps):
        rising_row = member_row(working, rising)
        falling = best_partner(working, rising, rising_row, &gap)
        slope = working.residuals[rising] - working.residuals[falling]
        if not (gap > tolerance and slope > 0):
            return n_steps
        curvature = <double> working.diagonal[rising] + working.diagonal[falling] - 2.0 * rising_row[falling]
        headroom = working.upper[rising] - working.coefficients[rising]
        footroom = working.coefficients[falling] - working.lower[falling]
        step = min(slope / max(curvature, LEAST_CURVATURE), headroom, footroom)
        working.n_inner_steps += step < min(headroom, footroom)
        risen = working.upper[rising] if step == headroom else working.coefficients[rising] + step
        fallen = working.lower[falling] if step == footroom else working.coefficients[falling] - step
        place(working, rising, risen)
        place(working, falling, fallen)
        rising = shift_residuals(working, <float> step, rising_row, member_row(working, falling))
    return most_steps
