"""Adds up how far a design is outside its constraints, in a measure that has no unit."""

cimport cython
from libc.float cimport DBL_MAX, DBL_MIN
from libc.math cimport INFINITY

from .state cimport checked, data


@cython.final
cdef class Limits(State):
    """Each excess counts relative to `scale`. A scale of 0 takes the first excess seen."""

    def __cinit__(self, lower, upper, scale):
        self.count = len(lower)
        self.lower = self.copy_of(lower, self.count)
        self.upper = self.copy_of(upper, self.count)
        self.scale = self.copy_of(scale, self.count)

    cdef double violation_of(self, const double* values) noexcept nogil:
        """0 if feasible; infinite only if a value is NaN."""
        cdef double value, excess, total = 0
        cdef Py_ssize_t i
        for i in range(self.count):
            value = values[i]
            if value != value:
                return INFINITY
            if value < self.lower[i] or value > self.upper[i]:
                excess = self.lower[i] - value if value < self.lower[i] else value - self.upper[i]
                if self.scale[i] == 0 and excess < INFINITY:
                    self.scale[i] = excess
                total += max(excess / self.scale[i], DBL_MIN)
        return min(total, DBL_MAX)

    def violation(self, values):
        values = checked(values, (self.count,))
        return self.violation_of(data(values))
