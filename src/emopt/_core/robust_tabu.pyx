"""Tabu search for robust optima, after Ho et al. (2008), whose equations are cited.

A cycle is two batches: Gaussian neighbours, and then the extra samples that their expected fitness
needs. One departure: at the end every candidate is estimated again from all the solves near it,
since the highest single estimate is usually a lucky draw beside a sharp peak.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, isfinite, pow, sqrt
from libc.stdint cimport int64_t

from .ranking cimport Score, better, failure, rank
from .rng cimport normals, uniform
from .search cimport copy
from .simd cimport simd
from .state cimport checked, export, size_from
from .tabu cimport Tabu

cdef enum:
    SOLVES_KEPT = 16384  # for the final estimates; older ones are forgotten
    CANDIDATES_KEPT = 2048
    SAMPLING_TRIES = 50

# In the final estimates no solve counts as nearer than this share of D_exp. Among thousands, one
# always lies so close to a candidate that its weight would drown all others.
cdef double FINAL_NEAREST = 0.5


cdef struct Cycle:
    bint sampling       # the next batch holds the extra samples
    Py_ssize_t chosen   # the neighbour whose expected fitness is wanted, or -1 for all
    int64_t solves, candidates, estimates, extra_solves


@cython.final
cdef class RobustTabu(Tabu):
    cdef Cycle* cycle
    cdef double* step          # [dim]: the neighbours' standard deviation (eq. 3)
    cdef double* spread        # [dim]: the extra samples'; 0 for an exact variable
    cdef double* per_reach     # [dim]: 1 / D_exp
    cdef double* held          # [n_neighbours + capacity, dim]: the cycle's points
    cdef Score* held_score     # [n_neighbours + capacity]
    cdef Score* expected       # [n_neighbours]
    cdef double* solved        # [SOLVES_KEPT, dim], a ring
    cdef Score* solved_score
    cdef double* candidate     # [CANDIDATES_KEPT, dim], a ring
    cdef Score* candidate_score
    cdef double* draws         # scratch [dim]
    cdef Score* nearness       # scratch [n_neighbours + capacity]
    cdef Py_ssize_t* order     # scratch [n_neighbours + capacity]
    cdef Py_ssize_t n_samples, n_uncertain
    cdef double radius         # D_exp, in standard deviations
    cdef bint every_neighbour, guard_constraints

    def __cinit__(self, _lower, _upper, _seed, dict settings not None):
        self.every_neighbour = settings["every_neighbour"]
        self.guard_constraints = settings["guard_constraints"]
        self.n_samples = size_from(
            settings["n_samples"], 1,
            self.capacity // (self.n_neighbours if self.every_neighbour else 1))
        self.radius = settings["reach_in_deviations"]
        self.step = self.copy_of(settings["step"], self.dim)
        self.spread = self.copy_of(settings["spread"], self.dim)
        self.per_reach = self.copy_of(1 / checked(settings["reach"], (self.dim,)), self.dim)
        self.n_uncertain = max(1, np.count_nonzero(settings["spread"]))
        self.cycle = <Cycle*>self.allocate(1, sizeof(Cycle))
        self.held = self.doubles(self.n_neighbours + self.capacity, self.dim)
        self.held_score = <Score*>self.allocate(self.n_neighbours + self.capacity, sizeof(Score))
        self.expected = <Score*>self.allocate(self.n_neighbours, sizeof(Score))
        self.solved = self.doubles(SOLVES_KEPT, self.dim)
        self.solved_score = <Score*>self.allocate(SOLVES_KEPT, sizeof(Score))
        self.candidate = self.doubles(CANDIDATES_KEPT, self.dim)
        self.candidate_score = <Score*>self.allocate(CANDIDATES_KEPT, sizeof(Score))
        self.draws = self.doubles(self.dim)
        self.nearness = <Score*>self.allocate(self.n_neighbours + self.capacity, sizeof(Score))
        self.order = self.indices(self.n_neighbours + self.capacity)

    cdef void neighbours(self) noexcept nogil:
        """Eq. 3."""
        cdef Py_ssize_t i
        for i in range(self.n_neighbours):
            normals(self.random, self.draws, self.dim)
            simd.scatter(self.points + i * self.dim, self.centre, self.step, self.draws,
                         0, 1, self.dim)

    cdef Py_ssize_t propose(self) except -1 nogil:
        cdef Py_ssize_t size
        if self.cycle.sampling and self.progress.started:
            size = self.top_up()
            if size:
                return size
            self.conclude(self.n_neighbours)
        self.cycle.sampling = False
        return Tabu.propose(self)

    cdef Py_ssize_t top_up(self) noexcept nogil:
        """Draw samples until each neighbour to be estimated has l_exp points within D_exp."""
        cdef Py_ssize_t i, k, near, size = 0, dim = self.dim
        cdef double apart2
        for i in range(self.n_neighbours):
            if self.cycle.chosen >= 0 and i != self.cycle.chosen:
                continue
            near = 0
            for k in range(self.n_neighbours + size):
                apart2 = simd.distance2(
                    self.held + i * dim, self.held + k * dim, self.per_reach, dim)
                near += 0 < apart2 < 1
            for _ in range(near, self.n_samples):
                self.sample_near(self.points + size * dim, self.held + i * dim)
                copy(self.held + (self.n_neighbours + size) * dim, self.points + size * dim, dim)
                size += 1
        return size

    cdef void sample_near(self, double* x, const double* centre) noexcept nogil:
        """A Gaussian point within D_exp: a random direction, and a length drawn by rejection."""
        cdef double length = 0, norm2 = 0
        cdef Py_ssize_t j
        for _ in range(SAMPLING_TRIES):
            length = self.radius * pow(uniform(self.random), 1.0 / self.n_uncertain)
            if uniform(self.random) < exp(-0.5 * length * length):
                break
        normals(self.random, self.draws, self.dim)
        for j in range(self.dim):
            if self.spread[j]:
                norm2 += self.draws[j] * self.draws[j]
        simd.scatter(x, centre, self.spread, self.draws, 0, length / sqrt(norm2), self.dim)
        simd.clip(x, self.lower, self.upper, 1, self.dim)

    cdef int accept(self) except -1 nogil:
        cdef Py_ssize_t i, size = self.progress.size
        cdef Py_ssize_t first = self.n_neighbours if self.cycle.sampling else 0
        copy(self.held + first * self.dim, self.points, size * self.dim)
        for i in range(size):
            self.held_score[first + i] = self.scores[i]
            self.remember(self.points + i * self.dim, self.scores[i])
        if self.cycle.sampling:
            self.cycle.extra_solves += size
            self.conclude(first + size)
        else:
            self.cycle.chosen = -1 if self.every_neighbour else self.choose(self.held, self.scores)
        self.cycle.sampling = not self.cycle.sampling
        return 0

    cdef void conclude(self, Py_ssize_t count) noexcept nogil:
        """Estimate from the cycle's `count` points, and move."""
        cdef Py_ssize_t i, chosen = self.cycle.chosen
        for i in range(self.n_neighbours):
            if chosen < 0 or i == chosen:
                self.expected[i] = self.estimate(
                    self.held + i * self.dim, self.held_score[i], self.held, self.held_score, count,
                    0, self.reach_of_nearest(self.held + i * self.dim, count))
                self.cycle.estimates += 1
        if chosen < 0:
            chosen = self.choose(self.held, self.expected)
        self.nominate(self.held + chosen * self.dim, self.held_score[chosen])
        # The walk ranks neighbours by one measure, and its aspiration must use the same.
        self.move(self.held + chosen * self.dim,
                  self.expected[chosen] if self.every_neighbour else self.held_score[chosen])

    cdef double reach_of_nearest(self, const double* x, Py_ssize_t count) noexcept nogil:
        """The squared share of D_exp that holds the l_exp nearest of the cycle's points."""
        cdef Py_ssize_t k, near = 0
        cdef double apart2
        for k in range(count):
            apart2 = simd.distance2(x, self.held + k * self.dim, self.per_reach, self.dim)
            if 0 < apart2 < 1 and isfinite(self.held_score[k].cost):
                self.nearness[near] = Score(apart2, 0)
                near += 1
        if near <= self.n_samples:
            return 1
        rank(self.nearness, self.order, near)
        return self.nearness[self.order[self.n_samples - 1]].cost

    cdef Score estimate(self, const double* x, Score own, const double* points, const Score* scores,
                        Py_ssize_t count, double nearest, double reach2) noexcept nogil:
        """Eq. 4: the mean of the points within reach, weighted by inverse distance."""
        cdef double apart2, weight, total = 0, cost = 0, violation = 0
        cdef Py_ssize_t k
        for k in range(count):
            apart2 = simd.distance2(x, points + k * self.dim, self.per_reach, self.dim)
            if 0 < apart2 <= reach2 and isfinite(scores[k].cost):
                weight = 1 / max(sqrt(apart2), nearest)
                total += weight
                cost += weight * scores[k].cost
                violation += weight * scores[k].violation
        if own.violation == INFINITY or not isfinite(cost / total):
            return failure()
        if self.guard_constraints:
            own.violation += violation / total
        return Score(cost / total, own.violation)

    cdef void remember(self, const double* x, Score score) noexcept nogil:
        cdef Py_ssize_t row = self.cycle.solves % SOLVES_KEPT
        copy(self.solved + row * self.dim, x, self.dim)
        self.solved_score[row] = score
        self.cycle.solves += 1

    cdef void nominate(self, const double* x, Score score) noexcept nogil:
        cdef Py_ssize_t row = self.cycle.candidates % CANDIDATES_KEPT
        copy(self.candidate + row * self.dim, x, self.dim)
        self.candidate_score[row] = score
        self.cycle.candidates += 1

    cdef void adopt(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil:
        self.remember(point, score)
        if better(score, self.walk.record):
            self.nominate(point, score)
        Tabu.adopt(self, point, score, slot)

    def recommend(self):
        cdef Py_ssize_t i, top = -1
        cdef Score score, best = failure()
        with nogil:
            for i in range(min(self.cycle.candidates, CANDIDATES_KEPT)):
                score = self.estimate(
                    self.candidate + i * self.dim, self.candidate_score[i], self.solved,
                    self.solved_score, min(self.cycle.solves, SOLVES_KEPT), FINAL_NEAREST, 1)
                if better(score, best):
                    top, best = i, score
        return None if top < 0 else export(self.candidate + top * self.dim, self.dim)

    def snapshot(self):
        return Tabu.snapshot(self) | {
            "estimates": self.cycle.estimates,
            "extra_solves": self.cycle.extra_solves,
            "expected_scores": export(<const double*>self.expected, self.n_neighbours, 2),
        }
