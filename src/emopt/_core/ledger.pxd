from libc.math cimport NAN
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from .ranking cimport Score, better
from .state cimport State


cdef extern from *:
    """
    #if defined(__GNUC__)
    #define emopt_prefetch(address) __builtin_prefetch(address)
    #else
    #define emopt_prefetch(address) ((void)(address))
    #endif
    """
    void prefetch "emopt_prefetch"(const void* address) noexcept nogil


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
    double target
    bint reached


cdef class Ledger(State):
    cdef readonly Py_ssize_t n_variables, n_outputs
    cdef readonly bint keep, cache
    cdef Py_ssize_t capacity, stride
    cdef Tally* tally
    cdef uint64_t* factors  # [n_variables]: of the hash
    cdef double* table      # [capacity, stride]
    # [2 * capacity]: a hash table by design. The bits of a slot that can number the slots hold
    # row + 1. The others hold more of the hash, so that a miss seldom reads a row.
    cdef uint32_t* slots

    cdef int grow(self, Py_ssize_t capacity) except -1
    cdef void update_index(self) noexcept nogil
    cdef int store(self, int64_t number, const double* design, Score score,
                   const double* outputs) except -1 nogil

    cdef inline Entry* entry(self, Py_ssize_t row) noexcept nogil:
        return <Entry*>(self.table + row * self.stride)

    cdef inline uint64_t hash_of(self, const double* design) noexcept nogil:
        """Also starts to load the design's slot, so that a later `probe` need not wait."""
        cdef uint64_t bits, total = 0
        cdef Py_ssize_t j
        cdef double value
        for j in range(self.n_variables):
            value = design[j] + 0.0  # -0 becomes 0
            memcpy(&bits, &value, sizeof(bits))
            total += (bits ^ bits >> 32) * self.factors[j]
        total = (total ^ total >> 32) * 0x9E3779B97F4A7C15ULL
        prefetch(self.slots + (total >> 32 & 2 * self.capacity - 1))
        return total

    cdef inline uint32_t* probe(self, const double* design, uint64_t hash) noexcept nogil:
        """The slot that holds this design, or the empty one that would."""
        cdef uint32_t mask = 2 * self.capacity - 1, place = hash >> 32 & mask
        cdef const double* other
        cdef Py_ssize_t j
        while self.slots[place]:
            if not (self.slots[place] ^ <uint32_t>hash) & ~mask:
                other = <double*>(self.entry((self.slots[place] & mask) - 1) + 1)
                for j in range(self.n_variables):
                    if other[j] != design[j]:
                        break
                else:
                    break
            place = (place + 1) & mask
        return self.slots + place

    cdef inline Py_ssize_t find(self, const double* design, uint64_t hash) noexcept nogil:
        """The latest indexed row of this design, solved or still out, or -1."""
        return <Py_ssize_t>(self.probe(design, hash)[0] & 2 * self.capacity - 1) - 1

    cdef inline void index_next(self, const double* design, uint64_t hash) noexcept nogil:
        self.tally.indexed += 1
        self.probe(design, hash)[0] = hash & ~(2 * self.capacity - 1) | self.tally.indexed

    cdef inline Py_ssize_t append(self, const double* design, int64_t number) except -1 nogil:
        cdef Py_ssize_t row = self.tally.rows
        if row == self.capacity:
            with gil:
                self.grow(2 * self.capacity)
        self.entry(row)[0] = Entry(Score(NAN, NAN), number)
        memcpy(self.entry(row) + 1, design, self.n_variables * sizeof(double))
        self.tally.rows += 1
        return row

    cdef inline int64_t issue(self, const double* design, uint64_t hash) except -1 nogil:
        """Charge one solve to the budget, and return its number. Only the cache needs `hash`."""
        if self.keep:
            self.append(design, self.tally.issued)
            if self.cache:
                self.index_next(design, hash)
        self.tally.issued += 1
        return self.tally.issued - 1

    cdef inline int record(self, int64_t number, const double* design, Score score,
                           const double* outputs) except -1 nogil:
        self.tally.finished += 1
        self.tally.failed += score.violation > 1.7976931348623157e308
        if self.keep or not better(self.tally.best, score):
            self.store(number, design, score, outputs)
        return 0
