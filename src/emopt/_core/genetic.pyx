"""A genetic search for a front, with the survival of NSGA-II (Deb et al., 2002).

It departs from that paper in its variation. Half of the children come from simulated binary
crossover, and half from differential evolution, which follows valleys and limits that don't lie
along the variables. Both mate mostly with neighbours on the front.

It takes solves through `absorb` alone, so it makes no difference who proposed them.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from .ranking cimport Score, rank
from .rng cimport below, uniform, uniforms
from .search cimport Search, copy
from .simd cimport simd
from .state cimport checked, data, export, size_from

cdef double NEAR_SHARE = 0.7  # of the matings
cdef int RIVALS = 4  # a near mate is the nearest of this many


cdef inline double root16(double x) noexcept nogil:
    """Both distribution indices are 15, so that square roots can stand for a power."""
    return sqrt(sqrt(sqrt(sqrt(x))))


@cython.final
cdef class Genetic(Search):
    cdef Py_ssize_t size, n_costs
    cdef Py_ssize_t* count       # [1]: members
    cdef double* members         # [2, 2 * size, dim + n_costs + 1]: point, costs and violation
    cdef Score* keys             # [2 * size]: what is being sorted
    cdef Score* standing         # [2 * size]: minus the crowding distance, and the front's number
    cdef Py_ssize_t* order       # [3, 2 * size]

    def __cinit__(self, _lower, _upper, _seed, dict settings):
        self.size = size_from(settings["size"], 4, 100_000)
        self.n_costs = size_from(settings["n_objectives"], 2, 100)
        self.reserve(self.size)
        self.count, self.order = self.indices(1), self.indices(6 * self.size)
        self.members = self.doubles(4 * self.size, self.dim + self.n_costs + 1)
        self.keys = <Score*>self.allocate(2 * self.size, sizeof(Score))
        self.standing = <Score*>self.allocate(2 * self.size, sizeof(Score))

    cdef inline double* member(self, Py_ssize_t i) noexcept nogil:
        return self.members + i * (self.dim + self.n_costs + 1)

    cdef inline double* costs(self, Py_ssize_t i) noexcept nogil:
        return self.member(i) + self.dim

    def absorb(self, rows):
        """Each row is a point, its costs and its violation. Those that aren't finite are passed."""
        cdef Py_ssize_t i, j, length = self.dim + self.n_costs + 1
        cdef double total
        rows = checked(rows, (-1, length))
        for i in range(len(rows)):
            if self.count[0] == 2 * self.size:
                self.survive()
            copy(self.member(self.count[0]), data(rows) + i * length, length)
            total = 0
            for j in range(length):
                total += 0 * self.member(self.count[0])[j]
            self.count[0] += total == 0
        self.survive()

    cdef void survive(self) noexcept nogil:
        """Keep the best members, in order."""
        cdef Py_ssize_t i, length = self.dim + self.n_costs + 1, count = self.count[0]
        self.number_fronts()
        self.measure_crowding()
        rank(self.standing, self.order, count)
        self.count[0] = min(count, self.size)
        for i in range(self.count[0]):
            copy(self.member(2 * self.size + i), self.member(self.order[i]), length)
        copy(self.members, self.member(2 * self.size), self.count[0] * length)

    cdef void number_fronts(self) noexcept nogil:
        """In the order of the first cost, only an earlier member can beat one."""
        cdef Py_ssize_t i, k, own, rival, front, fronts = 0, count = self.count[0]
        cdef Py_ssize_t* last = self.order + 2 * self.size  # of each front
        cdef Py_ssize_t* before = last + 2 * self.size      # in the same front
        for i in range(count):
            self.keys[i] = Score(self.costs(i)[1], self.costs(i)[0])
        rank(self.keys, self.order, count)
        for k in range(count):
            own, front = self.order[k], 0
            if self.costs(own)[self.n_costs]:
                self.standing[own] = Score(self.costs(own)[self.n_costs], count)
                continue
            while front < fronts:
                rival = last[front]
                while rival >= 0 and not self.covers(rival, own):
                    rival = before[rival] if self.n_costs > 2 else -1
                if rival < 0:
                    break
                front += 1
            before[own] = last[front] if front < fronts else -1
            last[front], fronts = own, max(fronts, front + 1)
            self.standing[own] = Score(0, front)

    cdef inline bint covers(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        cdef bint result = True
        cdef Py_ssize_t j
        for j in range(1, self.n_costs):
            result &= self.costs(a)[j] <= self.costs(b)[j]
        return result

    cdef void measure_crowding(self) noexcept nogil:
        cdef Py_ssize_t i, j, first, end, count = self.count[0]
        cdef Py_ssize_t* order = self.order
        cdef double span
        for j in range(self.n_costs):
            for i in range(count):
                self.keys[i] = Score(self.costs(i)[j], self.standing[i].violation)
            rank(self.keys, order, count)
            first = 0
            while first < count and self.keys[order[first]].violation < count:
                end = first
                while end < count and (
                        self.keys[order[end]].violation == self.keys[order[first]].violation):
                    end += 1
                span = self.keys[order[end - 1]].cost - self.keys[order[first]].cost + 1e-300
                for i in range(first + 1, end - 1):
                    self.standing[order[i]].cost -= (
                        self.keys[order[i + 1]].cost - self.keys[order[i - 1]].cost) / span
                self.standing[order[first]].cost = self.standing[order[end - 1]].cost = -INFINITY
                first = end

    cdef Py_ssize_t propose(self) except -1 nogil:
        cdef Py_ssize_t i, count = self.count[0]
        cdef double* child
        cdef double* parent
        if count < 4 or not (self.progress.started and self.progress.proposed):
            self.sample(self.points, self.size)
            return self.size
        for i in range(self.size):
            child = self.points + i * self.dim
            parent = self.member(min(below(self.random, count), below(self.random, count)))
            if i % 2:
                self.cross(child, parent, self.mate(parent))
            else:
                self.differ(child, parent, self.mate(parent), self.mate(parent))
            if i % 4:
                self.mutate(child)
        simd.clip(self.points, self.lower, self.upper, self.size, self.dim)
        return self.size

    cdef double* mate(self, const double* parent) noexcept nogil:
        cdef double* chosen = NULL
        cdef double* rival
        cdef double distance, least = INFINITY
        cdef int _
        for _ in range(RIVALS if uniform(self.random) < NEAR_SHARE else 1):
            rival = self.member(below(self.random, self.count[0]))
            distance = simd.distance2(parent, rival, self.per_width, self.dim) or 1e300
            if chosen == NULL or distance < least:
                chosen, least = rival, distance
        return chosen

    cdef void cross(self, double* child, const double* a, const double* b) noexcept nogil:
        cdef const double* draws = uniforms(self.random, 2 * self.dim)
        cdef Py_ssize_t j
        cdef double spread, choice
        for j in range(self.dim):
            spread = root16(2 * draws[j] if draws[j] < 0.5 else 0.5 / (1 - draws[j]))
            choice = draws[self.dim + j]
            spread = 1 if choice < 0.5 else spread if choice < 0.75 else -spread
            child[j] = a[j] + 0.5 * (1 - spread) * (b[j] - a[j])

    cdef void differ(self, double* child, const double* a, const double* b,
                     const double* c) noexcept nogil:
        cdef double factor = uniform(self.random)
        cdef Py_ssize_t j
        for j in range(self.dim):
            child[j] = a[j] + factor * (b[j] - c[j])

    cdef void mutate(self, double* child) noexcept nogil:
        """One variable, by the polynomial distribution."""
        cdef Py_ssize_t j = below(self.random, self.dim)
        cdef double draw = 2 * uniform(self.random)
        cdef double step = root16(draw) - 1 if draw < 1 else 1 - root16(2 - draw)
        child[j] += step * self.width[j]

    def snapshot(self):
        members = export(self.members, self.count[0], self.dim + self.n_costs + 1)
        return {"population": members[:, :self.dim].copy()}
