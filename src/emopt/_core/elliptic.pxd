# Bulirsch's complete elliptic integral, in batches.

from libc.math cimport M_PI, fabs, sqrt

cdef enum:
    MOST_INTEGRALS = 48


# Integrals of (a cos^2 + b sin^2) / ((cos^2 + gamma^2 sin^2) sqrt(cos^2 + kc^2 sin^2)) over a
# quarter turn. They are computed together, which lets the iteration vectorise.
cdef struct Integrals:
    int count
    double[MOST_INTEGRALS] kc, gamma, a, b


cdef inline void want(Integrals* batch, double kc, double gamma, double a, double b) noexcept nogil:
    cdef int i = batch.count
    batch.kc[i], batch.gamma[i], batch.a[i], batch.b[i] = kc, fabs(gamma), a, b / fabs(gamma)
    batch.count += 1


cdef inline void integrate(Integrals* batch) noexcept nogil:
    """Bulirsch's (1969) iteration. The results replace `a`."""
    cdef double[MOST_INTEGRALS] mean, product
    cdef double smallest = 1, arithmetic = 1, inverse, before, ratio
    cdef int i, count = batch.count
    for i in range(count):
        mean[i], product[i] = 1, batch.kc[i]
        smallest = min(smallest, batch.kc[i])
    for _ in range(12):
        for i in range(count):
            inverse, before = 1 / batch.gamma[i], batch.a[i]
            ratio = product[i] * inverse
            batch.a[i] += batch.b[i] * inverse
            batch.b[i] = 2 * (batch.b[i] + before * ratio)
            batch.gamma[i] += ratio
            mean[i] += batch.kc[i]
            batch.kc[i] = 2 * sqrt(product[i])
            product[i] = batch.kc[i] * mean[i]
        if arithmetic - smallest <= 1e-7 * arithmetic:  # the slowest has converged to 1e-14
            break
        arithmetic, smallest = arithmetic + smallest, 2 * sqrt(arithmetic * smallest)
    for i in range(count):
        batch.a[i] = M_PI / 2 * (batch.b[i] + batch.a[i] * mean[i]) / (
            mean[i] * (mean[i] + batch.gamma[i]))
