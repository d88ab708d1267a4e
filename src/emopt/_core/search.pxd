from libc.stdint cimport int64_t
from libc.string cimport memcpy

from .ranking cimport Score
from .rng cimport Random
from .state cimport State


cdef struct Progress:
    Py_ssize_t size   # points in the batch that is out, or 0
    int64_t proposed  # points in all finished batches
    int64_t horizon   # the budget that schedules are laid over
    bint started      # false until a first batch has been told, and again after `restart`
    bint finished     # the method's own stop rule is met


cdef class Search(State):
    cdef readonly Py_ssize_t dim, capacity
    cdef double* lower      # [dim]
    cdef double* upper      # [dim]
    cdef double* width      # [dim]
    cdef double* per_width  # [dim]
    cdef double* points     # [capacity, dim]: the batch, inside the box
    cdef Score* scores      # [capacity]: the driver fills these between ask and tell
    cdef Random* random
    cdef Progress* progress

    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef void sample(self, double* rows, Py_ssize_t count) noexcept nogil

    # For drivers
    cdef Py_ssize_t ask_batch(self) except -1 nogil
    cdef int tell_batch(self) except -1 nogil

    # For methods to override
    cdef Py_ssize_t propose(self) except -1 nogil
    cdef int accept(self) except -1 nogil
    cdef void adopt(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil


cdef inline void copy(double* target, const double* source, Py_ssize_t count) noexcept nogil:
    memcpy(target, source, count * sizeof(double))


cdef object export_scores(const Score* scores, Py_ssize_t count)
