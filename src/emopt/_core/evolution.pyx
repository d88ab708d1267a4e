"""CMA-ES with the active update (Hansen, 2016) and BIPOP restarts (Hansen, 2009).

It is the model-free search of `auto`. Equation numbers are those of the 2016 tutorial. Steps are in
units of each variable's range. A point outside the box is moved onto it, and learnt from as moved.
"""

cimport cython
from libc.math cimport exp, fabs, log, pow, sqrt
from libc.stdint cimport int64_t
from scipy.linalg.cython_lapack cimport dsyev

from .ranking cimport Score, better, failure, rank
from .rng cimport normals, uniform
from .search cimport Search, copy
from .simd cimport simd
from .state cimport checked, data, export, size_from

cdef enum:
    LARGEST_FULL = 100  # above this many variables the covariance stays diagonal


cdef struct Restart:
    Py_ssize_t size, parents
    double sigma, first_sigma, mass
    double c_sigma, damping, c_path, c_one, c_mu
    int64_t generations, decomposed, improved, flat
    Score record, median
    # Across restarts
    Py_ssize_t large_size
    int64_t spent_large, spent_small
    bint small, over, placed


@cython.final
cdef class Evolution(Search):
    cdef Restart* run
    cdef double* mean
    cdef double* covariance  # [dim, span]
    cdef double* axes        # [dim, span]: its eigenvectors, as rows
    cdef double* lengths     # [dim]: the square roots of its eigenvalues
    cdef double* path        # [dim]: p_c
    cdef double* sigma_path  # [dim]: p_sigma, in the coordinates of the box
    cdef double* weights     # [capacity]
    cdef double* scratch     # [8, dim]
    cdef Py_ssize_t* order   # [capacity]
    cdef Py_ssize_t span     # dim, or 1 if the covariance is diagonal
    cdef Py_ssize_t first_size
    cdef double first_sigma

    def __cinit__(self, _lower, _upper, _seed, dict settings not None):
        self.first_size = size_from(settings["size"], 4)
        self.reserve(size_from(settings["largest_size"], self.first_size))
        self.first_sigma = settings["sigma"]
        self.span = self.dim if self.dim <= LARGEST_FULL else 1
        self.run = <Restart*>self.allocate(1, sizeof(Restart))
        self.mean = self.doubles(self.dim)
        self.covariance = self.doubles(self.dim, self.span)
        self.axes = self.doubles(self.dim, self.span)
        self.lengths = self.doubles(self.dim)
        self.path = self.doubles(self.dim)
        self.sigma_path = self.doubles(self.dim)
        self.weights = self.doubles(self.capacity)
        self.scratch = self.doubles(8, self.dim)
        self.order = self.indices(self.capacity)

    cdef void restart(self) noexcept nogil:
        """Alternate between ever larger populations and small, narrow ones, at equal cost."""
        cdef Restart* run = self.run
        cdef double draw, sigma = self.first_sigma
        cdef Py_ssize_t size
        run.small = run.spent_small < run.spent_large and run.large_size > self.first_size
        if run.small:
            draw = uniform(self.random)
            size = <Py_ssize_t>(
                self.first_size * pow(0.5 * run.large_size / self.first_size, draw * draw))
            sigma *= pow(10, -2 * uniform(self.random))
        else:
            size = run.large_size = min(max(2 * run.large_size, self.first_size), self.capacity)
        self.sample(self.mean, 1)
        self.begin(max(size, self.first_size), sigma)

    cdef void begin(self, Py_ssize_t size, double sigma) noexcept nogil:
        cdef Restart* run = self.run
        cdef Py_ssize_t i
        run.size, run.parents, run.sigma, run.first_sigma = size, size // 2, sigma, sigma
        run.generations = run.decomposed = run.improved = run.flat = 0
        run.record = run.median = failure()
        run.over = False
        for i in range(self.dim * self.span):
            self.covariance[i] = self.axes[i] = self.span == 1 or i % (self.dim + 1) == 0
        for i in range(self.dim):
            self.lengths[i], self.path[i], self.sigma_path[i] = 1, 0, 0
        self.set_rates()

    cdef void set_rates(self) noexcept nogil:
        """Eq. 49-58."""
        cdef Restart* run = self.run
        cdef double n = self.dim, gains = 0, gains2 = 0, losses = 0, losses2 = 0, w, total
        cdef double haste = (n + 2) / 3 if self.span < self.dim else 1  # Ros and Hansen (2008)
        cdef Py_ssize_t i
        for i in range(run.size):
            w = self.weights[i] = log((run.size + 1) / 2.0) - log(i + 1.0)
            if i < run.parents:
                gains, gains2 = gains + w, gains2 + w * w
            else:
                losses, losses2 = losses - w, losses2 + w * w
        run.mass = gains * gains / gains2
        run.c_sigma = (run.mass + 2) / (n + run.mass + 5)
        run.damping = 1 + 2 * max(0.0, sqrt((run.mass - 1) / (n + 1)) - 1) + run.c_sigma
        run.c_path = (4 + run.mass / n) / (n + 4 + 2 * run.mass / n)
        run.c_one = haste * 2 / ((n + 1.3) * (n + 1.3) + run.mass)
        run.c_mu = min(1 - run.c_one, haste * 2 * (run.mass - 1.75 + 1 / run.mass)
                       / ((n + 2) * (n + 2) + run.mass))
        total = min(1 + run.c_one / run.c_mu, 1 + 2 * losses * losses / losses2 / (run.mass + 2),
                    (1 - run.c_one - run.c_mu) / (n * run.c_mu))
        for i in range(run.size):
            self.weights[i] *= 1 / gains if i < run.parents else total / losses

    cdef void from_axes(self, const double* along, double* out) noexcept nogil:
        cdef Py_ssize_t j, k, dim = self.dim
        if self.span < dim:
            copy(out, along, dim)
            return
        for j in range(dim):
            out[j] = 0
        for k in range(dim):
            for j in range(dim):
                out[j] += along[k] * self.axes[k * dim + j]

    cdef double whiten(self, const double* step, double* out) noexcept nogil:
        """The step along each axis, in standard deviations. Returns its squared length."""
        cdef Py_ssize_t j, k, dim = self.dim
        cdef double along, total = 0
        for k in range(dim):
            along = step[k] if self.span < dim else 0
            for j in range(0 if self.span < dim else dim):
                along += step[j] * self.axes[k * dim + j]
            out[k] = along / self.lengths[k]
            total += out[k] * out[k]
        return total

    cdef Py_ssize_t propose(self) except -1 nogil:
        cdef Py_ssize_t i, j, dim = self.dim
        cdef double* draws = self.scratch
        cdef double* step = self.scratch + dim
        if not self.run.placed and (self.run.over or not self.progress.started):
            self.restart()
        self.run.placed = False
        for i in range(self.run.size):
            normals(self.random, draws, dim)
            for j in range(dim):
                draws[j] *= self.lengths[j]
            self.from_axes(draws, step)
            simd.scatter(self.points + i * dim, self.mean, self.width, step, 0, self.run.sigma, dim)
        simd.clip(self.points, self.lower, self.upper, self.run.size, dim)
        return self.run.size

    cdef void add_outer(self, const double* step, double weight) noexcept nogil:
        cdef Py_ssize_t j, k, dim = self.dim
        for k in range(dim):
            if self.span < dim:
                self.covariance[k] += weight * step[k] * step[k]
            for j in range(0 if self.span < dim else k + 1):  # one triangle is enough for LAPACK
                self.covariance[k * dim + j] += weight * step[k] * step[j]

    cdef int accept(self) except -1 nogil:
        cdef Restart* run = self.run
        cdef Py_ssize_t i, j, dim = self.dim
        cdef double* step = self.scratch
        cdef double* white = self.scratch + dim
        cdef double* move = self.scratch + 2 * dim
        cdef double length2, shorten, kept = 1 - run.c_one
        cdef double longest = sqrt(dim) + 2.0 * dim / (dim + 2)  # Hansen (2011), for moved points
        rank(self.scores, self.order, run.size)
        for i in range(run.size):
            kept -= run.c_mu * self.weights[i]
        for j in range(dim * self.span):
            self.covariance[j] *= kept
        for j in range(dim):
            move[j] = 0
        for i in range(run.size):  # eq. 41, 46 and 47
            for j in range(dim):
                step[j] = (self.points[self.order[i] * dim + j] - self.mean[j]) / (
                    self.width[j] * run.sigma)
            length2 = self.whiten(step, white) + 1e-300
            if i >= run.parents:
                self.add_outer(step, run.c_mu * self.weights[i] * dim / length2)
                continue
            shorten = min(1.0, longest / sqrt(length2))
            self.add_outer(step, run.c_mu * self.weights[i] * shorten * shorten)
            for j in range(dim):
                move[j] += self.weights[i] * shorten * step[j]
        self.follow(move)
        run.generations += 1
        if (run.generations - run.decomposed) * 10 * self.span * (run.c_one + run.c_mu) >= 1:
            self.decompose()
        self.judge()
        return 0

    cdef void follow(self, const double* move) noexcept nogil:
        """Eq. 42-45: the mean, the two paths and the step size."""
        cdef Restart* run = self.run
        cdef Py_ssize_t j, dim = self.dim
        cdef double* step = self.scratch
        cdef double* white = self.scratch + dim
        cdef double length = 0, usual = sqrt(dim) * (1 - 0.25 / dim + 1 / (21.0 * dim * dim))
        cdef bint steady
        self.whiten(move, white)
        self.from_axes(white, step)
        for j in range(dim):
            self.mean[j] += run.sigma * self.width[j] * move[j]
            self.sigma_path[j] = (1 - run.c_sigma) * self.sigma_path[j] + sqrt(
                run.c_sigma * (2 - run.c_sigma) * run.mass) * step[j]
            length += self.sigma_path[j] * self.sigma_path[j]
        length = sqrt(length)
        steady = length < (1.4 + 2.0 / (dim + 1)) * usual * sqrt(
            1 - pow(1 - run.c_sigma, 2.0 * (run.generations + 1)))
        for j in range(dim):
            self.path[j] = (1 - run.c_path) * self.path[j] + steady * sqrt(
                run.c_path * (2 - run.c_path) * run.mass) * move[j]
        self.add_outer(self.path, run.c_one)
        run.sigma *= exp(min(1.0, run.c_sigma / run.damping * (length / usual - 1)))

    cdef void decompose(self) noexcept nogil:
        cdef int j, info = 0, dim = <int>self.dim, work = 8 * dim
        self.run.decomposed = self.run.generations
        for j in range(dim * self.span):
            self.run.over |= not fabs(self.covariance[j]) < 1e300
        if self.run.over:
            return
        if self.span < dim:
            copy(self.lengths, self.covariance, dim)
        else:
            copy(self.axes, self.covariance, dim * dim)
            dsyev("V", "U", &dim, self.axes, &dim, self.lengths, self.scratch, &work, &info)
        for j in range(dim):
            self.run.over |= info != 0 or not self.lengths[j] > 0
            self.lengths[j] = sqrt(self.lengths[j])

    cdef void judge(self) noexcept nogil:
        """End the run when it has converged, is ill-conditioned, or has stagnated."""
        cdef Restart* run = self.run
        cdef Score best = self.scores[self.order[0]]
        cdef Score median = self.scores[self.order[run.size // 2]]
        cdef double longest = 0, shortest = 1e300
        cdef Py_ssize_t j
        if run.small:
            run.spent_small += run.size
        else:
            run.spent_large += run.size
        if better(best, run.record):
            run.record, run.improved = best, run.generations
        if better(median, run.median):
            run.median, run.improved = median, run.generations
        run.flat += 1
        if median.violation != best.violation or median.cost - best.cost > 1e-13 * fabs(best.cost):
            run.flat = 0
        for j in range(self.dim):
            longest, shortest = max(longest, self.lengths[j]), min(shortest, self.lengths[j])
        run.over |= (
            run.flat >= 5 or longest > 1e7 * shortest or not 1e-15 < run.sigma * longest < 1e3
            or run.generations - run.improved > 40 + 60 * self.dim // run.size)

    cdef void adopt(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil:
        if better(score, self.run.record):
            self.run.record = score
            if slot < 0:
                copy(self.mean, point, self.dim)

    def place(self, mean):
        """Begin the next run here."""
        mean = checked(mean, (self.dim,))
        self.progress.size = 0
        self.begin(self.first_size, self.first_sigma)
        copy(self.mean, data(mean), self.dim)
        self.run.placed = True

    def snapshot(self):
        return {
            "mean": export(self.mean, self.dim),
            "axes": export(self.axes, self.dim, self.span),
            "deviations": self.run.sigma * export(self.lengths, self.dim),
            "converged": self.run.over,
        }
