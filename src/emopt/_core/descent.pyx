"""Finds the best point of `auto`'s models inside a trust region.

It is sequential quadratic programming with a damped BFGS update (Powell, 1978). SciPy's SLSQP does
the same, but its wrappers cost several times as much as the models do.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from .quadratic cimport Quadratic, add, dot
from .state cimport State, checked, data, export, size_from

# The rows of a table: two objectives, and then the constraints. Each is a gradient and a value.
cdef enum:
    COST, SHORTFALL, BALL, WALLS
    MOST_TRIALS = 10
    LARGEST = 5000

# All functions are scaled to gradients of length 1, and the region to the unit ball.
cdef double TOLERANCE = 1e-6
# Squared distances from the feasible set: what a descent mends by itself, and what counts as
# reached when the region's edge was in the way
cdef double NEAR = 1e-2, REACHED = 1e-4
cdef double MOST_PULL = 1e4  # a margin's multiplier stops here, so contradicting ones give way


@cython.final
cdef class Descent(State):
    """Over the points centre + u @ axes with room + walls @ u >= 0, and |u[:bounded]| <= 1.

    `tangent(point)` gives a cost and its gradient, and margins and theirs. Each margin must be at
    least its `back_off`, or just that if it is `equal`.
    """

    cdef object tangent
    cdef int dim, bounded, first_margin, rows, most_steps
    cdef double* centre
    cdef double* axes      # [dim, dim]
    cdef double* offsets   # [rows]: subtracted from the cost and the margins
    cdef double* units     # [rows]: and what they are then divided by
    cdef double* equal     # [rows]
    cdef double* here      # [rows, dim + 1]: the table at u
    cdef double* there     # and at the trial point
    cdef double* u         # [4, dim]: u, the trial point, the step, and the Lagrangian's gradient
    cdef double* inverse   # [dim, dim]: of the Lagrangian's Hessian
    cdef double* turned    # [rows, dim]: the gradients times that
    cdef double* weights   # [rows]: of the violations in the merit
    cdef Quadratic dual    # its variables are the constraints' multipliers

    def __cinit__(self, tangent, centre, axes, walls, room, equal, back_off, bounded):
        cdef int i, dim = size_from(len(centre), 1, LARGEST)
        walls = checked(walls, (-1, dim))
        room, equal = checked(room, (len(walls),)), checked(equal, (-1,))
        back_off = checked(back_off, (len(equal),))
        self.tangent, self.dim, self.bounded = tangent, dim, size_from(bounded, 1, dim)
        self.rows = size_from(WALLS + len(room) + len(equal), 1, LARGEST)
        self.first_margin = self.rows - len(equal)
        self.centre = self.copy_of(centre, dim)
        self.axes = self.copy_of(checked(axes, (dim, dim)).ravel(), dim * dim)
        self.offsets, self.units = self.doubles(self.rows), self.doubles(self.rows)
        self.equal, self.weights = self.doubles(self.rows), self.doubles(self.rows)
        self.here, self.there = self.doubles(self.rows, dim + 1), self.doubles(self.rows, dim + 1)
        self.u, self.inverse = self.doubles(4, dim), self.doubles(dim, dim)
        self.turned, self.dual = self.doubles(self.rows, dim), Quadratic(self.rows)
        for i in range(self.first_margin, self.rows):
            self.offsets[i] = data(back_off)[i - self.first_margin]
            self.equal[i] = data(equal)[i - self.first_margin]
        for i in range(len(room)):
            self.offsets[WALLS + i] = -data(room)[i]
            memcpy(self.row(self.there, WALLS + i), data(walls) + i * dim, dim * sizeof(double))

    cdef inline double* row(self, double* table, int i) noexcept:
        return table + i * (self.dim + 1)

    def run(self, start, int most_steps):
        """The bounded u of least cost. If no u keeps the margins, that of least shortfall."""
        cdef int dim = self.dim
        cdef double* shortfall = self.row(self.here, SHORTFALL) + dim
        self.most_steps = most_steps
        start = checked(start, (dim,))
        memcpy(self.u + dim, data(start), dim * sizeof(double))
        self.evaluate(first=True)
        self.accept()
        if shortfall[0] > NEAR:
            self.minimize(SHORTFALL, self.first_margin)
        if shortfall[0] <= (REACHED if dot(self.u, self.u, self.bounded) > 0.99 else NEAR):
            self.minimize(COST, self.rows)
            if shortfall[0] > REACHED:
                self.minimize(SHORTFALL, self.first_margin)
        return export(self.u, self.bounded) / max(1.0, sqrt(dot(self.u, self.u, self.bounded)))

    cdef int evaluate(self, bint first) except -1:
        """Fill the trial point's table."""
        cdef int i, j, dim = self.dim, count = self.rows - self.first_margin
        cdef double* u = self.u + dim
        cdef double* shortfall = self.row(self.there, SHORTFALL)
        cdef double* row
        cdef double missing
        point = export(self.centre, dim)
        for i in range(dim):
            add(data(point), u[i], self.axes + i * dim, dim)
        cost, slope, margins, slopes = self.tangent(point)
        slope, margins = checked(slope, (dim,)), checked(margins, (count,))
        slopes = checked(slopes, (count, dim))
        self.scale(COST, cost, data(slope), first)
        memset(shortfall, 0, (dim + 1) * sizeof(double))
        for i in range(count):
            row = self.scale(self.first_margin + i, data(margins)[i], data(slopes) + i * dim, first)
            missing = row[dim] if self.equal[self.first_margin + i] or not row[dim] > 0 else 0
            add(shortfall, 2 * missing, row, dim if missing else 0)
            shortfall[dim] += missing * missing
        row = self.row(self.there, BALL)
        for j in range(self.bounded):
            row[j] = -2 * u[j]
        row[dim] = 1 - dot(u, u, self.bounded)
        for i in range(WALLS, self.first_margin):
            row = self.row(self.there, i)
            row[dim] = dot(row, u, dim) - self.offsets[i]
        return 0

    cdef double* scale(self, int i, double value, const double* slope, bint first) noexcept:
        cdef double* row = self.row(self.there, i)
        cdef int j, dim = self.dim
        for j in range(dim):
            row[j] = dot(self.axes + j * dim, slope, dim)
        if first and i == COST:
            self.offsets[i], self.units[i] = value, sqrt(dot(row, row, dim)) or 1
        elif first:
            self.units[i] = sqrt(dot(row, row, dim)) + 1e-9 * fabs(value) + 1e-300
        row[dim] = value - self.offsets[i]
        for j in range(dim + 1):
            row[j] /= self.units[i]
        return row

    cdef void accept(self) noexcept:
        memcpy(self.u, self.u + self.dim, self.dim * sizeof(double))
        memcpy(self.here, self.there, self.rows * (self.dim + 1) * sizeof(double))

    cdef int minimize(self, int goal, int end) except -1:
        """Row `goal`, under the constraints before row `end`."""
        cdef int i, _, dim = self.dim
        cdef double length, gain, promise
        memset(self.inverse, 0, dim * dim * sizeof(double))
        for i in range(dim):
            self.inverse[i * dim + i] = 1
        self.dual.count = end - BALL
        for i in range(BALL, end):
            self.weights[i] = self.dual.x[i - BALL] = 0
            self.dual.upper[i - BALL] = INFINITY if i < self.first_margin else MOST_PULL
            self.dual.lower[i - BALL] = -MOST_PULL if self.equal[i] else 0
        for _ in range(self.most_steps):
            self.plan(goal, end)
            promise = self.merit(self.here, goal, end, 0) - self.merit(self.here, goal, end, 1)
            if not promise > (TOLERANCE if self.is_inside(end) else 0):
                break
            length = self.search_line(goal, end, promise)
            if not length:
                break
            self.learn(goal, end, length)
            gain = self.row(self.here, goal)[dim] - self.row(self.there, goal)[dim]
            self.accept()
            if fabs(gain) < TOLERANCE and self.is_inside(end):
                break
        return 0

    cdef void plan(self, int goal, int end) noexcept:
        """Find the step of the quadratic model, through its multipliers."""
        cdef int i, j, dim = self.dim, count = end - BALL
        cdef double* step = self.u + 2 * dim
        cdef double* row
        cdef double pull
        for i in range(end):
            for j in range(dim):
                self.turned[i * dim + j] = dot(self.inverse + j * dim, self.row(self.here, i), dim)
        for i in range(count):
            row = self.row(self.here, BALL + i)
            self.dual.linear[i] = row[dim] - dot(row, self.turned + goal * dim, dim)
            for j in range(i + 1):
                self.dual.matrix[i * count + j] = self.dual.matrix[j * count + i] = dot(
                    row, self.turned + (BALL + j) * dim, dim)
            # This keeps constraints with parallel gradients solvable.
            self.dual.matrix[i * count + i] += 1e-12 * self.dual.matrix[i * count + i] + 1e-16
        self.dual.solve()
        memset(step, 0, dim * sizeof(double))
        add(step, -1, self.turned + goal * dim, dim)
        for i in range(BALL, end):
            pull = self.dual.x[i - BALL]
            add(step, pull, self.turned + i * dim, dim if pull else 0)
            self.weights[i] = max(fabs(pull), (self.weights[i] + fabs(pull)) / 2)

    cdef inline double violation(self, int i, double value) noexcept:
        return fabs(value) if self.equal[i] or not value > 0 else 0

    cdef bint is_inside(self, int end) noexcept:
        cdef double total = 0
        cdef int i
        for i in range(BALL, end):
            total += self.violation(i, self.row(self.here, i)[self.dim])
        return total < TOLERANCE

    cdef double merit(self, double* table, int goal, int end, double ahead) noexcept:
        """The goal plus the weighted violations, as their tangents have them `ahead` steps on."""
        cdef int i, dim = self.dim
        cdef double* step = self.u + 2 * dim
        cdef double* row = self.row(table, goal)
        cdef double total = row[dim] + ahead * dot(row, step, dim)
        for i in range(BALL, end):
            row = self.row(table, i)
            total += self.weights[i] * self.violation(i, row[dim] + ahead * dot(row, step, dim))
        return total

    cdef double search_line(self, int goal, int end, double promise) except -1:
        """The share of the step that gains a tenth of its promise, or 0."""
        cdef int _, dim = self.dim
        cdef double gain, shrink, length = 1, before = self.merit(self.here, goal, end, 0)
        for _ in range(MOST_TRIALS):
            memcpy(self.u + dim, self.u, dim * sizeof(double))
            add(self.u + dim, length, self.u + 2 * dim, dim)
            self.evaluate(first=False)
            gain = before - self.merit(self.there, goal, end, 0)
            if gain >= 0.1 * length * promise:
                return length
            shrink = 0.5 * length * promise / (length * promise - gain)  # to a parabola's minimum
            length *= shrink if shrink > 0.1 else 0.1
        return 0

    cdef void learn(self, int goal, int end, double length) noexcept:
        """Update the inverse Hessian for the move to the trial point."""
        cdef int i, dim = self.dim
        cdef double* step = self.u + 2 * dim
        cdef double* before = self.u + 3 * dim
        cdef double* change = self.turned
        cdef double* turned = self.turned + dim
        cdef double expected, curvature, share, stretch
        memcpy(before, self.row(self.here, goal), dim * sizeof(double))
        memcpy(change, self.row(self.there, goal), dim * sizeof(double))
        for i in range(BALL, end):
            add(before, -self.dual.x[i - BALL], self.row(self.here, i), dim)
            add(change, -self.dual.x[i - BALL], self.row(self.there, i), dim)
        for i in range(dim):
            # The model's Hessian times the move is minus `length` times the gradient before it.
            change[i], before[i] = change[i] - before[i], -length * before[i]
            step[i] *= length
        expected, curvature = dot(step, before, dim), dot(step, change, dim)
        if curvature < 0.2 * expected:
            share = 0.8 * expected / (expected - curvature)
            for i in range(dim):
                change[i] = share * change[i] + (1 - share) * before[i]
            curvature = 0.2 * expected
        for i in range(dim):
            turned[i] = dot(self.inverse + i * dim, change, dim) / curvature
        stretch = (1 + dot(change, turned, dim)) / curvature
        for i in range(dim if curvature > 0 else 0):
            add(self.inverse + i * dim, stretch * step[i] - turned[i], step, dim)
            add(self.inverse + i * dim, -step[i], turned, dim)
