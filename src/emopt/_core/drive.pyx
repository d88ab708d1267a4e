"""Runs the loop at full speed, for objectives that need no Python between two solves.

Each function returns after about `seconds`, or with `seconds` of 0 at a generation's end, so that
its caller can look at signals, the clock and the callback. Where it returns changes no result.
"""

cimport numpy as cnp
from cpython.ref cimport Py_REFCNT
from cpython.time cimport perf_counter
from libc.stdint cimport int64_t

from .kernel cimport Kernel
from .limits cimport Limits
from .loop cimport CLOSED, Loop
from .ranking cimport Score, failure, score_of
from .search cimport copy
from .state cimport State, checked, data, export, size_from

cnp.import_array()


cdef extern from *:
    """
    #define has_weak_references(array) (((PyArrayObject_fields *)(array))->weakreflist != NULL)
    """
    bint has_weak_references(cnp.ndarray array)


cdef struct Timer:
    double deadline, last
    int stride, left, longest


cdef inline bint time_is_up(Timer* timer) noexcept nogil:
    """Reads the clock after every slow solve, and after every `longest` fast ones."""
    cdef double now
    timer.left -= 1
    if timer.left > 0:
        return False
    now = perf_counter()
    timer.stride = min(2 * timer.stride, timer.longest) if now - timer.last < 1e-3 else 1
    timer.left, timer.last = timer.stride, now
    return now >= timer.deadline


cdef Timer start_timer(double seconds, int longest=1) noexcept nogil:
    cdef double now = perf_counter()
    return Timer(now + (seconds if seconds > 0 else 0.1), now, 1, 1, longest)


cdef inline Py_ssize_t next_design(Loop loop, bint may_open) except -2 nogil:
    cdef Py_ssize_t slot = loop.next_slot()
    return loop.advance(False) if slot == CLOSED and may_open else slot


cdef class Scoring(State):
    """Turns a row of outputs into a score.

    `columns` are the objective's, then each limit's, and then those of any further objectives.
    """

    cdef double sign
    cdef Py_ssize_t width, count
    cdef Limits limits
    cdef Py_ssize_t* columns  # [count]
    cdef double* values       # [limits.count]

    def __cinit__(self, double sign, columns, width, Limits limits not None):
        self.sign, self.width, self.limits = sign, size_from(width, 1), limits
        self.count = size_from(len(columns), 1 + limits.count)
        self.columns, self.values = self.indices(self.count), self.doubles(limits.count)
        for k in range(self.count):
            self.columns[k] = size_from(columns[k], 0, self.width - 1)

    cdef int check(self, Loop loop) except -1:
        if loop.ledger.n_outputs not in (0, self.width):
            raise ValueError("the ledger must hold all outputs or none")
        return 0


cdef inline Score score(Scoring scoring, const double* outputs) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(scoring.limits.count):
        scoring.values[k] = outputs[scoring.columns[1 + k]]
    for k in range(1 + scoring.limits.count, scoring.count):
        if outputs[scoring.columns[k]] != outputs[scoring.columns[k]]:
            return failure()
    return score_of(scoring.sign * outputs[scoring.columns[0]],
                    scoring.limits.violation_of(scoring.values) if scoring.limits.count else 0)


def run_compiled(Loop loop not None, Kernel kernel not None, Scoring scoring not None,
                 double seconds):
    if kernel.n_variables != loop.grid.n_variables or kernel.n_outputs != scoring.width:
        raise ValueError("the kernel must fit the loop and the scoring")
    scoring.check(loop)
    row = cnp.PyArray_ZEROS(1, [kernel.n_outputs], cnp.NPY_DOUBLE, 0)
    cdef double* outputs = data(row)
    cdef Timer timer = start_timer(seconds, longest=64)
    cdef Py_ssize_t slot
    with nogil:
        slot = next_design(loop, True)
        while slot != CLOSED:
            kernel.compute(loop.design(slot), outputs)
            loop.finish(slot, loop.ledger.tally.issued - 1, score(scoring, outputs), outputs)
            slot = CLOSED if time_is_up(&timer) else next_design(loop, seconds > 0)


cdef inline bint is_untouched(cnp.ndarray x, Py_ssize_t size, int flags, void* start):
    """Whether the function neither kept this array nor changed its form, so it can serve again."""
    return (Py_REFCNT(x) == 1 and not has_weak_references(x) and cnp.PyArray_DATA(x) == start
            and cnp.PyArray_FLAGS(x) == flags and cnp.PyArray_NDIM(x) == 1
            and cnp.PyArray_DIM(x, 0) == size and cnp.PyArray_TYPE(x) == cnp.NPY_DOUBLE
            and cnp.PyArray_ISNOTSWAPPED(x))


def run_scalar(Loop loop not None, fun, Scoring scoring not None, double seconds):
    """Call `fun(x)` for as long as it returns floats.

    Anything else ends the run of calls with (tickets, value, exception), for the caller to record.
    """
    cdef Timer timer = start_timer(seconds)
    cdef Py_ssize_t size = loop.grid.n_variables, slot = next_design(loop, True)
    cdef cnp.ndarray x = None
    cdef void* start = NULL
    cdef int flags = 0
    while slot != CLOSED:
        if x is not None and is_untouched(x, size, flags, start):
            copy(<double*>start, loop.design(slot), size)
        else:
            x = export(loop.design(slot), size)
            flags, start = cnp.PyArray_FLAGS(x), cnp.PyArray_DATA(x)
        try:
            value = fun(x)
        except Exception as error:
            return [ticket(loop, loop.ledger.tally.issued - 1, slot)], None, error
        if not isinstance(value, float):
            if type(value) is not int or not -2**53 < value < 2**53:
                return [ticket(loop, loop.ledger.tally.issued - 1, slot)], value, None
        loop.finish(slot, loop.ledger.tally.issued - 1,
                    score_of(scoring.sign * <double>value, 0), NULL)
        slot = CLOSED if time_is_up(&timer) else next_design(loop, seconds > 0)
    return None


def run_vectorized(Loop loop not None, fun, Scoring scoring not None, double seconds):
    """Call `fun(designs)` for as long as it returns an array of doubles, a row for each.

    Anything else ends the run of calls as in `run_scalar`.
    """
    scoring.check(loop)
    cdef Timer timer = start_timer(seconds)
    cdef cnp.ndarray room = cnp.PyArray_ZEROS(1, [loop.search.capacity + 1], cnp.NPY_INTP, 0)
    cdef Py_ssize_t* slots = <Py_ssize_t*>cnp.PyArray_DATA(room)
    cdef Py_ssize_t i, count, size = loop.grid.n_variables
    cdef cnp.ndarray designs, rows
    cdef const double* outputs
    cdef int64_t first
    while True:
        first, count = loop.ledger.tally.issued, 0
        slots[0] = next_design(loop, True)
        while slots[count] != CLOSED:
            count += 1
            slots[count] = loop.next_slot()
        if not count:
            return None
        designs = cnp.PyArray_SimpleNew(2, [count, size], cnp.NPY_DOUBLE)
        for i in range(count):
            copy(data(designs) + i * size, loop.design(slots[i]), size)
        values = problem = None
        try:
            values = fun(designs)
        except Exception as error:
            problem = error
        if not is_table(values, count, scoring.width):
            return [ticket(loop, first + i, slots[i]) for i in range(count)], values, problem
        rows = checked(values, (-1,) * cnp.PyArray_NDIM(values))
        for i in range(count):
            outputs = data(rows) + i * scoring.width
            loop.finish(slots[i], first + i, score(scoring, outputs), outputs)
        if seconds <= 0 or time_is_up(&timer):
            return None


cdef bint is_table(object values, Py_ssize_t count, Py_ssize_t width):
    return (cnp.PyArray_CheckExact(values) and cnp.PyArray_TYPE(values) == cnp.NPY_DOUBLE
            and 1 <= cnp.PyArray_NDIM(values) <= 2 and cnp.PyArray_DIM(values, 0) == count
            and cnp.PyArray_SIZE(values) == count * width)


cdef tuple ticket(Loop loop, int64_t number, Py_ssize_t slot):
    return number, loop.round.generation, slot, export(loop.design(slot), loop.grid.n_variables)
