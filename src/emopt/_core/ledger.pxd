from libc.math cimport NAN
from libc.stdint cimport int64_t, uint32_t, uint64_t

from .ranking cimport Score, better
from .state cimport State


cdef extern from *:
    """
    #if defined(__GNUC__)
    #define emopt_prefetch(address) __builtin_prefetch(address, 1)
    #else
    #define emopt_prefetch(address) ((void)(address))
    #endif
    """
    void prefetch "emopt_prefetch"(const void* address) noexcept nogil


cdef enum:
    ROWS_AHEAD = 8


# A row of the table: this header, the design, and a compiled objective's outputs.
cdef struct Entry:
    Score score    # NaN while the solve is out
    double number  # its place in the order of asking, from 0


cdef struct Tally:
    Py_ssize_t rows
    Py_ssize_t best_row  # -1 until a solve is recorded
    Py_ssize_t indexed   # the first this many rows are in the hash table
    Score best
    double best_number
    int64_t budget, issued, finished, failed
    int64_t spare        # of those issued, how many are no new design of the space
    double target
    bint reached
    bint halted          # by the target, the patience or the alarm
    int64_t streak, alarm  # failures in a row, and how many halt a loop
    int64_t gained, patience  # `finished` at the last real improvement, and how many may follow
    Score mark           # the score of that improvement
    double first_cost    # of the first feasible solve


cdef class Ledger(State):
    cdef readonly Py_ssize_t n_variables, n_outputs
    cdef readonly bint keep, cache
    cdef Py_ssize_t capacity, stride
    cdef Tally* tally
    cdef uint64_t* keys     # [n_variables]: of the hash
    cdef double* table      # [capacity, stride]
    # [2 * capacity]: a hash table by design. The bits of a slot that can number the slots hold
    # row + 1. The others hold more of the hash, so that a miss seldom reads a row.
    cdef uint32_t* slots

    cdef int grow(self, Py_ssize_t capacity) except -1
    cdef void hash(self, const double* designs, uint64_t* out, Py_ssize_t count) noexcept nogil
    cdef void update_index(self) noexcept nogil
    cdef int contend(self, int64_t number, const double* design, Score score,
                     const double* outputs) except -1 nogil

    cdef inline Entry* entry(self, Py_ssize_t row) noexcept nogil:
        return <Entry*>(self.table + row * self.stride)

    cdef inline uint32_t* probe(self, const double* design, uint64_t hash) noexcept nogil:
        """The slot that holds this design, or the empty one that would."""
        cdef uint32_t mask = 2 * self.capacity - 1, place = hash >> 32 & mask
        cdef const double* other
        cdef Py_ssize_t _j
        cdef uint32_t slot
        # One slot in five is another design's. Passing two without a branch saves a tenth.
        for _j in range(2):
            slot = self.slots[place]
            place = (place + ((slot != 0) & ((slot ^ <uint32_t>hash) > mask))) & mask
        while self.slots[place]:
            if (self.slots[place] ^ <uint32_t>hash) <= mask:
                other = <double*>(self.entry((self.slots[place] & mask) - 1) + 1)
                for j in range(self.n_variables):
                    if other[j] != design[j]:
                        break
                else:
                    break
            place = (place + 1) & mask
        return self.slots + place

    cdef inline Py_ssize_t row_in(self, const uint32_t* slot) noexcept nogil:
        """The latest indexed row of its design, solved or still out; -1 if it is empty."""
        return <Py_ssize_t>(slot[0] & 2 * self.capacity - 1) - 1

    cdef inline void index_next(self, uint32_t* slot, uint64_t hash) noexcept nogil:
        self.tally.indexed += 1
        slot[0] = hash & ~(2 * self.capacity - 1) | self.tally.indexed

    cdef inline int make_room(self) except -1 nogil:
        """For one more row. This may move the slots."""
        if self.tally.rows == self.capacity:
            with gil:
                self.grow(2 * self.capacity)
        return 0

    cdef inline Py_ssize_t append(self, const double* design, int64_t number) except -1 nogil:
        self.make_room()
        cdef Py_ssize_t j, row = self.tally.rows
        cdef Entry* entry = self.entry(row)
        entry.score.cost, entry.score.violation, entry.number = NAN, NAN, number
        for j in range(self.n_variables):
            (<double*>(entry + 1))[j] = design[j]
        if row + ROWS_AHEAD < self.capacity:  # waiting for fresh memory took a tenth of the time
            for j in range(0, self.stride, 8):
                prefetch(<double*>self.entry(row + ROWS_AHEAD) + j)
        self.tally.rows = row + 1
        return row

    cdef inline int64_t issue(self, const double* design) except -1 nogil:
        """Charge one solve to the budget, and return its number."""
        if self.keep:
            self.append(design, self.tally.issued)
        self.tally.issued += 1
        return self.tally.issued - 1

    cdef inline int record(self, int64_t number, const double* design, Score score,
                           const double* outputs) except -1 nogil:
        cdef bint failed = score.violation > 1.7976931348623157e308
        self.tally.finished += 1
        self.tally.failed += failed
        self.tally.streak = (self.tally.streak + 1) * failed
        if self.keep:
            self.fill(number, score, outputs)
        if not better(self.tally.best, score):
            self.contend(number, design, score, outputs)
        self.review()
        return 0

    cdef inline bint is_impatient(self) noexcept nogil:
        # The latest failures may be an outage, so they count only once a solve has followed.
        return self.tally.finished - self.tally.streak - self.tally.gained >= self.tally.patience

    cdef inline void review(self) noexcept nogil:
        self.tally.halted = (
            self.tally.reached | (self.tally.streak >= self.tally.alarm) | self.is_impatient())

    cdef inline void fill(self, Py_ssize_t row, Score score, const double* outputs) noexcept nogil:
        cdef Entry* entry = self.entry(row)
        cdef Py_ssize_t k
        entry.score.cost, entry.score.violation = score.cost, score.violation
        for k in range(self.n_outputs):
            (<double*>(entry + 1))[self.n_variables + k] = outputs[k] if outputs != NULL else NAN
