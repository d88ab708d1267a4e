"""The numbers of the table of solves: it counts them, holds the budget, and knows the best.

With `keep`, solve n is row n. Without it, only improvements get a row. With `cache`, which needs
`keep`, a loop solves no design twice.
"""

import numpy as np

cimport cython
from libc.math cimport NAN, fabs
from libc.stdint cimport INT64_MAX
from libc.string cimport memcpy

from .ranking cimport failure, score_of
from .simd cimport simd
from .state cimport checked, data, size_from

cdef enum:
    HEADER = 3  # doubles in an Entry
    TABLE_BLOCK = 2  # it and the next are replaced as the table grows
    LARGEST_RESERVE = 1 << 24  # doubles

# A real improvement is this share of the cost or of the progress so far, whichever is less. It is
# also above the rounding error of that progress.
cdef double REAL_GAIN = 1e-4, LEAST_GAIN = 1e-10


cdef inline bint is_real_gain(Score score, Score mark, double first_cost) noexcept nogil:
    cdef double progress = first_cost - score.cost
    if mark.violation:
        return score.violation < (1 - REAL_GAIN) * mark.violation
    return mark.cost - score.cost > max(
        REAL_GAIN * min(fabs(score.cost), progress), LEAST_GAIN * progress)


@cython.final
cdef class Ledger(State):
    def __cinit__(self, n_variables, n_outputs, bint keep, bint cache, capacity=256):
        cdef uint64_t key = 1
        cdef Py_ssize_t j
        self.n_variables = size_from(n_variables, 1)
        self.n_outputs = size_from(n_outputs, 0)
        self.keep, self.cache = keep or cache, cache
        self.stride = HEADER + self.n_variables + self.n_outputs
        self.tally = <Tally*>self.allocate(1, sizeof(Tally))
        self.tally.best_row, self.tally.best = -1, failure()
        self.tally.budget, self.tally.target = INT64_MAX, NAN
        self.tally.alarm = self.tally.patience = self.tally.gained = INT64_MAX
        self.tally.mark = failure()
        self.keys = <uint64_t*>self.allocate(self.n_variables, sizeof(uint64_t))
        for j in range(self.n_variables):
            key = self.keys[j] = (key ^ key >> 29) * 0xBF58476D1CE4E5B9ULL | 1
        self.grow(1 << (size_from(capacity, 1, 1 << 30) - 1).bit_length())

    cdef int grow(self, Py_ssize_t capacity) except -1:
        if capacity > 1 << 30:
            raise MemoryError("the table of solves is full; give history=False and cache=False")
        cdef double* table = <double*>self.allocate(capacity, self.stride * sizeof(double), False)
        cdef void* slots = self.allocate(2 * capacity if self.keep else 0, sizeof(uint32_t))
        if self.capacity:
            memcpy(table, self.table, self.tally.rows * self.stride * sizeof(double))
            del self.blocks[TABLE_BLOCK:TABLE_BLOCK + 2]
        self.table, self.slots, self.capacity = table, <uint32_t*>slots, capacity
        self.arguments = (self.n_variables, self.n_outputs, self.keep, self.cache, capacity)
        self.tally.indexed = 0
        if self.cache:
            self.update_index()
        return 0

    def __reduce__(self):
        self.blocks[TABLE_BLOCK][self.tally.rows * self.stride * sizeof(double):] = 0
        return State.__reduce__(self)

    cdef void hash(self, const double* designs, uint64_t* out, Py_ssize_t count) noexcept nogil:
        """Also starts to load the designs' slots, so that `probe` need not wait for them."""
        cdef Py_ssize_t i
        simd.hash(designs, self.keys, out, count, self.n_variables)
        for i in range(count):
            prefetch(self.slots + (out[i] >> 32 & 2 * self.capacity - 1))

    cdef void update_index(self) noexcept nogil:
        cdef const double* design
        cdef uint64_t hash
        while self.tally.indexed < self.tally.rows:
            design = <double*>(self.entry(self.tally.indexed) + 1)
            self.hash(design, &hash, 1)
            self.index_next(self.probe(design, hash), hash)

    cdef int contend(self, int64_t number, const double* design, Score score,
                     const double* outputs) except -1 nogil:
        """For a solve that is no worse than the best. A tie goes to the design asked first."""
        cdef Tally* tally = self.tally
        if tally.best_row < 0 or better(score, tally.best) or number < tally.best_number:
            tally.best_row = number if self.keep else self.append(design, number)
            self.fill(tally.best_row, score, outputs)
            tally.best, tally.best_number = score, number
            tally.reached = score.violation == 0 and score.cost <= tally.target
            if is_real_gain(score, tally.mark, tally.first_cost):
                tally.first_cost = score.cost if tally.mark.violation else tally.first_cost
                tally.mark, tally.gained = score, tally.finished
        return 0

    def reserve(self):
        """Make room for the budget at once, which saves copying the table as it fills."""
        if self.keep and self.capacity < self.tally.budget <= LARGEST_RESERVE // self.stride:
            self.grow(1 << int(self.tally.budget - 1).bit_length())

    def enrol(self, design, bint outside=False):
        """Charge a design that no loop proposed, and return its number."""
        design = checked(design, (self.n_variables,))
        self.tally.spare += outside or (self.cache and self.row_of(design) >= 0)
        number = self.issue(data(design))
        if self.cache:
            self.update_index()
        return number

    def enter(self, int64_t number, design, double cost, double violation):
        """Record a solve. Returns whether it has a row."""
        cdef Py_ssize_t rows = self.tally.rows
        if not 0 <= number < self.tally.issued:
            raise ValueError(f"solve {number} was never handed out")
        design = checked(design, (self.n_variables,))
        self.record(number, data(design), score_of(cost, abs(violation)), NULL)
        return self.keep or self.tally.rows > rows

    def row_of(self, design):
        """The latest row of this design, solved or still out; -1 if none, or without `keep`."""
        design = checked(design, (self.n_variables,))
        cdef uint64_t hash
        if not self.keep:
            return -1
        self.update_index()
        self.hash(data(design), &hash, 1)
        return self.row_in(self.probe(data(design), hash))

    @property
    def rows(self):
        """A read-only view of the rows so far: cost, violation, number, design, outputs."""
        view = np.ndarray((self.tally.rows, self.stride), float, self.blocks[TABLE_BLOCK])
        view.setflags(write=False)
        return view

    def set_stops(self, budget, double target, patience=None):
        """`budget` may be None. `target` is a cost, or NaN for none."""
        self.tally.patience = INT64_MAX if patience is None else patience
        self.tally.budget, self.tally.target = INT64_MAX if budget is None else budget, target
        self.tally.reached = self.tally.best.violation == 0 and self.tally.best.cost <= target
        self.review()

    def note_gain(self, int64_t finished):
        """Count the patience from when this many solves had finished."""
        self.tally.gained = size_from(finished, 0, self.tally.finished)
        self.review()

    def set_alarm(self, failures):
        """A loop hands out nothing while this many solves in a row have failed. None is never."""
        self.tally.alarm = INT64_MAX if failures is None else failures
        self.review()

    @property
    def streak(self):
        """How many of the latest solves have all failed."""
        return self.tally.streak

    @property
    def stop(self):
        """Why no more solves may be charged, or None."""
        if self.tally.reached:
            return "target"
        if self.tally.issued >= self.tally.budget:
            return "budget"
        return "patience" if self.is_impatient() else None

    @property
    def budget(self):
        return self.tally.budget

    @property
    def issued(self):
        return self.tally.issued

    @property
    def spare(self):
        return self.tally.spare

    @property
    def finished(self):
        return self.tally.finished

    @property
    def failed(self):
        return self.tally.failed

    @property
    def best_row(self):
        return self.tally.best_row

    def __len__(self):
        return self.tally.rows
