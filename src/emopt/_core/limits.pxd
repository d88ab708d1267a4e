from .state cimport State


cdef class Limits(State):
    cdef readonly Py_ssize_t count
    cdef double* lower  # [count]
    cdef double* upper  # [count]
    cdef double* scale  # [count]: 0 until the first violation sets it

    cdef double violation_of(self, const double* values) noexcept nogil
