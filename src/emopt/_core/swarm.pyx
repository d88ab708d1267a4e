"""Particle swarms, plain and improved, after Zhang et al. (2007), whose equations are cited.

docs/methods.md lists where we fill the paper's gaps.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t

from .ranking cimport Score, better, failure, rank
from .rng cimport below, uniforms
from .search cimport Search, copy, export_scores
from .simd cimport Flight, simd
from .state cimport export, size_from

cdef enum:
    # Particles fly in groups of about this many coordinates, with the per-variable arrays
    # repeated to match, so that short rows still fill the vector registers.
    GROUP_COORDINATES = 128
    CONTESTANTS = 3  # pairs of parents drawn, of which the farthest apart breeds


cdef class Swarm(Search):
    cdef double* velocity    # [n, dim]
    cdef double* best        # [n, dim]: each particle's best position
    cdef Score* best_score   # [n]
    cdef double* leader      # [group, dim]: the swarm's best position, repeated
    cdef Score* lead_score   # [1]
    cdef int64_t* generations     # [1]: of the whole swarm, across restarts
    cdef int64_t max_generations  # 0 for no limit
    cdef Flight flight
    cdef Py_ssize_t group
    cdef double first_inertia, last_inertia
    cdef bint coupled

    def __cinit__(self, _lower, _upper, _seed, dict settings not None):
        self.reserve(size_from(settings["n_particles"], 2))
        self.first_inertia = settings["inertia"]
        self.last_inertia = settings["final_inertia"]
        self.max_generations = settings["max_generations"] or 0
        self.generations = <int64_t*>self.allocate(1, sizeof(int64_t))
        self.group = max(1, GROUP_COORDINATES // self.dim)
        self.velocity = self.doubles(self.capacity, self.dim)
        self.best = self.doubles(self.capacity, self.dim)
        self.best_score = <Score*>self.allocate(self.capacity, sizeof(Score))
        self.leader = self.doubles(self.group, self.dim)
        self.lead_score = <Score*>self.allocate(1, sizeof(Score))
        self.flight.cognitive = settings["cognitive"]
        self.flight.social = settings["social"]
        self.flight.leader = self.leader
        self.flight.lower = self.repeated(self.lower, 1)
        self.flight.upper = self.repeated(self.upper, 1)
        self.flight.fastest = self.repeated(self.width, settings["max_velocity"])
        self.flight.slowest = self.repeated(self.width, settings.get("min_velocity", 0))

    cdef double* repeated(self, const double* row, double factor) except NULL:
        return self.copy_of(
            np.tile(factor * export(row, self.dim), self.group), self.group * self.dim)

    cdef Py_ssize_t propose(self) except -1 nogil:
        if self.progress.started:
            self.fly()
        else:
            self.launch()
        return self.capacity

    cdef void launch(self) noexcept nogil:
        cdef Py_ssize_t i, j, dim = self.dim
        cdef const double* draws
        self.sample(self.points, self.capacity)
        copy(self.best, self.points, self.capacity * dim)
        for i in range(self.capacity):
            draws = uniforms(self.random, dim)
            for j in range(dim):
                self.velocity[i * dim + j] = (2 * draws[j] - 1) * self.flight.fastest[j]
            self.best_score[i] = failure()
        self.follow(0)

    cdef void fly(self) noexcept nogil:
        cdef Py_ssize_t start = 0, count, end = self.capacity * self.dim
        cdef double elapsed = <double>self.progress.proposed / self.progress.horizon
        cdef const double* draws
        if self.max_generations:
            elapsed = max(elapsed, <double>self.generations[0] / self.max_generations)
        self.flight.inertia = (
            self.first_inertia + (self.last_inertia - self.first_inertia) * min(1.0, elapsed))
        while start < end:
            count = min(self.group * self.dim, end - start)
            draws = uniforms(self.random, count if self.coupled else 2 * count)
            simd.fly(&self.flight, self.points + start, self.velocity + start, self.best + start,
                     draws, NULL if self.coupled else <double*>draws + count, count)
            start += count

    cdef void follow(self, Py_ssize_t particle) noexcept nogil:
        cdef Py_ssize_t i
        self.lead_score[0] = self.best_score[particle]
        for i in range(self.group):
            copy(self.leader + i * self.dim, self.best + particle * self.dim, self.dim)

    cdef int accept(self) except -1 nogil:
        cdef Py_ssize_t i, dim = self.dim, top = -1
        cdef Score lead = self.lead_score[0]
        for i in range(self.capacity):
            if better(self.scores[i], self.best_score[i]):
                self.best_score[i] = self.scores[i]
                copy(self.best + i * dim, self.points + i * dim, dim)
                if better(self.scores[i], lead):
                    top = i
                    lead = self.scores[i]
        if top >= 0:
            self.follow(top)
        self.generations[0] += 1
        if self.generations[0] == self.max_generations:
            self.progress.finished = True
        return 0

    cdef void adopt(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil:
        cdef Py_ssize_t i
        if not 0 <= slot < self.capacity:
            slot = 0
            for i in range(self.capacity):
                if better(self.best_score[slot], self.best_score[i]):
                    slot = i
        if better(score, self.best_score[slot]):
            self.best_score[slot] = score
            copy(self.best + slot * self.dim, point, self.dim)
            if better(score, self.lead_score[0]):
                self.follow(slot)

    def snapshot(self):
        return {
            "generations": self.generations[0],
            "particles": export(self.points, self.capacity, self.dim),
            "velocities": export(self.velocity, self.capacity, self.dim),
            "particle_bests": export(self.best, self.capacity, self.dim),
            "best_scores": export_scores(self.best_score, self.capacity),
        }


cdef struct Stagnation:
    Score record         # the swarm's best after the last batch
    int64_t remembered   # generations whose best went into `recent`
    int64_t unimproved   # generations without a better design, up to the flock's departure
    int64_t flock_age    # rounds that the flock has been out, or -1
    int64_t held         # generations that gained no more than the precision (eq. 8)


@cython.final
cdef class FlockingSwarm(Swarm):
    """The improved swarm of section 3.

    While the flock is out (steps 6 and 7) it alone is solved, and the swarm waits. Its rounds are
    no generations: they count toward neither stop rule.
    """

    cdef Stagnation* stagnation
    cdef double* recent     # [memory, dim]: the best of each recent generation (eq. 5), a ring
    cdef double* parked     # [n, dim]: the particles, while `points` holds the flock's batch
    cdef Py_ssize_t* order  # [n]: the particles, best first
    cdef Py_ssize_t* flock  # [flock_size]: the end of `order`
    cdef Py_ssize_t memory, flock_size
    cdef int64_t stall, flock_rounds, patience
    cdef double precision

    def __cinit__(self, _lower, _upper, _seed, dict settings not None):
        self.coupled = True
        self.memory = size_from(settings["memory"], 1)
        self.flock_size = size_from(settings["flock_size"], 1, self.capacity - 1)
        self.stall = settings["stall"]
        self.flock_rounds = settings["flock_rounds"]
        self.patience = settings["patience"] or 0
        self.precision = settings["precision"]
        self.stagnation = <Stagnation*>self.allocate(1, sizeof(Stagnation))
        self.stagnation.flock_age = -1
        self.recent = self.doubles(self.memory, self.dim)
        self.parked = self.doubles(self.capacity, self.dim)
        self.order = self.indices(self.capacity)
        self.flock = self.order + self.capacity - self.flock_size

    cdef Py_ssize_t propose(self) except -1 nogil:
        cdef Py_ssize_t i
        if not self.progress.started:
            self.stagnation[0] = Stagnation(failure(), 0, 0, -1, 0)
        if self.stagnation.flock_age < 0:
            return Swarm.propose(self)
        for i in range(self.flock_size):
            if self.stagnation.flock_age == 0:
                self.recombine(self.points + i * self.dim)
            else:
                self.breed(self.points + i * self.dim)
        return self.flock_size

    cdef inline const double* any_recent(self) noexcept nogil:
        cdef Py_ssize_t known = min(self.stagnation.remembered, self.memory)
        return self.recent + below(self.random, known) * self.dim

    cdef void recombine(self, double* x) noexcept nogil:
        """Eq. 7: each coordinate from a random one of the recent bests."""
        cdef Py_ssize_t j
        for j in range(self.dim):
            x[j] = self.any_recent()[j]

    cdef void breed(self, double* x) noexcept nogil:
        """Section 3.3: a point in the box that two recent bests span, distant ones preferred.

        The paper names neither the parents' pool nor the crossover; docs/papers.md has the readings
        that we tried.
        """
        cdef const double* mother = self.recent
        cdef const double* father = self.recent
        cdef const double* a
        cdef const double* b
        cdef const double* shares
        cdef double apart, farthest = -1
        cdef Py_ssize_t j
        for _ in range(CONTESTANTS):
            a = self.any_recent()
            b = self.any_recent()
            apart = simd.distance2(a, b, self.per_width, self.dim)
            if apart > farthest:
                mother, father, farthest = a, b, apart
        shares = uniforms(self.random, self.dim)
        for j in range(self.dim):
            x[j] = mother[j] + shares[j] * (father[j] - mother[j])
        simd.clip(x, self.lower, self.upper, 1, self.dim)  # against rounding

    cdef int accept(self) except -1 nogil:
        cdef Stagnation* now = self.stagnation
        cdef Score lead
        if now.flock_age < 0:
            Swarm.accept(self)
            self.note_generation()
        else:
            self.note_round()
        lead = self.lead_score[0]
        if lead.violation < now.record.violation or now.record.cost - lead.cost > self.precision:
            now.held = 0
        if self.patience and now.held >= self.patience:  # eq. 8
            self.progress.finished = True
        now.record = lead
        return 0

    cdef void note_generation(self) noexcept nogil:
        """Steps 5 and 6: remember its best, and after a stall send the worst particles out."""
        cdef Stagnation* now = self.stagnation
        cdef Py_ssize_t i, top = 0
        for i in range(self.capacity):
            if better(self.scores[i], self.scores[top]):
                top = i
        copy(self.recent + now.remembered % self.memory * self.dim,
             self.points + top * self.dim, self.dim)
        now.remembered += 1
        now.held += 1
        now.unimproved = 0 if better(self.lead_score[0], now.record) else now.unimproved + 1
        if now.unimproved >= self.stall:
            rank(self.scores, self.order, self.capacity)
            copy(self.parked, self.points, self.capacity * self.dim)
            now.unimproved = now.flock_age = 0

    cdef void note_round(self) noexcept nogil:
        """Step 7: the flock rejoins the swarm with a better design, or after its last round."""
        cdef Stagnation* now = self.stagnation
        cdef Py_ssize_t i, dim = self.dim
        for i in range(self.flock_size):
            copy(self.parked + self.flock[i] * dim, self.points + i * dim, dim)
            self.adopt(self.points + i * dim, self.scores[i], self.flock[i])
        now.flock_age += 1
        if better(self.lead_score[0], now.record) or now.flock_age >= self.flock_rounds:
            copy(self.points, self.parked, self.capacity * dim)
            now.flock_age = -1

    def snapshot(self):
        cdef bint away = self.stagnation.flock_age >= 0
        return Swarm.snapshot(self) | {
            "particles": export(self.parked if away else self.points, self.capacity, self.dim),
            "flock": np.array([self.flock[i] for i in range(self.flock_size * away)], int),
            "recent_bests": export(
                self.recent, min(self.stagnation.remembered, self.memory), self.dim),
        }
