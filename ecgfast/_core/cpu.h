/* What the processor can run. */
#if defined(__x86_64__)
#define ECGFAST_HAS_AVX2 (__builtin_cpu_init(), __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") \
    && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
#else
#define ECGFAST_HAS_AVX2 0
#endif
