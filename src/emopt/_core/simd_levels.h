/* Compiles the hot loops once for each instruction set. Only simd.pyx includes this file.
 * kernels_at gives those of a level, from 0 for the baseline; NULL if this processor lacks it. */
#define NAME(name) name##_baseline
#define TARGET
#include "simd_loops.h"
#undef NAME
#undef TARGET

#if defined(EMOPT_SEPARATE_LEVELS) /* MSVC on x86-64; see simd_level.c */
#include <immintrin.h>
#include <intrin.h>

const Kernels *emopt_kernels_avx2(void);
const Kernels *emopt_kernels_avx512(void);

#define HAS(bits, wanted) (((bits) & (wanted)) == (wanted))

/* /arch:AVX2 also lets the compiler use FMA and BMI, and /arch:AVX512 five parts of AVX-512. */
static const Kernels *kernels_at(int level) {
    const unsigned fma_osxsave_avx = 1u << 12 | 1u << 27 | 1u << 28;
    const unsigned bmi_avx2 = 1u << 3 | 1u << 5 | 1u << 8;
    const unsigned f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    int highest[4], basic[4], extended[4];
    if (level == 0) return &kernels_baseline;
    __cpuidex(highest, 0, 0);
    __cpuidex(basic, 1, 0);
    if (highest[0] < 7 || !HAS((unsigned)basic[2], fma_osxsave_avx)) return NULL;
    __cpuidex(extended, 7, 0);
    const unsigned sets = (unsigned)extended[1];
    const unsigned saved = (unsigned)_xgetbv(0); /* the registers that the system preserves */
    if (!HAS(sets, bmi_avx2) || !HAS(saved, 0x06u)) return NULL;
    if (level == 1) return emopt_kernels_avx2();
    return level == 2 && HAS(sets, f_dq_cd_bw_vl) && HAS(saved, 0xe6u) ? emopt_kernels_avx512()
                                                                       : NULL;
}

#elif defined(__x86_64__) && defined(__GNUC__)
#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2")))
#include "simd_loops.h"
#undef NAME
#undef TARGET

#define NAME(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512vl,avx512dq")))
#include "simd_loops.h"
#undef NAME
#undef TARGET

static const Kernels *kernels_at(int level) {
    if (level == 1 && __builtin_cpu_supports("avx2")) return &kernels_avx2;
    if (level == 2 && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq"))
        return &kernels_avx512;
    return level == 0 ? &kernels_baseline : NULL;
}

#else
static const Kernels *kernels_at(int level) { return level == 0 ? &kernels_baseline : NULL; }
#endif
