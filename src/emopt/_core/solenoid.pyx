"""TEAM problem 35 (Di Barba, Mognaschi, Lowther and Sykulski, 2018): the field of stacked turns.

A turn is 3 x 3 circular filaments at Gauss points. Each component of a filament's field is one of
Bulirsch's complete elliptic integrals. The grid of field points is ours. Lengths are in mm.
"""

import numpy as np

from libc.math cimport sqrt

from .elliptic cimport Integrals, integrate, want

cdef enum:
    GAUSS = 3  # a turn and its mirror image take 4 GAUSS^2 integrals, which must fit one batch
    GRID = 6   # points along r and along z, 1 mm apart

cdef double WIDTH = 1, HEIGHT = 1.5, CURRENT = 3
cdef double MU0_OVER_PI = 0.4  # mT mm / A
cdef double[GAUSS] NODES, WEIGHTS  # on [0, 1]
NODES = (np.polynomial.legendre.leggauss(GAUSS)[0] + 1) / 2
WEIGHTS = np.polynomial.legendre.leggauss(GAUSS)[1] / 2


cdef void add_turn(double inner, double bottom, double r, double z, double* radial,
                   double* axial) noexcept nogil:
    """Adds the field of a turn and of its mirror image."""
    cdef Integrals batch
    cdef double a, height, far, kc, strength
    cdef int across, along, side, i
    batch.count = 0
    for across in range(GAUSS):
        a = inner + WIDTH * NODES[across]
        for along in range(GAUSS):
            for side in range(-1, 2, 2):
                height = z - side * (bottom + HEIGHT * NODES[along])
                far = 1 / sqrt(height * height + (a + r) * (a + r))
                kc = sqrt(height * height + (a - r) * (a - r)) * far
                strength = MU0_OVER_PI * CURRENT * WEIGHTS[across] * WEIGHTS[along]
                strength *= a * far * far * far
                want(&batch, kc, kc, -strength * height, strength * height)
                want(&batch, kc, kc, strength * (a + r), strength * (a - r))
    integrate(&batch)
    for i in range(0, batch.count, 2):
        radial[0] += batch.a[i]
        axial[0] += batch.a[i + 1]


def field(const double[::1] radii not None):
    """Br and Bz in mT, indexed by r and z, of turns with these inner radii from the mid-plane."""
    both = np.zeros((2, GRID, GRID))
    cdef double[:, :, ::1] out = both
    cdef Py_ssize_t r, z, turn
    with nogil:
        for r in range(GRID):
            for z in range(GRID):
                for turn in range(radii.shape[0]):
                    add_turn(radii[turn], HEIGHT * turn, r, z, &out[0, r, z], &out[1, r, z])
        # These are 0 by symmetry. The sums leave rounding noise, which would look like a response.
        for z in range(GRID):
            out[0, 0, z] = out[0, z, 0] = 0
    return both[0], both[1]
