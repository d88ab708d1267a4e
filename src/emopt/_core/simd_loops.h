/* Plain unit-stride loops for the compiler to vectorise; simd_levels.h includes them once for
 * each instruction set. Sums have a fixed order, so that every set gives the same bits. */
#ifndef ROUNDER
#include <math.h>
#include <string.h>

#include "simd.h"

#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it rounds to an integer */

/* GCC vectorises a short inner loop well only if it hasn't unrolled it first. */
#if defined(__GNUC__) && !defined(__clang__)
#define KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define KEEP_LOOP
#endif

#ifdef _MSC_VER /* before Visual Studio 2022, /fp:precise allows fused multiply-adds */
#pragma fp_contract(off)
#endif
#endif

TARGET static inline double NAME(from_bits)(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Written so that NaN lands on the lower bound. */
TARGET static inline double NAME(within)(double x, double lower, double upper) {
    x = x > lower ? x : lower;
    return x < upper ? x : upper;
}

/* xoshiro256+ (Blackman and Vigna, 2021) in independent lanes. Each half k of an output becomes
 * (k + 1/2) / 2^32. `count` is a multiple of 2 * RANDOM_LANES. */
TARGET static void NAME(uniforms)(uint64_t *__restrict state, double *__restrict out,
                                  ptrdiff_t count) {
    const uint64_t one = UINT64_C(0x3ff0000000080000), half = UINT64_C(0x000ffffffff00000);
    uint64_t s[4][RANDOM_LANES];
    memcpy(s, state, sizeof s);
    for (ptrdiff_t i = 0; i < count; i += 2 * RANDOM_LANES) {
        KEEP_LOOP
        for (int k = 0; k < RANDOM_LANES; k++) {
            uint64_t bits = s[0][k] + s[3][k], shifted = s[1][k] << 17;
            s[2][k] ^= s[0][k];
            s[3][k] ^= s[1][k];
            s[1][k] ^= s[2][k];
            s[0][k] ^= s[3][k];
            s[2][k] ^= shifted;
            s[3][k] = (s[3][k] << 45) | (s[3][k] >> 19);
            out[i + k] = NAME(from_bits)(one | ((bits >> 12) & half)) - 1.0;
            out[i + k + RANDOM_LANES] = NAME(from_bits)(one | ((bits << 20) & half)) - 1.0;
        }
    }
    memcpy(state, s, sizeof s);
}

/* A particle that would leave the box stops halfway to the wall: from the wall itself, a step at
 * the speed limit would land on the box's exact middle. The selects test different conditions, or
 * GCC joins them into a branch and doesn't vectorise, which makes a solve of `pso` twice as slow. */
TARGET static inline void NAME(advance)(double *x, double *v, double speed, double lower,
                                        double upper) {
    double aim = *x + speed, reached = NAME(within)(aim, lower, upper);
    double halfway = *x + 0.5 * (reached - *x), beyond = fabs(reached - aim);
    *x = reached == aim ? aim : halfway;
    *v = beyond <= 0.0 ? speed : 0.0;
}

/* Zhang et al. (2007), eq. 1-3, over several particles laid end to end. Without r2 it is eq. 4,
 * with the speed floor of their section 4.1. */
TARGET static void NAME(fly)(const Flight *flight, double *__restrict x, double *__restrict v,
                             const double *__restrict best, const double *__restrict r1,
                             const double *__restrict r2, ptrdiff_t count) {
    const double w = flight->inertia, c1 = flight->cognitive, c2 = flight->social;
    const double *lower = flight->lower, *upper = flight->upper, *leader = flight->leader;
    const double *fastest = flight->fastest, *slowest = flight->slowest;
    for (ptrdiff_t j = 0; j < (r2 ? count : 0); j++) {
        double speed = w * v[j] + c1 * r1[j] * (best[j] - x[j]) + c2 * r2[j] * (leader[j] - x[j]);
        speed = NAME(within)(speed, -fastest[j], fastest[j]);
        NAME(advance)(x + j, v + j, speed, lower[j], upper[j]);
    }
    for (ptrdiff_t j = 0; j < (r2 ? 0 : count); j++) {
        double speed =
            w * v[j] + c1 * r1[j] * (best[j] - x[j]) + c2 * (1.0 - r1[j]) * (leader[j] - x[j]);
        speed = copysign(NAME(within)(fabs(speed), slowest[j], fastest[j]), speed);
        NAME(advance)(x + j, v + j, speed, lower[j], upper[j]);
    }
}

/* x += gain * r * (target - x) */
TARGET static void NAME(pull)(double *__restrict x, const double *__restrict target,
                              const double *__restrict r, double gain, ptrdiff_t count) {
    for (ptrdiff_t j = 0; j < count; j++) x[j] += gain * r[j] * (target[j] - x[j]);
}

/* x = centre + step * width * (r - middle) */
TARGET static void NAME(scatter)(double *__restrict x, const double *__restrict centre,
                                 const double *__restrict width, const double *__restrict r,
                                 double middle, double step, ptrdiff_t count) {
    for (ptrdiff_t j = 0; j < count; j++) x[j] = centre[j] + step * width[j] * (r[j] - middle);
}

TARGET static void NAME(clip)(double *__restrict x, const double *__restrict lower,
                              const double *__restrict upper, ptrdiff_t rows, ptrdiff_t dim) {
    for (ptrdiff_t i = 0; i < rows; i++, x += dim)
        for (ptrdiff_t j = 0; j < dim; j++) x[j] = NAME(within)(x[j], lower[j], upper[j]);
}

/* Mirrors in the walls. Clipping alone would pile points up on a wall, where their differences,
 * and so their moves along that variable, stay zero for ever. */
TARGET static void NAME(reflect)(double *__restrict x, const double *__restrict lower,
                                 const double *__restrict upper, ptrdiff_t rows, ptrdiff_t dim) {
    for (ptrdiff_t i = 0; i < rows; i++, x += dim)
        for (ptrdiff_t j = 0; j < dim; j++) {
            double wall = NAME(within)(x[j], lower[j], upper[j]);
            x[j] = NAME(within)(wall + (wall - x[j]), lower[j], upper[j]);
        }
}

/* The squared length of (a - b) * scale. */
TARGET static double NAME(distance2)(const double *a, const double *b, const double *scale,
                                     ptrdiff_t dim) {
    double sum[4] = {0.0, 0.0, 0.0, 0.0}, rest = 0.0;
    ptrdiff_t j = 0;
    for (; j + 4 <= dim; j += 4)
        KEEP_LOOP
        for (int k = 0; k < 4; k++) {
            double gap = (a[j + k] - b[j + k]) * scale[j + k];
            sum[k] += gap * gap;
        }
    for (; j < dim; j++) {
        double gap = (a[j] - b[j]) * scale[j];
        rest += gap * gap;
    }
    return (sum[0] + sum[2]) + (sum[1] + sum[3]) + rest;
}

/* exp(-t) for t >= 0, to 2 ulp. The C library's exp would stop the loops below from vectorising. */
TARGET static inline double NAME(decay)(double t) {
    uint64_t bits;
    t = t < 700.0 ? t : 700.0;
    double shifted = ROUNDER - t * 1.4426950408889634, k = shifted - ROUNDER;
    double r = (-t - k * 0.6931471803691238) - k * 1.9082149292705877e-10, series = 1.0;
    for (int order = 13; order > 0; order--) series = 1.0 + series * (r * (1.0 / order));
    memcpy(&bits, &shifted, sizeof bits);
    return series * NAME(from_bits)((bits + 1023) << 52);
}

/* x *= 1 + exp(-t^2 / 2) cos(5 t), with t = 5 r - 2.5. The cosine is a series about the nearest
 * whole turn. With the C library's functions, a solve of `iica3` took half as long again. */
TARGET static void NAME(wavelet)(double *__restrict x, const double *__restrict r,
                                 ptrdiff_t count) {
    for (ptrdiff_t j = 0; j < count; j++) {
        double t = 5.0 * r[j] - 2.5, turns = (5.0 * t * 0.15915494309189535 + ROUNDER) - ROUNDER;
        double half = 2.5 * t - turns * 3.141592653589793, cosine = 1.0;
        for (int order = 20; order > 0; order -= 2)
            cosine = 1.0 - cosine * (half * half * (1.0 / (order * (order - 1))));
        x[j] *= 1.0 + NAME(decay)(0.5 * t * t) * (2.0 * cosine * cosine - 1.0);
    }
}

/* The Matern 5/2 correlation of squared distances, and its derivative by them. */
TARGET static void NAME(matern)(const double *__restrict squared, double *__restrict value,
                                double *__restrict slope, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        double t = sqrt(5.0 * squared[i]), fall = NAME(decay)(t);
        value[i] = (1.0 + t + t * t * (1.0 / 3.0)) * fall;
        slope[i] = (-5.0 / 6.0) * (1.0 + t) * fall;
    }
}

/* The same for the Gaussian correlation that has the same curvature at 0. */
TARGET static void NAME(gaussian)(const double *__restrict squared, double *__restrict value,
                                  double *__restrict slope, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        value[i] = NAME(decay)((5.0 / 6.0) * squared[i]);
        slope[i] = (-5.0 / 6.0) * value[i];
    }
}

/* Of each row: the NH hash of Black et al. (1999), and then a mix of its bits. -0 counts as 0. */
TARGET static void NAME(hash)(const double *__restrict x, const uint64_t *__restrict keys,
                              uint64_t *__restrict out, ptrdiff_t rows, ptrdiff_t dim) {
    for (ptrdiff_t i = 0; i < rows; i++, x += dim) {
        uint64_t total = 0, bits;
        for (ptrdiff_t j = 0; j < dim; j++) {
            double value = x[j] + 0.0;
            memcpy(&bits, &value, sizeof bits);
            bits += keys[j];
            total += (bits & UINT64_C(0xffffffff)) * (bits >> 32);
        }
        out[i] = (total ^ total >> 32) * UINT64_C(0x9E3779B97F4A7C15);
    }
}

static const Kernels NAME(kernels) = {
    NAME(uniforms), NAME(fly), NAME(pull), NAME(scatter), NAME(clip), NAME(reflect),
    NAME(distance2), NAME(wavelet), NAME(matern), NAME(hash),
    NAME(gaussian),
};
