# The entries that read and apply a trained SVM. svm/_export.py writes its file.
from libc.limits cimport INT_MAX
from libc.math cimport isfinite
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.stdio cimport FILE, fclose, fopen, fread
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memchr, memcmp, memcpy, strlen
from posix.stat cimport S_ISREG, fstat, struct_stat
from posix.stdio cimport fileno

from ecgfast._core.embed.header cimport (
    ECGFAST_BAD_ARGUMENT, ECGFAST_DAMAGED, ECGFAST_NO_MEMORY, ECGFAST_TOO_NEW, ECGFAST_UNREADABLE,
)
from ecgfast._core.svm.kernel cimport LANES, LINEAR, MEXICAN_HAT, Kernel
from ecgfast._core.svm.predict cimport Machines, svm_margins, svm_winner
from ecgfast.capi cimport ecgfast_svm

cdef enum:
    ROWS_AT_ONCE = 256
    FILE_VERSION = 1
    UNCHECKED = 12  # bytes: the magic and the checksum
    CACHE_LINE = 64

cdef extern from *:
    const uint32_t CRC_POLYNOMIAL "0xEDB88320u"  # zlib's


cdef struct Header:  # of the file, which is little-endian; elsewhere its checksum does not match
    char magic[8]
    uint32_t checksum, version
    int64_t n_inputs, n_features, n_classes, n_vectors, against_all, kind, degree
    double gamma, coef0
    int64_t spare[5]  # so that the support vectors begin on a cache line

cdef struct Loaded:  # the file's bytes follow it in one allocation
    Machines machines  # first, since `svm_predict` takes either
    const char *labels

cdef struct Reader:
    const char *at  # NULL once something did not fit
    int64_t left


cdef inline uint32_t _checksum(const uint8_t *data, int64_t size) noexcept nogil:
    cdef uint32_t table[256]
    cdef uint32_t value
    cdef int64_t i, _
    for i in range(256):
        value = <uint32_t>i
        for _ in range(8):
            value = (value >> 1) ^ (CRC_POLYNOMIAL * (value & 1))
        table[i] = value
    value = <uint32_t>-1
    for i in range(size):
        value = table[(value ^ data[i]) & 255] ^ (value >> 8)
    return ~value


cdef inline const void *_take(Reader *reader, int64_t rows, int64_t columns, int64_t size) noexcept nogil:
    """Of `size` bytes each. It divides, since a product of the file's numbers could overflow."""
    cdef const char *start = reader.at
    if start == NULL or (rows and columns > reader.left // size // rows):
        reader.at = NULL
        return NULL
    reader.at, reader.left = start + rows * columns * size, reader.left - rows * columns * size
    return start


cdef inline bint _all_below(const int64_t *values, int64_t count, int64_t stop) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        if not 0 <= values[i] < stop:
            return False
    return True


cdef inline bint _all_finite(const double *values, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        if not isfinite(values[i]):
            return False
    return True


cdef inline bint _is_possible(const Header *header) noexcept nogil:
    return (
        1 <= header.n_features <= header.n_inputs <= INT_MAX and 2 <= header.n_classes <= INT_MAX
        and header.n_vectors >= 0 and 0 <= header.against_all <= 1 and 0 <= header.degree <= INT_MAX
        and <int64_t>LINEAR <= header.kind <= <int64_t>MEXICAN_HAT
        and isfinite(header.gamma) and isfinite(header.coef0)
    )


cdef inline bint _lay_out(const Header *header, int64_t size, Loaded *loaded) noexcept nogil:
    """Points into the file. False unless its parts fill it exactly."""
    cdef Machines *to = &loaded.machines
    cdef Reader reader = Reader(<const char *>(header + 1), size - sizeof(Header))
    cdef int64_t classes = header.n_classes, _
    to.kernel = Kernel(<int>header.kind, <int>header.degree, <float>header.gamma, <float>header.coef0)
    to.n_inputs, to.n_features, to.against_all = header.n_inputs, header.n_features, header.against_all != 0
    to.n_groups = to.n_classes = classes
    to.width = classes if to.against_all else classes - 1
    to.n_machines = classes if to.against_all else classes * (classes - 1) // 2
    to.panels = <const float *>_take(&reader, to.n_features, header.n_vectors, sizeof(float))
    to.coefficients = <const double *>_take(&reader, to.width, header.n_vectors, sizeof(double))
    to.intercepts = <const double *>_take(&reader, 1, to.n_machines, sizeof(double))
    to.centre = <const double *>_take(&reader, 1, to.n_features, sizeof(double))
    to.factor = <const double *>_take(&reader, 1, to.n_features, sizeof(double))
    to.columns = <const int64_t *>_take(&reader, 1, to.n_features, sizeof(int64_t))
    to.group_starts = <const int64_t *>_take(&reader, 1, classes + 1, sizeof(int64_t))
    to.group_machines = <const int64_t *>_take(&reader, classes, to.width, sizeof(int64_t))
    loaded.labels = reader.at
    for _ in range(classes):
        if reader.at == NULL or memchr(reader.at, 0, reader.left) == NULL:
            return False
        _take(&reader, 1, strlen(reader.at) + 1, 1)
    return reader.left == 0 and header.n_vectors % LANES == 0


cdef inline bint _holds_together(const Machines *machines, int64_t n_vectors) noexcept nogil:
    """The kernel trusts these indices."""
    cdef const int64_t *starts = machines.group_starts
    cdef int64_t i
    for i in range(machines.n_groups):
        if starts[i] > starts[i + 1] or starts[i] % LANES:
            return False
    for i in range(n_vectors * machines.n_features):
        if not isfinite(machines.panels[i]):
            return False
    return (
        starts[0] == 0 and starts[machines.n_groups] == n_vectors
        and _all_below(machines.columns, machines.n_features, machines.n_inputs)
        and _all_below(machines.group_machines, machines.n_groups * machines.width, machines.n_machines)
        and _all_finite(machines.coefficients, machines.factor + machines.n_features - machines.coefficients)
    )


cdef inline Header *_file_of(Loaded *loaded) noexcept nogil:
    return <Header *>((<size_t>(loaded + 1) + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE)


cdef inline int _finish(Loaded *loaded, int64_t size, ecgfast_svm **svm) noexcept nogil:
    """Hands `loaded` out if its file is sound, and frees it if not."""
    cdef const Header *header = _file_of(loaded)
    cdef int fault = ECGFAST_DAMAGED
    if (
        size >= <int64_t>sizeof(Header) and memcmp(header.magic, <const char *>b"ECGFSVM", 8) == 0
        and header.checksum == _checksum(<const uint8_t *>header + <int>UNCHECKED, size - UNCHECKED)
    ):
        if header.version > <uint32_t>FILE_VERSION:
            fault = ECGFAST_TOO_NEW
        elif (
            header.version and _is_possible(header) and _lay_out(header, size, loaded)
            and _holds_together(&loaded.machines, header.n_vectors)
        ):
            svm[0] = <ecgfast_svm *>loaded
            return 0
    free(loaded)
    return fault


cdef inline int svm_from_model(const void *model, int64_t size, ecgfast_svm **svm) noexcept nogil:
    if svm:
        svm[0] = NULL
    if svm == NULL or model == NULL or size < 0:
        return ECGFAST_BAD_ARGUMENT
    cdef Loaded *loaded = <Loaded *>malloc(sizeof(Loaded) + CACHE_LINE + size)
    if loaded == NULL:
        return ECGFAST_NO_MEMORY
    memcpy(_file_of(loaded), model, size)
    return _finish(loaded, size, svm)


cdef inline int _read(FILE *file, ecgfast_svm **svm) noexcept nogil:
    cdef struct_stat status
    if fstat(fileno(file), &status) or not S_ISREG(status.st_mode):
        return ECGFAST_UNREADABLE
    cdef Loaded *loaded = <Loaded *>malloc(sizeof(Loaded) + CACHE_LINE + status.st_size)
    if loaded == NULL:
        return ECGFAST_NO_MEMORY
    if fread(_file_of(loaded), 1, status.st_size, file) != <size_t>status.st_size:
        free(loaded)
        return ECGFAST_UNREADABLE
    return _finish(loaded, status.st_size, svm)


cdef inline int svm_load(const char *path, ecgfast_svm **svm) noexcept nogil:
    if svm:
        svm[0] = NULL
    if svm == NULL or path == NULL:
        return ECGFAST_BAD_ARGUMENT
    cdef FILE *file = fopen(path, "rb")
    if file == NULL:
        return ECGFAST_UNREADABLE
    cdef int fault = _read(file, svm)
    fclose(file)
    return fault


cdef inline void svm_free(ecgfast_svm *svm) noexcept nogil:
    free(svm)


cdef inline int64_t svm_features(const ecgfast_svm *svm) noexcept nogil:
    return (<const Machines *>svm).n_inputs if svm else ECGFAST_BAD_ARGUMENT


cdef inline int64_t svm_classes(const ecgfast_svm *svm) noexcept nogil:
    return (<const Machines *>svm).n_classes if svm else ECGFAST_BAD_ARGUMENT


cdef inline const char *svm_label(const ecgfast_svm *svm, int64_t index) noexcept nogil:
    if not 0 <= index < svm_classes(svm):
        return NULL
    cdef const char *label = (<const Loaded *>svm).labels
    cdef int64_t _
    for _ in range(index):
        label += strlen(label) + 1
    return label


cdef inline int svm_predict(
    const ecgfast_svm *svm, const double *rows, int64_t n_rows, int64_t n_features, int64_t *classes
) noexcept nogil:
    cdef const Machines *machines = <const Machines *>svm
    cdef int64_t first = 0, count, done, row
    cdef double *margins
    if svm == NULL or n_rows < 0 or n_features != machines.n_inputs:
        return ECGFAST_BAD_ARGUMENT
    margins = <double *>calloc(ROWS_AT_ONCE * machines.n_machines, sizeof(double))
    if margins == NULL:
        return ECGFAST_NO_MEMORY
    while first < n_rows:
        count = min(n_rows - first, <int64_t>ROWS_AT_ONCE)
        done = svm_margins(machines, rows + first * n_features, False, count, margins)
        if done != count:
            free(margins)
            return ECGFAST_NO_MEMORY if done < 0 else ECGFAST_BAD_ARGUMENT
        for row in range(count):
            classes[first + row] = svm_winner(
                margins + row * machines.n_machines, 1, machines.n_classes, machines.against_all
            )
        first += count
    free(margins)
    return 0
