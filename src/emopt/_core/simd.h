/* The table of hot loops. simd_loops.h defines them, and simd.pyx chooses a table at import. */
#ifndef EMOPT_SIMD_H
#define EMOPT_SIMD_H

#include <stddef.h>
#include <stdint.h>

#define RANDOM_LANES 8

typedef struct {
    double inertia, cognitive, social;
    const double *lower, *upper, *fastest, *slowest, *leader;
} Flight;

typedef struct {
    void (*uniforms)(uint64_t *, double *, ptrdiff_t);
    void (*fly)(const Flight *, double *, double *, const double *, const double *,
                const double *, ptrdiff_t);
    void (*pull)(double *, const double *, const double *, double, ptrdiff_t);
    void (*scatter)(double *, const double *, const double *, const double *, double, double,
                    ptrdiff_t);
    void (*clip)(double *, const double *, const double *, ptrdiff_t, ptrdiff_t);
    void (*reflect)(double *, const double *, const double *, ptrdiff_t, ptrdiff_t);
    double (*distance2)(const double *, const double *, const double *, ptrdiff_t);
    void (*wavelet)(double *, const double *, ptrdiff_t);
    void (*matern)(const double *, double *, double *, ptrdiff_t);
    void (*hash)(const double *, const uint64_t *, uint64_t *, ptrdiff_t, ptrdiff_t);
    void (*gaussian)(const double *, double *, double *, ptrdiff_t);
} Kernels;

#endif
