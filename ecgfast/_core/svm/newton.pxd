# Newton jumps between bursts of SMO: the active-set method of quadratic programming, on the free points.
#
# With a large C, SMO soon finds which coefficients are free and then zigzags among them for very long. A
# jump goes straight to the optimum of the free ones, fixing each that meets its bound on the way. Jumps
# are paid for with the work that SMO has spent without reaching a bound, so they cost little where they
# do not help. Work is estimated from sizes, never timed, so that results are reproducible.
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from ecgfast._core.svm.cholesky cimport (
    SLACK,
    Cholesky,
    factor_append,
    factor_doubles,
    factor_remove,
    new_factor,
    solve_lower,
    solve_upper,
)
from ecgfast._core.svm.kernel cimport SIGMOID, is_shifted
from ecgfast._core.svm.memory cimport reserve
from ecgfast._core.svm.rows cimport add_weighted_rows
from ecgfast._core.svm.smo cimport WorkingSet, is_free, member_row, place, smo_steps


cdef extern from *:
    const double RIDGE "2e-6"  # of the kernel's size: above its float32 rounding, so the factor exists
    const double LEAST_RIDGE "1e-12"  # of the offset: above its float64 rounding
    const double TINY "1e-300"  # for a kernel that is zero everywhere
    const double SMO_SHARE "0.6"  # SMO work between two jumps, relative to the work of a jump
    # Rough cycles for each pair of free points, and for each pair of a free point and a member.
    const double APPEND_CYCLES "0.15"
    const double REMOVE_CYCLES "0.4"
    const double SOLVE_CYCLES "0.6"
    const double UPDATE_CYCLES "0.3"

cdef enum:
    MOST_FREE = 1280  # their factor takes 13 MB, about a last-level cache
    STEP_OVERHEAD = 120  # cycles of an SMO step, beside one for each member
    FIRST_WAIT = 3  # steps for each free point, before the first jump
    SPARE_POINTS = 10  # counted as free in that wait, so that tiny problems finish by SMO alone
    SHORTEST_BURST = 4  # steps

# The factor is of the kernel matrix of `points`, plus `offset` everywhere and `ridge` on the diagonal.
# The offset makes it positive definite, and has no effect on steps that sum to zero.
cdef struct Newton:
    WorkingSet *working
    Cholesky factor
    int32_t *points     # [factor.size]
    int32_t *members    # [factor.size] the same, as members of the working set
    int32_t *member_of  # [n_points] scratch, -1 between uses
    double *vector      # [factor.capacity + SLACK] scratch
    double *before      # [working.capacity] the coefficients before a jump
    double *changes     # [working.capacity] scratch
    double offset, ridge
    double credit       # cycles that SMO has zigzagged since the last jump
    double debt         # cycles that the last jump took beyond its price


cdef inline int64_t factor_floats(int64_t n_points) noexcept:
    return 2 * factor_doubles(min(n_points, <int64_t> MOST_FREE))


cdef inline int new_newton(Newton *newton, list owner, WorkingSet *working, float *storage) except -1:
    """`storage[factor_floats]` is scratch."""
    cdef int64_t n_points = working.cache.n_points, capacity = min(n_points, <int64_t> MOST_FREE)
    newton.working = working
    newton.points = <int32_t *> reserve(owner, capacity, sizeof(int32_t))
    newton.members = <int32_t *> reserve(owner, capacity, sizeof(int32_t))
    newton.member_of = <int32_t *> reserve(owner, n_points, sizeof(int32_t))
    newton.vector = <double *> reserve(owner, capacity + SLACK, sizeof(double))
    newton.before = <double *> reserve(owner, working.capacity, sizeof(double))
    newton.changes = <double *> reserve(owner, working.capacity, sizeof(double))
    memset(newton.member_of, -1, n_points * sizeof(int32_t))
    return new_factor(&newton.factor, owner, capacity, <double *> storage)


cdef inline void reset_newton(Newton *newton) noexcept nogil:
    newton.factor.size = 0
    newton.credit = newton.debt = 0


cdef inline int64_t optimise(Newton *newton, double tolerance, int64_t most_steps) noexcept nogil:
    """Like `smo_steps`, with a jump whenever SMO has paid for one."""
    cdef WorkingSet *working = newton.working
    cdef int64_t n_steps = 0, burst, taken
    cdef double step_cycles = working.size + STEP_OVERHEAD
    if working.cache.kernel.kind == SIGMOID:  # not positive definite
        return smo_steps(working, tolerance, most_steps)
    while n_steps < most_steps:
        burst = <int64_t> min(max(0, (jump_price(newton) - newton.credit) / step_cycles), working.size)
        burst = min(SHORTEST_BURST + burst, most_steps - n_steps)
        taken = smo_steps(working, tolerance, burst)
        n_steps += taken
        newton.credit += working.n_inner_steps * step_cycles
        if taken < burst:
            break
        if newton.credit >= jump_price(newton) and working.n_free >= 2:
            newton.credit = newton.debt = 0
            jump(newton)
    return n_steps


cdef inline double jump_price(Newton *newton) noexcept nogil:
    """The SMO work, in rough cycles, that pays for the next jump."""
    cdef WorkingSet *working = newton.working
    cdef double n_free = working.n_free, missing = max(0, n_free - newton.factor.size)
    cdef double each = (APPEND_CYCLES * missing + SOLVE_CYCLES) * n_free + UPDATE_CYCLES * working.size
    cdef double cycles = newton.debt + n_free * each
    if n_free > newton.factor.capacity:
        return INFINITY
    if newton.factor.size == 0:
        return max(cycles, FIRST_WAIT * (n_free + SPARE_POINTS) * (working.size + STEP_OVERHEAD))
    return SMO_SHARE * cycles


cdef inline void choose_ridge(Newton *newton, int64_t member) noexcept nogil:
    cdef WorkingSet *working = newton.working
    cdef const float *row = member_row(working, member)
    cdef double largest = 0
    cdef int64_t other
    for other in range(working.size):
        largest = max(largest, fabs(row[other]), working.diagonal[other])
    newton.offset = 1 if is_shifted(&working.cache.kernel) else largest
    newton.ridge = max(RIDGE * largest, LEAST_RIDGE * newton.offset, TINY)


cdef inline void drop_point(Newton *newton, int64_t number) noexcept nogil:
    cdef int64_t at
    factor_remove(&newton.factor, number)
    for at in range(number, newton.factor.size):
        newton.points[at], newton.members[at] = newton.points[at + 1], newton.members[at + 1]


cdef inline void match_free_points(Newton *newton) noexcept nogil:
    """Updates the factor, which lasts from round to round, to hold the points that are now free."""
    cdef WorkingSet *working = newton.working
    cdef int64_t member, number, size
    cdef double corner
    cdef const float *row
    for member in range(working.size):
        if is_free(working, member):
            newton.member_of[working.members[member]] = member
    for number in range(newton.factor.size - 1, -1, -1):
        newton.members[number] = newton.member_of[newton.points[number]]
        newton.member_of[newton.points[number]] = -1
        if newton.members[number] < 0:
            drop_point(newton, number)
    for member in range(working.size):
        if newton.member_of[working.members[member]] < 0:
            continue
        newton.member_of[working.members[member]] = -1
        row, size = member_row(working, member), newton.factor.size
        if size == 0:
            choose_ridge(newton, member)
        for number in range(size):
            newton.vector[number] = row[newton.members[number]] + newton.offset
        corner = row[member] + newton.offset + newton.ridge
        if factor_append(&newton.factor, newton.vector, corner, newton.ridge / 4):
            newton.points[size], newton.members[size] = working.members[member], member
        else:
            newton.debt += size * size


cdef inline bint newton_step(Newton *newton) noexcept nogil:
    """Moves toward the optimum of the factor's points. Returns whether a bound cut that short."""
    cdef WorkingSet *working = newton.working
    cdef int64_t number, member, blocker = -1, size = newton.factor.size
    cdef double *direction = newton.vector
    cdef double *values = newton.factor.values
    cdef const double *ones = newton.factor.ones
    cdef double along = 0, norm = 0, drift = 0, length = 1, room, moved
    for number in range(size):
        along, norm = along + ones[number] * values[number], norm + ones[number] * ones[number]
    along /= norm
    for number in range(size):
        values[number] -= along * ones[number]
        direction[number] = values[number]
    solve_upper(&newton.factor, direction)
    for number in range(size):
        drift += direction[number]
    if not isfinite(drift):
        return False
    drift /= size
    for number in range(size):
        member = newton.members[number]
        direction[number] -= drift
        room = working.upper[member] if direction[number] > 0 else working.lower[member]
        room = fabs(room - working.coefficients[member])
        if room < length * fabs(direction[number]):
            length, blocker = room / fabs(direction[number]), number
    for number in range(size):
        member = newton.members[number]
        moved = working.coefficients[member] + length * direction[number]
        moved = min(max(moved, working.lower[member]), working.upper[member])
        working.coefficients[member] = moved
        values[number] *= 1 - length
    if blocker < 0:
        return False
    member = newton.members[blocker]
    working.coefficients[member] = (
        working.upper[member] if direction[blocker] > 0 else working.lower[member]
    )
    newton.debt += REMOVE_CYCLES * size * size
    drop_point(newton, blocker)
    return True


cdef inline void jump(Newton *newton) noexcept nogil:
    """Optimises the free coefficients of the working set, and updates its residuals."""
    cdef WorkingSet *working = newton.working
    cdef int64_t number
    match_free_points(newton)
    for number in range(working.size):
        newton.before[number] = working.coefficients[number]
    for number in range(newton.factor.size):
        newton.factor.values[number] = working.residuals[newton.members[number]]
    solve_lower(&newton.factor, newton.factor.values)
    while newton.factor.size >= 2 and newton_step(newton):
        pass
    update_residuals(newton)


cdef inline void update_residuals(Newton *newton) noexcept nogil:
    """In float64: the moves are large, and their effects nearly cancel."""
    cdef WorkingSet *working = newton.working
    cdef const float *rows[4]
    cdef double weights[4]
    cdef int64_t member, count = 0, width = working.width
    for member in range(width):
        newton.changes[member] = working.residuals[member]
    for member in range(working.size):
        if newton.before[member] != working.coefficients[member]:
            place(working, member, working.coefficients[member])
            rows[count] = member_row(working, member)
            weights[count] = newton.before[member] - working.coefficients[member]
            count += 1
        if count == 4 or member == working.size - 1:
            add_weighted_rows(rows, weights, count, 0, width, newton.changes)
            count = 0
    for member in range(width):
        working.residuals[member] = <float> newton.changes[member]
