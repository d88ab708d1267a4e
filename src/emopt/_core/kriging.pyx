"""Gaussian processes with a Matern 5/2 or a Gaussian kernel, under a full metric.

A coordinate x with a log rate b counts as log(1 + b x) / b. A metric is a matrix M, and the
distance between two points is the length of their warped difference times M. A coordinate with a
gap is a label: any two different values lie that gap apart. The constant mean and the variance are
estimated in closed form (Jones et al., 1998). With a bowl, the mean also has a slope and a multiple
of the squared length, so that predictions don't fall back to a constant away from the points.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, log, log1p, sqrt
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf, dpotri, dpotrs

from .simd cimport simd
from .state cimport State, checked, data, export, size_from

cdef enum:
    MOST_POINTS = 10_000

cdef double LEAST_RATIO = 1e-9  # keeps the logarithm finite at points outside the box
cdef double BOWL_RIDGE = 0.01  # the process's variance over that of the bowl's depth
cdef double TILT = 10  # the variance that the bowl's slope makes, over the process's


cdef void multiply(const double* a, const double* b, double* out, int rows, int inner,
                   int columns) noexcept nogil:
    """out = a b, for row-major matrices."""
    cdef double one = 1, zero = 0
    dgemm("N", "N", &columns, &rows, &inner, &one, <double*>b, &columns, <double*>a, &inner,
          &zero, out, &columns)


cdef inline bint differs(double difference, double gap) noexcept nogil:
    return fabs(difference) > 1e-9 * gap


cdef void distances(const double* point, const double* columns, const double* gaps, double* out,
                    int count, int stride, int dim) noexcept nogil:
    """Squared distances to the first `count` points of a [dim, stride] array."""
    cdef double gap
    cdef int i, j
    for i in range(count):
        out[i] = 0
    for j in range(dim):
        gap = gaps[j]
        if gap:
            for i in range(count):
                out[i] += gap * gap * differs(point[j] - columns[j * stride + i], gap)
            continue
        for i in range(count):
            gap = point[j] - columns[j * stride + i]
            out[i] += gap * gap


cdef inline double warped(double x, double rate) noexcept nogil:
    return log1p(max(rate * x, LEAST_RATIO - 1)) / rate if rate else x


cdef struct Moments:
    double total      # of `ones`
    double variance, nugget
    double tilt       # times the product of two mapped points, is added to the kernel
    double volume     # the part of the misfit that no value changes
    double unit, mean, precision  # of the bowl: its height, its constant part, and of its depth


@cython.final
cdef class Process(State):
    """A process over given points. Call `factorize` until it succeeds, and then `fit`.

    It follows up to `capacity` quantities, which share its kernel and add up their variances.
    """

    cdef readonly int count, dim
    cdef int capacity
    cdef bint analytic, bowl
    cdef int* width        # [1]: the quantities of the last fit
    cdef double* points    # [count, dim], warped
    cdef double* log_rates  # [dim]
    cdef double* gaps      # [2, dim]: as given, and mapped
    cdef double* metric    # [dim, dim]
    cdef double* mapped    # [count, dim]: points times metric
    cdef double* columns   # [dim, count]: its transpose
    cdef double* factor    # [count, count]: Cholesky, in the lower triangle
    cdef double* slopes    # [count, count]: the kernel's derivative, in the lower triangle
    cdef double* ones      # [count]: the inverse of the kernel times 1
    cdef double* weights   # [capacity, count]: and times each quantity's residuals
    cdef double* heights   # [2, count]: the bowl's, and `weights` for those
    cdef double* means     # [capacity, 2]: the constant, and the bowl's depth
    cdef Moments* moments
    cdef double* scratch   # [3 * count + 2 * dim]

    def __cinit__(self, points, log_rates, capacity=1, bint analytic=False, bint bowl=False,
                  gaps=None):
        cdef Py_ssize_t i
        points = checked(points, (-1, -1))
        self.count = size_from(points.shape[0], 1, MOST_POINTS)
        self.dim = size_from(points.shape[1], 1, MOST_POINTS)
        self.points = self.copy_of(points.ravel(), self.count * self.dim)
        self.log_rates = self.copy_of(log_rates, self.dim)
        for i in range(self.count * self.dim):
            self.points[i] = warped(self.points[i], self.log_rates[i % self.dim])
        self.metric = self.doubles(self.dim, self.dim)
        self.mapped = self.doubles(self.count, self.dim)
        self.columns = self.doubles(self.dim, self.count)
        self.factor = self.doubles(self.count, self.count)
        self.slopes = self.doubles(self.count, self.count)
        self.analytic, self.bowl = analytic, bowl
        self.gaps = self.copy_of(
            np.tile(np.zeros(self.dim) if gaps is None else gaps, 2), 2 * self.dim)
        self.heights = self.doubles(2, self.count)
        self.capacity = size_from(capacity, 1, MOST_POINTS)
        self.width = <int*>self.allocate(1, sizeof(int))
        self.ones, self.means = self.doubles(self.count), self.doubles(self.capacity, 2)
        self.weights = self.doubles(self.capacity, self.count)
        self.moments = <Moments*>self.allocate(1, sizeof(Moments))
        self.scratch = self.doubles(3 * self.count + 2 * self.dim)

    cdef void kernel(self, double* squared, double* value, double* slope, int n) noexcept nogil:
        if self.analytic:
            simd.gaussian(squared, value, slope, n)
        else:
            simd.matern(squared, value, slope, n)

    def factorize(self, metric, double nugget):
        """False if the kernel is singular."""
        cdef int i, j, info, one = 1, n = self.count, dim = self.dim
        cdef double* ones = self.ones
        cdef double total = 0, volume = 0, tilt = 0
        metric = checked(metric, (dim, dim))
        for i in range(dim * dim):
            j = i // dim
            self.metric[i] = data(metric)[i] * (
                j == i % dim or not (self.gaps[j] or self.gaps[i % dim]))
        for j in range(dim):
            self.gaps[dim + j] = self.gaps[j] * self.metric[j * dim + j]
        multiply(self.points, self.metric, self.mapped, n, dim, dim)
        for i in range(n if self.bowl else 0):
            tilt += self.height(self.mapped + i * dim)
        tilt = TILT * n / tilt if tilt > 1e-300 else 0
        for i in range(n):
            for j in range(dim):
                self.columns[j * n + i] = self.mapped[i * dim + j]
            distances(self.mapped + i * dim, self.columns, self.gaps + dim, self.scratch, i + 1,
                      n, dim)
            self.kernel(self.scratch, self.factor + i * n, self.slopes + i * n, i + 1)
            self.add_tilt(self.mapped + i * dim, tilt, self.factor + i * n, i + 1)
            self.factor[i * n + i] += nugget
            ones[i] = 1
        dpotrf("U", &n, self.factor, &n, &info)
        if info:
            return False
        dpotrs("U", &n, &one, self.factor, &n, ones, &n, &info)
        for i in range(n):
            total, volume = total + ones[i], volume + log(self.factor[i * n + i])
        self.moments[0] = Moments(total, 0, nugget, tilt, volume + 0.5 * log(total), 1, 0, INFINITY)
        if self.bowl and total > 0:
            self.place_bowl()
        return total > 0

    cdef double height(self, const double* place) noexcept nogil:
        cdef double total = 0
        cdef int j
        for j in range(self.dim):
            total += 0 if self.gaps[j] else place[j] * place[j]
        return total

    cdef void add_tilt(self, const double* place, double tilt, double* out,
                       int count) noexcept nogil:
        cdef int i, j
        cdef double factor
        for j in range(self.dim if tilt else 0):
            factor = 0 if self.gaps[j] else tilt * place[j]
            for i in range(count):
                out[i] += factor * self.columns[j * self.count + i]

    cdef void place_bowl(self) noexcept:
        cdef int i, n = self.count
        cdef double unit = 1e-300, precision
        cdef double[2] mean
        for i in range(n):
            self.heights[i] = self.height(self.mapped + i * self.dim)
            unit += self.heights[i] * self.heights[i] / n
        for i in range(n):
            self.heights[i] /= sqrt(unit)
        precision = BOWL_RIDGE + max(n - 1, 1) * self.solve(self.heights, self.heights + n, mean)
        self.moments.unit, self.moments.mean = sqrt(unit), mean[0]
        self.moments.precision = precision
        self.moments.volume += 0.5 * log(precision / BOWL_RIDGE)

    cdef inline double explained(self, int i, int k) noexcept:
        """What the estimate of the mean takes from an element of the kernel's inverse."""
        cdef double* bowl = self.heights + self.count
        return (self.ones[i] * self.ones[k] / self.moments.total
                + bowl[i] * bowl[k] / self.moments.precision)

    cdef double solve(self, const double* values, double* weights, double* mean) noexcept:
        """Returns the variance of one quantity. `mean` gets the constant and the bowl's depth."""
        cdef int i, info, one = 1, n = self.count
        cdef double variance = 0
        mean[0] = mean[1] = 0
        for i in range(n):
            weights[i] = values[i]
        dpotrs("U", &n, &one, self.factor, &n, weights, &n, &info)
        for i in range(n):
            mean[0] += weights[i] / self.moments.total
        for i in range(n):
            weights[i] -= mean[0] * self.ones[i]
        if self.moments.precision < INFINITY:
            for i in range(n):
                mean[1] += weights[i] * (self.heights[i] - self.moments.mean)
            mean[1] /= self.moments.precision
            for i in range(n):
                weights[i] -= mean[1] * self.heights[n + i]
        for i in range(n):
            variance += weights[i] * (values[i] - mean[0]) / max(n - 1, 1)
        mean[0] -= mean[1] * self.moments.mean
        return max(variance, 1e-300)

    def misfit(self, values):
        """Minus the restricted log likelihood, up to a constant: its mean over these rows."""
        values = checked(values, (-1, self.count))
        cdef int k, n = self.count, rows = size_from(len(values), 1, MOST_POINTS)
        cdef double variance, total = self.moments.volume
        cdef double[2] mean
        for k in range(rows):
            variance = self.solve(data(values) + k * n, self.scratch, mean)
            total += 0.5 * (n - 1) * log(variance) / rows
        return total if total == total else INFINITY

    def residuals(self, values):
        """For each row of values, the error at each point of a fit that leaves that point out."""
        values = checked(values, (-1, self.count))
        cdef int i, k, info, n = self.count, rows = size_from(len(values), 1, MOST_POINTS)
        cdef double[2] mean
        inverse, errors = export(self.factor, n, n), np.empty((rows, n))
        dpotri("U", &n, data(inverse), &n, &info)
        for k in range(rows):
            self.solve(data(values) + k * n, data(errors) + k * n, mean)
            for i in range(n):  # Dubrule (1983)
                data(errors)[k * n + i] /= data(inverse)[i * n + i] - self.explained(i, i)
        return errors

    def fit(self, values):
        """`values` has a row for each quantity."""
        values = checked(values, (-1, self.count))
        cdef int k, n = self.count
        self.width[0], self.moments.variance = size_from(len(values), 1, self.capacity), 0
        for k in range(self.width[0]):
            self.moments.variance += self.solve(
                data(values) + k * n, self.weights + k * n, self.means + 2 * k)

    def covariance(self, values):
        """Between the quantities of the last `fit`, which had these values. Its trace is 1."""
        values = checked(values, (self.width[0], self.count))
        products = export(self.weights, self.width[0], self.count) @ values.T
        return (products + products.T) / (2 * max(self.count - 1, 1) * self.moments.variance)

    def gradient(self):
        """Of the last `fit`'s misfit: by E where the metric is M (1 + E), and by the nugget."""
        cdef int i, k, info, n = self.count, dim = self.dim
        cdef double pull, trace = 0, precision = 1 / self.moments.variance
        laplacian = export(self.factor, n, n)
        product, pulls = np.empty((n, dim)), np.empty((n, n))
        cdef double* links = data(laplacian)
        dpotri("U", &n, links, &n, &info)
        cdef double scale = -precision, kept = 1
        dsyrk("U", "N", &n, self.width, &scale, self.weights, &n, &kept, links, &n)
        for i in range(n):
            for k in range(i + 1):
                pull = links[i * n + k] - self.explained(i, k)
                data(pulls)[i * n + k] = data(pulls)[k * n + i] = pull
                if k == i:
                    trace += pull
                    links[i * n + i] = 0
                else:
                    links[i * n + k] = links[k * n + i] = -2 * pull * self.slopes[i * n + k]
        for i in range(n):
            pull = 0
            for k in range(n):
                pull += links[i * n + k]
            links[i * n + i] = -pull
        if self.bowl:
            self.add_bowl(links)
        multiply(links, self.mapped, data(product), n, n, dim)
        by_metric = export(self.columns, dim, n) @ product
        if self.moments.tilt:
            mapped = export(self.mapped, n, dim) * (export(self.gaps, dim) == 0)
            leaning, gram = self.moments.tilt * (mapped.T @ pulls @ mapped), mapped.T @ mapped
            by_metric += leaning - leaning.trace() / gram.trace() * gram
        for k in range(dim):
            if self.gaps[k]:
                by_metric[k] = by_metric[:, k] = 0
                by_metric[k, k] = self.by_label(links, k)
        return by_metric, 0.5 * trace

    cdef void add_bowl(self, double* links) noexcept:
        """The metric shapes the bowl too, but doesn't scale it."""
        cdef int i, k, n = self.count
        cdef double* pull = self.scratch
        cdef double along = 0
        for i in range(n):
            pull[i] = self.heights[n + i] / self.moments.precision
            for k in range(self.width[0]):
                pull[i] -= self.weights[k * n + i] * self.means[2 * k + 1] / self.moments.variance
            along += pull[i] * self.heights[i] / n
        for i in range(n):
            links[i * n + i] += 2 * (pull[i] - along * self.heights[i]) / self.moments.unit

    cdef double by_label(self, const double* links, int j) noexcept:
        cdef int i, k, n = self.count
        cdef double total = 0, gap = self.gaps[self.dim + j]
        cdef double* column = self.columns + j * n
        for i in range(n):
            for k in range(i):
                total -= links[i * n + k] * differs(column[i] - column[k], gap)
        return total * gap * gap

    cdef void correlate(self, const double* point, double* out) noexcept nogil:
        """Leaves the kernel's slopes, and then the mapped point, in `scratch` past `count`."""
        cdef int j, k, n = self.count, dim = self.dim
        cdef double* place = self.scratch + 3 * n
        cdef double x
        for j in range(dim):
            place[j] = 0
        for k in range(dim):
            x = warped(point[k], self.log_rates[k])
            for j in range(dim):
                place[j] += x * self.metric[k * dim + j]
        distances(place, self.columns, self.gaps + dim, self.scratch, n, n, dim)
        self.kernel(self.scratch, out, self.scratch + n, n)
        self.add_tilt(place, self.moments.tilt, out, n)

    cdef double mean_at(self, int quantity, const double* point, double* slope) noexcept nogil:
        """After `correlate`, into the third row of `scratch`."""
        cdef int i, j, k, n = self.count, dim = self.dim
        cdef double* correlation = self.scratch + 2 * n
        cdef double* place = self.scratch + 3 * n
        cdef double* mapped_slope = place + dim
        cdef double* weights = self.weights + quantity * n
        cdef double pull, lean, depth = self.means[2 * quantity + 1] / self.moments.unit
        cdef double mean = self.means[2 * quantity] + (depth * self.height(place) if depth else 0)
        for i in range(n):
            mean += weights[i] * correlation[i]
        if slope == NULL:
            return mean
        for j in range(dim):
            mapped_slope[j] = 2 * depth * place[j]
        for i in range(n):
            pull = 2 * weights[i] * self.scratch[n + i]
            lean = self.moments.tilt * weights[i]
            for j in range(dim):
                mapped_slope[j] += (pull * (place[j] - self.mapped[i * dim + j])
                                    + lean * self.mapped[i * dim + j])
        for k in range(dim):
            slope[k] = 0
            for j in range(0 if self.gaps[k] else dim):
                slope[k] += self.metric[k * dim + j] * mapped_slope[j]
            slope[k] /= max(1 + self.log_rates[k] * point[k], LEAST_RATIO)
        return mean

    def deviation(self, points):
        """The standard deviation at each point."""
        points = checked(points, (-1, self.dim))
        cdef int i, k, n = self.count, rows = size_from(len(points), 1, MOST_POINTS)
        cdef double left, one = 1
        whitened, deviations = np.empty((rows, n)), np.empty(rows)
        cdef double* row = data(whitened)
        for i in range(rows):
            self.correlate(data(points) + i * self.dim, row + i * n)
            data(deviations)[i] = 1 + self.moments.tilt * self.height(self.scratch + 3 * n)
        dtrsm("L", "U", "T", "N", &n, &rows, &one, self.factor, &n, row, &n)
        for i in range(rows):
            left = data(deviations)[i]
            for k in range(n):
                left -= row[i * n + k] * row[i * n + k]
            data(deviations)[i] = sqrt(max(left, 0.0) * self.moments.variance)
        return deviations

    def contrast(self, points, others):
        """The standard deviation of the difference between each point and its partner."""
        points = checked(points, (-1, self.dim))
        others = checked(others, (len(points), self.dim))
        cdef int i, j, k, n = self.count, rows = size_from(len(points), 1, MOST_POINTS)
        cdef double left, squared, value, slope, one = 1
        whitened, deviations, step = np.empty((rows, n)), np.empty(rows), np.empty(self.dim)
        cdef double* row = data(whitened)
        cdef double* place = self.scratch + 3 * n
        for i in range(rows):
            self.correlate(data(points) + i * self.dim, row + i * n)
            for j in range(self.dim):
                data(step)[j] = place[j]
            self.correlate(data(others) + i * self.dim, self.scratch + 2 * n)
            for k in range(n):
                row[i * n + k] -= self.scratch[2 * n + k]
            distances(data(step), place, self.gaps + self.dim, &squared, 1, 1, self.dim)
            self.kernel(&squared, &value, &slope, 1)
            for j in range(self.dim):
                data(step)[j] -= place[j]
            data(deviations)[i] = 2 - 2 * value + self.moments.tilt * self.height(data(step))
        dtrsm("L", "U", "T", "N", &n, &rows, &one, self.factor, &n, row, &n)
        for i in range(rows):
            left = data(deviations)[i]
            for k in range(n):
                left -= row[i * n + k] * row[i * n + k]
            data(deviations)[i] = sqrt(max(left, 0.0) * self.moments.variance)
        return deviations

    @property
    def noise(self):
        """The standard deviation of a value about the mean."""
        return sqrt(self.moments.nugget * self.moments.variance)


def predict(list processes not None, points, bint with_slopes=False):
    """The means of all their quantities, [points, quantities], and if wanted their gradients."""
    points = checked(points, (-1, -1))
    cdef Py_ssize_t i, k, place, first = 0, width = 0
    cdef Py_ssize_t rows = points.shape[0], dim = points.shape[1]
    cdef Process process
    cdef double* slope
    own = tuple(processes)
    for process in own:
        if process is None or process.dim != dim:
            raise ValueError(f"expected processes over {dim} variables")
        width += process.width[0]
    means = np.empty((rows, width))
    slopes = np.empty((rows, width, dim)) if with_slopes else None
    for process in own:
        for i in range(rows):
            process.correlate(data(points) + i * dim, process.scratch + 2 * process.count)
            for k in range(process.width[0]):
                place = i * width + first + k
                slope = data(slopes) + place * dim if with_slopes else NULL
                data(means)[place] = process.mean_at(k, data(points) + i * dim, slope)
        first += process.width[0]
    return means, slopes
