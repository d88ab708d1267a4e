"""Small quadratic programs with bounds, such as that of a descent's multipliers."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs
from scipy.linalg.cython_lapack cimport dposv

from .state cimport checked, data, size_from

cdef double LEAST_SLOPE = 1e-9  # that takes a variable off its bound


@cython.final
cdef class Quadratic(State):
    """Minimizes x'(matrix x / 2 + linear) within bounds, by active sets, from the last answer."""

    def __cinit__(self, size):
        size = size_from(size, 1, 5000)
        self.matrix, self.system = self.doubles(size, size), self.doubles(size, size)
        self.linear, self.x, self.step = self.doubles(size), self.doubles(size), self.doubles(size)
        self.lower, self.upper = self.doubles(size), self.doubles(size)
        self.free = self.indices(size)

    cdef double slope(self, int i) noexcept:
        return self.linear[i] + dot(self.matrix + i * self.count, self.x, self.count)

    cdef void solve(self) noexcept:
        cdef int i, entering, _, n_free = 0
        cdef double slope, steepest
        for i in range(self.count):
            if self.lower[i] < self.x[i] < self.upper[i]:
                self.free[n_free], n_free = i, n_free + 1
        for _ in range(3 * self.count):
            n_free, entering, steepest = self.settle(n_free), -1, LEAST_SLOPE
            for i in range(self.count if n_free >= 0 else 0):
                slope = self.slope(i)
                if self.x[i] == (self.lower[i] if slope < 0 else self.upper[i]):
                    if fabs(slope) > steepest:
                        entering, steepest = i, fabs(slope)
            if entering < 0:
                return
            self.free[n_free], n_free = entering, n_free + 1

    cdef int settle(self, int n_free) noexcept:
        """Go to the minimum over the free ones. Returns how many stay free, or -1 on NaN."""
        cdef int a, b, i, info, leaving, one = 1
        cdef double length, room
        while n_free:
            for a in range(n_free):
                for b in range(n_free):
                    self.system[a * n_free + b] = (
                        self.matrix[self.free[a] * self.count + self.free[b]])
                self.step[a] = -self.slope(self.free[a])
            dposv("U", &n_free, &one, self.system, &n_free, self.step, &n_free, &info)
            if info:
                return -1
            length, leaving = 1, -1
            for a in range(n_free):
                i = self.free[a]
                room = (self.upper[i] if self.step[a] > 0 else self.lower[i]) - self.x[i]
                if fabs(room) <= length * fabs(self.step[a]) and self.step[a]:
                    length, leaving = room / self.step[a], a
            for a in range(n_free):
                i = self.free[a]
                self.x[i] = max(self.x[i] + length * self.step[a], self.lower[i])
                self.x[i] = min(self.x[i], self.upper[i])
            if leaving < 0:
                break
            i, n_free = self.free[leaving], n_free - 1
            self.x[i] = self.upper[i] if self.step[leaving] > 0 else self.lower[i]
            self.free[leaving] = self.free[n_free]
        return n_free


def shortest_steps(slopes, margins, equal, most_pull):
    """For each point, the shortest step s with margins + slopes @ s >= 0, or = 0 where `equal`.

    `slopes` is [points, rows, dim]. A row's multiplier stops at its `most_pull`, so that rows
    which contradict each other give way.
    """
    slopes = checked(slopes, (-1, -1, -1))
    cdef Py_ssize_t point, count = slopes.shape[0]
    cdef int i, j, rows = size_from(slopes.shape[1], 1, 5000), dim = size_from(slopes.shape[2], 1)
    margins, equal = checked(margins, (count, rows)), checked(equal, (rows,))
    most_pull, steps = checked(most_pull, (rows,)), np.zeros((count, dim))
    cdef Quadratic dual = Quadratic(rows)
    cdef double* own
    cdef double* margin
    cdef double size
    dual.count = rows
    for point in range(count):
        own, margin, size = data(slopes) + point * rows * dim, data(margins) + point * rows, 0
        for i in range(rows):
            size = max(size, fabs(margin[i]) if data(equal)[i] else -margin[i])
        if not 0 < size < INFINITY:
            continue
        for i in range(rows):  # in units of the worst margin, so that rounding errors are mended
            dual.linear[i], dual.x[i], dual.upper[i] = margin[i] / size, 0, data(most_pull)[i]
            dual.lower[i] = -dual.upper[i] if data(equal)[i] else 0
            for j in range(i + 1):
                dual.matrix[i * rows + j] = dual.matrix[j * rows + i] = dot(
                    own + i * dim, own + j * dim, dim)
            dual.matrix[i * rows + i] += 1e-12
        dual.solve()
        for i in range(rows):
            add(data(steps) + point * dim, size * dual.x[i], own + i * dim, dim)
    return steps
