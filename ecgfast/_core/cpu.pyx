"""What the processor can run."""

cdef extern from "cpu.h":
    bint ECGFAST_HAS_AVX2


def has_avx2():
    return ECGFAST_HAS_AVX2
