"""What the processor can run."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define ECGFAST_HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") \
        && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
    #else
    #define ECGFAST_HAS_AVX2 0
    #endif
    """
    bint ECGFAST_HAS_AVX2


def has_avx2():
    return ECGFAST_HAS_AVX2
