"""The imperialist competitive algorithm, as a choice of parts.

Equation numbers are those of Coelho, Afonso and Alotto (2012) unless another paper is named.
docs/methods.md lists where we fill a paper's gaps.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, exp, fabs, sqrt, tan

from .ranking cimport Score, better, merits, rank
from .rng cimport below, normals, uniform, uniforms
from .search cimport Search, copy, export_scores
from .simd cimport simd
from .state cimport export, size_from

# In the order of the enums below.
ASSIMILATIONS = ("plain", "repulsion", "random-repulsion", "adaptive")
REVOLUTIONS = ("coordinate", "country")
COMPETITIONS = ("power", "geopolitical", "geopolitical-printed")
MUTATIONS = (None, "wavelet")

cdef enum:
    PLAIN, REPULSION, RANDOM_REPULSION, ADAPTIVE
cdef enum:
    COORDINATE, COUNTRY
cdef enum:
    POWER, GEOPOLITICAL, GEOPOLITICAL_PRINTED

# Adaptive assimilation. Its paper gives no figures. The width holds still when this share of the
# colonies improves. At a half they would neither gather nor scatter; 0.7 comes near the figure of
# Saif (2016) for the sphere.
cdef double TARGET_SUCCESS = 0.7
cdef double FIRST_WIDTH = 1.5, LEAST_WIDTH = 0.5, MOST_WIDTH = 4.0
cdef double WIDTH_GAIN = 0.5
cdef double WANDER_RATE = 0.05  # the share of colonies that search about themselves


cdef struct World:
    Py_ssize_t n_empires, n_colonies, generations
    double width


@cython.final
cdef class Empires(Search):
    # The colonies are the first rows of `points`. When imperialists move too, their trial
    # positions follow. Imperialists are kept apart, and their scores follow the colonies' in
    # `standing`, so that one call turns all of them into merits.
    cdef World* world
    cdef double* imperialists  # [n_empires, dim]
    cdef Score* ruler          # [n_empires]
    cdef Score* standing       # [n_countries]
    cdef Py_ssize_t* owner     # [n_countries]: each colony's empire
    cdef Py_ssize_t* holdings  # [n_empires]: each empire's number of colonies, at least 1
    cdef Py_ssize_t* order     # scratch [n_countries]
    cdef double* merit         # scratch [n_countries]
    cdef double* power         # scratch [n_empires]
    cdef double* distance      # scratch [n_empires]
    cdef double* scratch       # [2, dim]
    cdef Py_ssize_t first_empires
    cdef int assimilation, revolution, competition
    cdef bint follow_best, wavelet
    cdef double attraction, repulsion, threshold, deviation, imperialist_attraction
    cdef double revolution_rate, mutation_rate, colony_weight, distance_weight

    def __cinit__(self, _lower, _upper, _seed, dict settings not None):
        cdef Py_ssize_t countries = size_from(settings["n_countries"], 2)
        self.first_empires = size_from(settings["n_empires"], 1, countries // 2)
        self.assimilation = ASSIMILATIONS.index(settings["assimilation"])
        self.revolution = REVOLUTIONS.index(settings["revolution"])
        self.competition = COMPETITIONS.index(settings["competition"])
        self.wavelet = MUTATIONS.index(settings["mutation"])
        self.follow_best = settings["follow_best"]
        self.attraction = settings["attraction"]
        self.repulsion = settings["repulsion"]
        self.threshold = settings["threshold"]
        self.deviation = settings["deviation"]
        self.imperialist_attraction = settings["imperialist_attraction"]
        self.revolution_rate = settings["revolution_rate"]
        self.mutation_rate = settings["mutation_rate"]
        self.colony_weight = settings["colony_weight"]
        self.distance_weight = settings["distance_weight"]
        self.reserve(countries)
        self.world = <World*>self.allocate(1, sizeof(World))
        self.imperialists = self.doubles(self.first_empires, self.dim)
        self.ruler = <Score*>self.allocate(self.first_empires, sizeof(Score))
        self.standing = <Score*>self.allocate(countries, sizeof(Score))
        self.owner = self.indices(countries)
        self.holdings = self.indices(self.first_empires)
        self.order = self.indices(countries)
        self.merit = self.doubles(countries)
        self.power = self.doubles(self.first_empires)
        self.distance = self.doubles(self.first_empires)
        self.scratch = self.doubles(2, self.dim)

    cdef inline double* colony(self, Py_ssize_t i) noexcept nogil:
        return self.points + i * self.dim

    cdef inline double* imperialist(self, Py_ssize_t empire) noexcept nogil:
        return self.imperialists + empire * self.dim

    cdef Py_ssize_t strongest(self) noexcept nogil:
        cdef Py_ssize_t empire, best = 0
        for empire in range(1, self.world.n_empires):
            if better(self.ruler[empire], self.ruler[best]):
                best = empire
        return best

    cdef Py_ssize_t propose(self) except -1 nogil:
        cdef Py_ssize_t i, size = self.world.n_colonies, top = self.strongest()
        cdef double* x
        if not self.progress.started:
            self.sample(self.points, self.capacity)
            return self.capacity
        for i in range(size):
            x = self.colony(i)
            self.assimilate(x, self.imperialist(self.owner[i]), self.imperialist(top))
            if uniform(self.random) < self.revolution_rate:
                self.revolt(x)
            if self.wavelet and uniform(self.random) < self.mutation_rate:
                self.mutate(x)
        for i in range(self.world.n_empires if self.follow_best else 0):
            if i != top:  # Saif (2016), algorithm 1, line 5
                copy(self.colony(size), self.imperialist(i), self.dim)
                self.pull(self.colony(size), self.imperialist(top), self.imperialist_attraction)
                size += 1
        # Clipping finds an optimum that lies on a wall, and reflection frees a colony from one.
        self.world.generations += 1
        if self.world.generations % 2:
            simd.clip(self.points, self.lower, self.upper, size, self.dim)
        else:
            simd.reflect(self.points, self.lower, self.upper, size, self.dim)
        return size

    cdef inline void pull(self, double* x, const double* target, double gain) noexcept nogil:
        """Eq. 5, with a uniform factor for each coordinate."""
        simd.pull(x, target, uniforms(self.random, self.dim), gain, self.dim)

    cdef void assimilate(self, double* x, const double* ruler, const double* top) noexcept nogil:
        cdef double gain = self.coefficient(x, ruler)
        if self.deviation:
            copy(self.scratch + self.dim, x, self.dim)
        if self.assimilation == ADAPTIVE:
            self.scatter_about(x, ruler)
        else:
            self.pull(x, ruler, gain)
        if self.follow_best:  # Saif (2016), eq. 13
            self.pull(x, top, gain)
        if self.deviation and self.dim > 1:
            self.deviate(x, self.scratch + self.dim)

    cdef inline double coefficient(self, const double* x, const double* ruler) noexcept nogil:
        cdef double draw
        if self.assimilation == PLAIN or self.assimilation == ADAPTIVE:
            return self.attraction
        if simd.distance2(x, ruler, self.per_width, self.dim) > self.threshold * self.threshold:
            return self.attraction
        if self.assimilation == REPULSION:  # eq. 9
            return self.repulsion
        draw = uniform(self.random)  # Saif (2016), algorithm 2
        if draw > 0.9:
            return 2 * self.repulsion
        return self.repulsion if draw > 0.8 else self.attraction

    cdef void scatter_about(self, double* x, const double* ruler) noexcept nogil:
        """Saif (2016), eq. 11: a normal step from the imperialist, as wide as the colony is far."""
        cdef const double* centre = ruler
        cdef double width = self.world.width
        cdef Py_ssize_t j
        if uniform(self.random) < WANDER_RATE:
            centre = x
        normals(self.random, self.scratch, self.dim)
        for j in range(self.dim):
            x[j] = centre[j] + width * self.scratch[j] * fabs(x[j] - ruler[j])

    cdef void deviate(self, double* x, const double* start) noexcept nogil:
        """Turn the step from `start` by a uniform angle, toward a random side."""
        cdef double* side = self.scratch
        cdef double step, length2 = 0, along = 0, side2 = 0, reach
        cdef Py_ssize_t j
        normals(self.random, side, self.dim)
        for j in range(self.dim):
            step = (x[j] - start[j]) * self.per_width[j]
            length2 += step * step
            along += step * side[j]
        if length2 == 0:
            return
        for j in range(self.dim):
            side[j] -= along * ((x[j] - start[j]) * self.per_width[j] / length2)
            side2 += side[j] * side[j]
        reach = tan(self.deviation * (2 * uniform(self.random) - 1)) * sqrt(length2 / side2)
        for j in range(self.dim):
            x[j] += reach * side[j] * self.width[j]

    cdef void revolt(self, double* x) noexcept nogil:
        cdef Py_ssize_t j
        if self.revolution == COUNTRY:
            self.sample(x, 1)
        else:
            j = below(self.random, self.dim)
            x[j] = self.lower[j] + self.width[j] * uniform(self.random)

    cdef void mutate(self, double* x) noexcept nogil:
        """You et al. (2019), eq. 9 and 10."""
        simd.wavelet(x, uniforms(self.random, self.dim), self.dim)

    cdef int accept(self) except -1 nogil:
        cdef Py_ssize_t i, improved = 0, colonies = self.world.n_colonies
        cdef double width
        if not self.progress.started:
            self.found_empires()
            return 0
        if self.follow_best:
            self.move_imperialists()
        for i in range(colonies):
            improved += better(self.scores[i], self.standing[i])
            self.standing[i] = self.scores[i]
            self.exchange(i)
        if self.assimilation == ADAPTIVE:
            width = self.world.width * exp(
                WIDTH_GAIN * (<double>improved / colonies - TARGET_SUCCESS))
            self.world.width = min(max(width, LEAST_WIDTH), MOST_WIDTH)
        if self.world.n_empires > 1:
            self.compete()
        return 0

    cdef void found_empires(self) noexcept nogil:
        cdef Py_ssize_t i, empire, colonies = 0, empires = self.first_empires
        rank(self.scores, self.order, self.capacity)
        for i in range(self.capacity):
            self.owner[i] = 0
        for empire in range(empires):
            i = self.order[empire]
            copy(self.imperialist(empire), self.colony(i), self.dim)
            self.ruler[empire] = self.scores[i]
            self.owner[i] = -1
        for i in range(self.capacity):
            if self.owner[i] == 0:
                if i != colonies:
                    copy(self.colony(colonies), self.colony(i), self.dim)
                self.standing[colonies] = self.scores[i]
                colonies += 1
        self.world[0] = World(empires, colonies, 0, FIRST_WIDTH)
        self.share_colonies()

    cdef void share_colonies(self) noexcept nogil:
        """Eq. 2-4: one colony each, and the rest by power. Rounding the running sum adds up."""
        cdef Py_ssize_t empire, start = 0, end, i, empires = self.world.n_empires
        cdef Py_ssize_t spare = self.world.n_colonies - empires
        cdef double running = 0
        merits(self.ruler, self.power, empires)
        to_shares(self.power, empires)
        for empire in range(empires):
            running += self.power[empire]
            end = empire + 1 + min(<Py_ssize_t>(running * spare + 0.5), spare)
            for i in range(start, end):  # the colonies are still in their random order
                self.owner[i] = empire
            self.holdings[empire] = end - start
            start = end

    cdef void move_imperialists(self) noexcept nogil:
        """Saif (2016), algorithm 1, line 4: an imperialist moves only to a better position."""
        cdef Py_ssize_t empire, row = self.world.n_colonies, top = self.strongest()
        for empire in range(self.world.n_empires):
            if empire != top:
                if better(self.scores[row], self.ruler[empire]):
                    copy(self.imperialist(empire), self.colony(row), self.dim)
                    self.ruler[empire] = self.scores[row]
                row += 1

    cdef inline void exchange(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t empire = self.owner[i]
        cdef Score deposed
        if better(self.standing[i], self.ruler[empire]):
            deposed = self.ruler[empire]
            self.ruler[empire] = self.standing[i]
            self.standing[i] = deposed
            copy(self.scratch, self.colony(i), self.dim)
            copy(self.colony(i), self.imperialist(empire), self.dim)
            copy(self.imperialist(empire), self.scratch, self.dim)

    cdef void total_costs(self) noexcept nogil:
        """Eq. 6, into `power`."""
        cdef Py_ssize_t i, colonies = self.world.n_colonies, empires = self.world.n_empires
        for i in range(empires):
            self.standing[colonies + i] = self.ruler[i]
            self.power[i] = 0
        merits(self.standing, self.merit, self.capacity)
        for i in range(colonies):
            self.power[self.owner[i]] += self.merit[i]
        for i in range(empires):
            self.power[i] = (
                self.merit[colonies + i] + self.colony_weight * self.power[i] / self.holdings[i])

    cdef void compete(self) noexcept nogil:
        """Eq. 7 and 8: the others contest the weakest colony of the weakest empire."""
        cdef Py_ssize_t i, loser = 0, prize = -1, winner, empires = self.world.n_empires
        cdef double bid, highest = -INFINITY
        self.total_costs()
        for i in range(empires):
            if self.power[i] > self.power[loser]:
                loser = i
        for i in range(self.world.n_colonies):
            if self.owner[i] == loser and (
                prize < 0 or better(self.standing[prize], self.standing[i])
            ):
                prize = i
        to_shares(self.power, empires)
        if self.competition != POWER:
            self.weigh_distances(self.colony(prize))
        winner = (loser + 1) % empires
        for i in range(empires):
            bid = self.power[i] - uniform(self.random)
            if i != loser and bid > highest:
                winner, highest = i, bid
        self.owner[prize] = winner
        self.holdings[winner] += 1
        self.holdings[loser] -= 1
        self.exchange(prize)
        if not self.holdings[loser]:
            self.collapse(loser, winner)

    cdef void weigh_distances(self, const double* prize) noexcept nogil:
        """You et al. (2019), eq. 8. Their text favours the nearer empire, the print the farther."""
        cdef Py_ssize_t i, empires = self.world.n_empires
        cdef double total = 0
        for i in range(empires):
            self.distance[i] = sqrt(
                simd.distance2(prize, self.imperialist(i), self.per_width, self.dim))
            total += self.distance[i]
        if self.competition == GEOPOLITICAL_PRINTED and total > 0:
            for i in range(empires):
                self.distance[i] /= total
        else:
            to_shares(self.distance, empires)
        for i in range(empires):
            self.power[i] += self.distance_weight * (self.distance[i] - self.power[i])

    cdef void collapse(self, Py_ssize_t loser, Py_ssize_t winner) noexcept nogil:
        """The imperialist becomes the winner's colony, and the last empire takes its number."""
        cdef Py_ssize_t i, row = self.world.n_colonies, last = self.world.n_empires - 1
        copy(self.colony(row), self.imperialist(loser), self.dim)
        self.standing[row] = self.ruler[loser]
        self.owner[row] = winner
        self.holdings[winner] += 1
        self.exchange(row)
        self.world.n_colonies += 1
        self.world.n_empires -= 1
        if loser != last:
            copy(self.imperialist(loser), self.imperialist(last), self.dim)
            self.ruler[loser] = self.ruler[last]
            self.holdings[loser] = self.holdings[last]
            for i in range(self.world.n_colonies):
                if self.owner[i] == last:
                    self.owner[i] = loser

    cdef void adopt(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil:
        cdef Py_ssize_t i
        if not 0 <= slot < self.world.n_colonies:
            slot = 0
            for i in range(self.world.n_colonies):
                if better(self.standing[slot], self.standing[i]):
                    slot = i
        if better(score, self.standing[slot]):
            copy(self.colony(slot), point, self.dim)
            self.standing[slot] = score
            self.exchange(slot)

    def snapshot(self):
        cdef Py_ssize_t colonies = self.world.n_colonies, empires = self.world.n_empires
        return {
            "imperialists": export(self.imperialists, empires, self.dim),
            "imperialist_scores": export_scores(self.ruler, empires),
            "colonies": export(self.points, colonies, self.dim),
            "colony_scores": export_scores(self.standing, colonies),
            "owners": np.array([self.owner[i] for i in range(colonies)], int),
            "assimilation_width": self.world.width,
        }


def morlet(double theta):
    """The wavelet that a mutation uses, from -2.5 to 2.5."""
    cdef double x = 1, draw = (theta + 2.5) / 5
    simd.wavelet(&x, &draw, 1)
    return x - 1


cdef void to_shares(double* costs, Py_ssize_t count) noexcept nogil:
    """Eq. 2 and 3, in place: shares that sum to 1, and are equal when the costs are."""
    cdef double highest = costs[0], total = 0
    cdef Py_ssize_t i
    for i in range(count):
        highest = max(highest, costs[i])
    for i in range(count):
        total += highest - costs[i]
    for i in range(count):
        costs[i] = (highest - costs[i]) / total if total > 0 else 1.0 / count
