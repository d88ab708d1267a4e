from libc.stdint cimport uint64_t


cdef extern from "simd.h" nogil:
    enum: RANDOM_LANES

    ctypedef struct Flight:
        double inertia, cognitive, social
        const double* lower
        const double* upper
        const double* fastest
        const double* slowest
        const double* leader

    # The loops are described in simd_loops.h.
    ctypedef struct Kernels:
        void (*uniforms)(uint64_t* state, double* out, Py_ssize_t count) noexcept nogil
        void (*fly)(const Flight* flight, double* x, double* v, const double* best,
                    const double* r1, const double* r2, Py_ssize_t count) noexcept nogil
        void (*pull)(double* x, const double* target, const double* r, double gain,
                     Py_ssize_t count) noexcept nogil
        void (*scatter)(double* x, const double* centre, const double* width, const double* r,
                        double middle, double step, Py_ssize_t count) noexcept nogil
        void (*clip)(double* x, const double* lower, const double* upper, Py_ssize_t rows,
                     Py_ssize_t dim) noexcept nogil
        void (*reflect)(double* x, const double* lower, const double* upper, Py_ssize_t rows,
                        Py_ssize_t dim) noexcept nogil
        double (*distance2)(const double* a, const double* b, const double* scale,
                            Py_ssize_t dim) noexcept nogil
        void (*wavelet)(double* x, const double* r, Py_ssize_t count) noexcept nogil
        void (*matern)(const double* squared, double* value, double* slope,
                       Py_ssize_t count) noexcept nogil
        void (*hash)(const double* x, const uint64_t* keys, uint64_t* out, Py_ssize_t rows,
                     Py_ssize_t dim) noexcept nogil
        void (*gaussian)(const double* squared, double* value, double* slope,
                         Py_ssize_t count) noexcept nogil


# Set once, at import.
cdef const Kernels* simd
