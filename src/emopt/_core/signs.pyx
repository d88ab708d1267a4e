"""Gives a magnitude back the signs that make it a smooth curve through its nulls."""

import numpy as np

from libc.math cimport INFINITY

from .state cimport checked, data


def smoothest(magnitudes):
    """Each row, with the signs that give the least sum of squared third differences.

    It is Viterbi's algorithm. A state holds the signs of the last three elements, the latest in
    its lowest bit.
    """
    magnitudes = checked(magnitudes, (-1, -1))
    cdef Py_ssize_t row, i, count = magnitudes.shape[1]
    signed, choices = magnitudes.copy(), np.empty((count, 8))
    cdef double* dropped = data(choices)  # the sign that each state's best way has left behind
    cdef double[8] before, after
    cdef double* x
    cdef double rest, plus, minus
    cdef int state
    for row in range(len(magnitudes) if count > 3 else 0):
        x = data(signed) + row * count
        for state in range(8):
            before[state] = INFINITY if state & 4 else 0  # the first element stays positive
        for i in range(3, count):
            for state in range(8):
                rest = (x[i] * sign(state) - 3 * x[i - 1] * sign(state >> 1)
                        + 3 * x[i - 2] * sign(state >> 2))
                plus = before[state >> 1] + (rest - x[i - 3]) * (rest - x[i - 3])
                minus = before[state >> 1 | 4] + (rest + x[i - 3]) * (rest + x[i - 3])
                after[state], dropped[8 * i + state] = min(plus, minus), minus < plus
            before = after
        state = 0
        for i in range(8):
            state = i if before[i] < before[state] else state
        for i in range(count - 1, -1, -1):
            x[i] *= sign(state)
            state = state >> 1 | (4 if i >= 3 and dropped[8 * i + state] else 0)
    return signed


cdef inline double sign(int bits) noexcept:
    return 1 - 2 * (bits & 1)
