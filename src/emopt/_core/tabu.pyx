"""Continuous tabu search: the "general tabu" of Ho et al. (2008).

The paper leaves this base to a reference, so the design is ours. An episode starts in a
little-visited region and walks to the best neighbour that is not tabu, uphill too, until it stops
improving. Then the search intensifies about the best design, and starts the next episode.
"""

import numpy as np

from .ranking cimport better, failure
from .rng cimport below, uniform, uniforms
from .search cimport copy
from .simd cimport simd
from .state cimport export, size_from

cdef enum:
    BINS = 10           # slices of each variable in the long-term memory
    SHORTEST_PATH = 256  # centres kept for plots
    LONG_POLISH = 40    # cycles of intensification after an episode that raised the record
    SHORT_POLISH = 10   # and after any other

cdef double SHRINK = 0.3  # of the ladder, after a cycle of intensification that found nothing


cdef class Tabu(Search):
    def __cinit__(self, _lower, _upper, _seed, dict settings not None):
        self.n_neighbours = size_from(settings["n_neighbours"], 2)
        self.tenure = size_from(settings["tenure"], 0)
        self.tabu_radius = settings["tabu_radius"]
        self.stall = settings["stall"]
        self.path_size = max(self.tenure, SHORTEST_PATH)
        self.reserve(size_from(settings.get("capacity", self.n_neighbours), self.n_neighbours))
        self.walk = <Walk*>self.allocate(1, sizeof(Walk))
        self.centre = self.doubles(self.dim)
        self.best = self.doubles(self.dim)
        self.path = self.doubles(self.path_size, self.dim)
        self.visits = <Py_ssize_t*>self.allocate(self.dim, BINS * sizeof(Py_ssize_t))
        self.ladder = self.copy_of(
            np.geomspace(settings.get("max_step", 1), settings.get("min_step", 1),
                         self.n_neighbours),
            self.n_neighbours)

    cdef Py_ssize_t propose(self) except -1 nogil:
        if not self.progress.started:
            self.walk[0] = Walk(failure(), failure(), 0, 0, 0, 1, True, False)
        if self.walk.jumping:
            self.diversify()
        else:
            self.neighbours()
        simd.clip(self.points, self.lower, self.upper, self.n_neighbours, self.dim)
        return self.n_neighbours

    cdef void neighbours(self) noexcept nogil:
        """One neighbour for each rung of the ladder, uniform within that step."""
        cdef const double* centre = self.best if self.walk.polishing else self.centre
        cdef double scale = self.walk.scale if self.walk.polishing else 1
        cdef Py_ssize_t i, dim = self.dim
        for i in range(self.n_neighbours):
            simd.scatter(self.points + i * dim, centre, self.width, uniforms(self.random, dim),
                         0.5, 2 * scale * self.ladder[i], dim)

    cdef void diversify(self) noexcept nogil:
        """Draw each coordinate from the less visited of two random slices."""
        cdef Py_ssize_t i, j, first, second
        for i in range(self.n_neighbours):
            for j in range(self.dim):
                first, second = below(self.random, BINS), below(self.random, BINS)
                if self.visits[j * BINS + second] < self.visits[j * BINS + first]:
                    first = second
                self.points[i * self.dim + j] = (
                    self.lower[j] + self.width[j] * ((first + uniform(self.random)) / BINS))

    cdef bint is_tabu(self, const double* x) noexcept nogil:
        cdef double reach2 = self.tabu_radius * self.tabu_radius
        cdef int64_t move
        for move in range(max(0, self.walk.moves - self.tenure), self.walk.moves):
            if simd.distance2(x, self.path + move % self.path_size * self.dim,
                              self.per_width, self.dim) < reach2:
                return True
        return False

    cdef Py_ssize_t choose(self, const double* points, const Score* scores) noexcept nogil:
        """The best neighbour that isn't tabu, or that beats the record (aspiration).

        If all are tabu, the first: it took the longest step.
        """
        cdef Py_ssize_t i, chosen = -1
        for i in range(self.n_neighbours):
            if chosen < 0 or better(scores[i], scores[chosen]):
                if better(scores[i], self.walk.record) or not self.is_tabu(points + i * self.dim):
                    chosen = i
        return max(chosen, 0)

    cdef void move(self, const double* x, Score score) noexcept nogil:
        """Make `x` the centre, remember it, and end the episode if it has stopped improving."""
        cdef Walk* walk = self.walk
        cdef Py_ssize_t j
        copy(self.centre, x, self.dim)
        copy(self.path + walk.moves % self.path_size * self.dim, x, self.dim)
        for j in range(self.dim):
            self.visits[j * BINS + <int>min(
                BINS - 1.0, BINS * ((x[j] - self.lower[j]) / self.width[j]))] += 1
        if walk.jumping:
            walk.episode, walk.promising = failure(), False
        if better(score, walk.record) or not walk.moves:
            copy(self.best, x, self.dim)
            walk.record, walk.promising = score, True
        walk.moves += 1
        walk.idle += 1
        if better(score, walk.episode):
            walk.episode, walk.idle = score, 0
        walk.jumping = walk.idle >= self.stall

    cdef void intensify(self) noexcept nogil:
        """Keep the best neighbour if it gains, and centre the ladder on the step that did."""
        cdef Walk* walk = self.walk
        cdef Py_ssize_t i, top = 0
        for i in range(self.n_neighbours):
            if better(self.scores[i], self.scores[top]):
                top = i
        if better(self.scores[top], walk.record):
            copy(self.best, self.points + top * self.dim, self.dim)
            walk.record = self.scores[top]
            walk.scale = min(
                1.0, walk.scale * self.ladder[top] / self.ladder[self.n_neighbours // 2])
        else:
            walk.scale *= SHRINK
        walk.polishing -= 1
        walk.jumping = not walk.polishing

    cdef int accept(self) except -1 nogil:
        cdef Walk* walk = self.walk
        cdef Py_ssize_t chosen
        if walk.polishing:
            self.intensify()
            return 0
        chosen = self.choose(self.points, self.scores)
        self.move(self.points + chosen * self.dim, self.scores[chosen])
        if walk.jumping:
            walk.jumping = False
            walk.polishing = LONG_POLISH if walk.promising else SHORT_POLISH
            # Steps that have shrunk into rounding error would never gain again.
            if walk.promising or walk.scale < 1e-100:
                walk.scale = 1
        return 0

    cdef void adopt(self, const double* point, Score score, Py_ssize_t _slot) noexcept nogil:
        if better(score, self.walk.record):
            self.walk.jumping = False
            self.move(point, score)

    def snapshot(self):
        cdef int64_t moves = self.walk.moves
        path = export(self.path, min(moves, self.path_size), self.dim)
        return {
            "path": np.roll(path, -(moves % self.path_size), axis=0),
            "moves": moves,
            "intensifying": self.walk.polishing > 0,
        }
