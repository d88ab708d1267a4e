"""What every method shares: a box, a random stream, and batches that are asked and told."""

import numpy as np

from .ranking cimport score_of
from .rng cimport new_random, uniforms
from .simd cimport simd
from .state cimport checked, data, export, size_from


cdef class Search(State):
    """A method's state. Subclasses override `propose`, `accept` and `adopt`."""

    def __cinit__(self, lower, upper, seed, dict _settings not None):
        cdef Py_ssize_t dim = size_from(len(lower), 1)
        low, high = checked(lower, (dim,)), checked(upper, (dim,))
        with np.errstate(all="ignore"):
            width, per_width = high - low, 1 / (high - low)
        if not (np.isfinite(width).all() and (width > 0).all()):
            raise ValueError("the box must be finite, with each lower bound below its upper")
        self.dim = dim
        self.lower = self.copy_of(low, dim)
        self.upper = self.copy_of(high, dim)
        self.width = self.copy_of(width, dim)
        self.per_width = self.copy_of(per_width, dim)
        self.random = new_random(self, seed, 2 * dim)
        self.progress = <Progress*>self.allocate(1, sizeof(Progress))
        self.progress.horizon = 1

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        self.points = self.doubles(capacity, self.dim)
        self.scores = <Score*>self.allocate(capacity, sizeof(Score))
        self.capacity = capacity
        return 0

    cdef void sample(self, double* rows, Py_ssize_t count) noexcept nogil:
        """Draw points uniformly from the box."""
        cdef Py_ssize_t i, dim = self.dim
        for i in range(count):
            simd.scatter(rows + i * dim, self.lower, self.width, uniforms(self.random, dim),
                         0, 1, dim)

    cdef Py_ssize_t ask_batch(self) except -1 nogil:
        if not self.progress.size:
            self.progress.size = self.propose()
        return self.progress.size

    cdef int tell_batch(self) except -1 nogil:
        self.accept()
        self.progress.proposed += self.progress.size
        self.progress.size = 0
        self.progress.started = True
        return 0

    cdef Py_ssize_t propose(self) except -1 nogil:
        """Fill the first rows of `points`, and return their number: at least 1."""
        with gil:
            raise NotImplementedError

    cdef int accept(self) except -1 nogil:
        """Learn from `scores`."""
        return 0

    cdef void adopt(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil:
        """Learn, between batches, from a point that is not of the last one.

        `slot` is the row it had in an earlier batch, or -1 if it came from outside.
        """

    def ask(self):
        cdef Py_ssize_t size = self.ask_batch()
        return export(self.points, size, self.dim)

    def move_batch(self, points):
        """Put these in place of the batch that is out. The method goes on from them."""
        points = checked(points, (self.progress.size, self.dim))
        copy(self.points, data(points), self.progress.size * self.dim)
        simd.clip(self.points, self.lower, self.upper, self.progress.size, self.dim)

    def tell(self, costs, violations):
        cdef Py_ssize_t i, size = self.progress.size
        if not size:
            raise RuntimeError("tell must follow ask")
        costs, violations = checked(costs, (size,)), checked(violations, (size,))
        for i in range(size):
            self.scores[i] = score_of(costs[i], abs(violations[i]))
        self.tell_batch()

    def learn(self, point, double cost, double violation):
        """Adopt a point from outside, after a `tell`."""
        if self.progress.size or not self.progress.started:
            raise RuntimeError("learn must follow tell")
        point = checked(point, (self.dim,)).copy()
        simd.clip(data(point), self.lower, self.upper, 1, self.dim)
        self.adopt(data(point), score_of(cost, abs(violation)), -1)

    def plan_for(self, int64_t horizon):
        """Lay the method's schedules over this many solves."""
        self.progress.horizon = max(horizon, 1)

    @property
    def finished(self):
        """Whether the method's own stop rule is met."""
        return self.progress.finished

    def snapshot(self):
        """Copies of what describes the search: arrays of points, and counters."""
        return {}

    def recommend(self):
        """The point that the method puts above its best solve, or None."""
        return None


cdef object export_scores(const Score* scores, Py_ssize_t count):
    """Rows of cost and violation."""
    return export(<const double*>scores, count, 2)
