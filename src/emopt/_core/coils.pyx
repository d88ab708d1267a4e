"""TEAM problem 22: the field and energy of two coaxial air-core coils.

A coil is a stack of thin current sheets, summed by Gauss quadrature across its thickness. A sheet's
field (Derby and Olbert, 2010) and the mutual energy of two have closed forms in Bulirsch's complete
elliptic integral.
"""

import numpy as np

cimport cython
from libc.math cimport M_PI, fabs, sqrt

from .elliptic cimport Integrals, integrate, want
from .kernel cimport Kernel

cdef enum:
    GAUSS = 6
    MOST_SHEETS = 2 * GAUSS  # four integrals each, and a batch must hold them all
    FACE_SAMPLES = 6   # along each face of a coil, in the search for its largest field
    REFINEMENTS = 10   # golden-section steps about the best of them

cdef double MU0 = 4e-7 * M_PI, WANTED_ENERGY = 180e6, QUENCH_SLOPE = 6.4
cdef double GOLDEN = 0.3819660112501051
cdef double[GAUSS] NODES, WEIGHTS  # on [0, 1]
NODES = (np.polynomial.legendre.leggauss(GAUSS)[0] + 1) / 2
WEIGHTS = np.polynomial.legendre.leggauss(GAUSS)[1] / 2


cdef struct Coil:
    double inner, outer, half_height, density  # m and A/m^2


cdef struct Sheets:
    int count
    double[MOST_SHEETS] radius, current  # m and A/m


cdef Sheets slice_coil(Coil coil, double r) noexcept nogil:
    """Sheets on either side of radius r, where the integrands have a kink."""
    cdef Sheets sheets
    cdef double[3] edges = [coil.inner, min(max(r, coil.inner), coil.outer), coil.outer]
    cdef double thickness
    cdef int side, i
    sheets.count = 0
    for side in range(2):
        thickness = edges[side + 1] - edges[side]
        for i in range(GAUSS if thickness > 1e-9 else 0):
            sheets.radius[sheets.count] = edges[side] + thickness * NODES[i]
            sheets.current[sheets.count] = coil.density * thickness * WEIGHTS[i]
            sheets.count += 1
    return sheets


cdef double field_squared(const Coil* coils, double r, double z) noexcept nogil:
    cdef Integrals batch
    cdef Sheets sheets
    cdef double radial = 0, axial = 0, a, gamma, height, far, kc, strength
    cdef int c, i, end
    for c in range(2):
        sheets, batch.count = slice_coil(coils[c], r), 0
        for i in range(sheets.count):
            a = sheets.radius[i]
            gamma = (a - r) / (a + r)
            for end in range(-1, 2, 2):
                height = z + end * coils[c].half_height
                far = 1 / sqrt(height * height + (a + r) * (a + r))
                kc = sqrt(height * height + (a - r) * (a - r)) * far
                strength = end * MU0 / M_PI * sheets.current[i] * a * far
                want(&batch, kc, 1, strength, -strength)
                strength *= height / (a + r)
                want(&batch, kc, gamma, strength, strength * gamma)
        integrate(&batch)
        for i in range(0, batch.count, 2):
            radial += batch.a[i]
            axial += batch.a[i + 1]
    return radial * radial + axial * axial


cdef double coupling(Coil one, Coil other) noexcept nogil:
    """The mutual inductance times both currents; the integrals along z are closed."""
    cdef Sheets outer = slice_coil(one, 0), inner
    cdef Integrals batch
    cdef double total = 0, r, a, gamma, height2, far2, kc, strength
    cdef int i, k, end
    for i in range(outer.count):
        r = outer.radius[i]
        inner, batch.count = slice_coil(other, r), 0
        for k in range(inner.count):
            a = inner.radius[k]
            gamma = (a - r) / (a + r)
            for end in range(-1, 2, 2):
                height2 = one.half_height + end * other.half_height
                height2 *= height2
                far2 = height2 + (a + r) * (a + r)
                kc = sqrt((height2 + (a - r) * (a - r)) / far2)
                strength = end * 4 * MU0 * outer.current[i] * inner.current[k] * a * r / sqrt(far2)
                want(&batch, kc, 1, strength * far2 / 3, strength * (height2 - kc * kc * far2 / 3))
                want(&batch, kc, gamma, 0, -strength * height2 * gamma * gamma)
        integrate(&batch)
        for k in range(batch.count):
            total += batch.a[k]
    return total


cdef double on_face(const Coil* coils, Coil coil, int face, double t) noexcept nogil:
    """|B|^2 a share t along the upper half of the inner face, of the outer, or along the top."""
    if face == 2:
        return field_squared(coils, coil.inner + t * (coil.outer - coil.inner), coil.half_height)
    return field_squared(coils, coil.outer if face else coil.inner, t * coil.half_height)


cdef double largest_field(const Coil* coils, Coil coil) noexcept nogil:
    """It lies on the coil's surface."""
    cdef double best = -1, place = 0, value, t, low, high, spacing = 1.0 / (FACE_SAMPLES - 1)
    cdef int face, best_face = 0, i
    for face in range(3):
        for i in range(FACE_SAMPLES):
            value = on_face(coils, coil, face, i * spacing)
            if value > best:
                best, best_face, place = value, face, i * spacing
    low, high = max(place - spacing, 0.0), min(place + spacing, 1.0)
    for _ in range(REFINEMENTS):
        t = place + GOLDEN * (high - place if high - place > place - low else low - place)
        value = on_face(coils, coil, best_face, t)
        if value > best:
            best, place, t = value, t, place
        if t < place:
            low = t
        else:
            high = t
    return sqrt(best)


@cython.final
cdef class Storage(Kernel):
    """Variables: R2, h2, d2; or R1, R2, h1, h2, d1, d2, J1, J2, in m and A/mm^2."""

    cdef double stray_norm, quench_density

    def __cinit__(self, bint all_free, double stray_norm, double quench_density):
        self.declare(8 if all_free else 3,
                     ("score", "stray2", "energy", "bmax1", "bmax2", "quench1", "quench2"))
        self.stray_norm, self.quench_density = stray_norm, quench_density

    cdef void compute(self, const double* x, double* out) noexcept nogil:
        cdef double[8] full = [2, x[0], 0.8, x[1], 0.27, x[2], 22.5, -22.5]
        cdef Coil[2] coils
        cdef double stray = 0, energy
        cdef int i
        if self.n_variables == 3:
            x = full
        for i in range(2):
            coils[i] = Coil(x[i] - x[4 + i] / 2, x[i] + x[4 + i] / 2, x[2 + i], 1e6 * x[6 + i])
        for i in range(11):
            stray += field_squared(coils, i, 10) + field_squared(coils, 10, i)
        stray /= 22
        energy = coupling(coils[0], coils[1]) + (
            coupling(coils[0], coils[0]) + coupling(coils[1], coils[1])) / 2
        out[0] = (stray / (self.stray_norm * self.stray_norm)
                  + fabs(energy - WANTED_ENERGY) / WANTED_ENERGY)
        out[1], out[2] = stray, energy
        for i in range(2):
            out[3 + i] = largest_field(coils, coils[i])
            out[5 + i] = (fabs(x[6 + i]) + QUENCH_SLOPE * out[3 + i]) / self.quench_density
