from libc.stdint cimport int64_t, uint32_t, uint64_t

from .grid cimport Grid
from .ledger cimport Ledger
from .ranking cimport Score, failure
from .search cimport Search
from .state cimport State


cdef enum:
    CLOSED = -1  # no design is to be had now


cdef struct Round:
    Py_ssize_t size      # designs in the open generation, or 0 between generations
    Py_ssize_t cursor    # the first that has not been looked at
    # `repeats` parts the two counters, or the compiler adds to both in one load that stalls.
    Py_ssize_t repeats   # those that the ledger already had
    Py_ssize_t waiting   # those handed out and not yet recorded
    Py_ssize_t migrants
    int64_t generation   # generations finished
    int64_t issued       # the ledger's count when this generation opened
    int64_t idle         # proposals since the last generation that held a new design
    int64_t restarted    # the value of `idle` at the last restart
    bint exhausted


cdef class Loop(State):
    cdef readonly Search search
    cdef readonly Grid grid
    cdef readonly Ledger ledger
    # These three may be None, and are left out of pickles.
    cdef public object valid     # a predicate of a design row
    cdef public object adjust    # gets the search, may move its batch, and returns the designs
    cdef public object feed      # gets the search before it proposes
    cdef Round* round
    cdef double* designs         # [capacity, n_variables]; the points themselves, if identical
    cdef uint64_t* hashes        # [capacity]: of the designs, if the ledger caches
    cdef Py_ssize_t* repeat_of   # [capacity, 2]: a slot, and the ledger row that answers it
    cdef double* migrant         # [MIGRANTS, dim]: points waiting to be adopted
    cdef Score* migrant_score
    cdef Py_ssize_t* migrant_slot
    cdef double n_designs        # how many different designs exist; may be infinite
    cdef int64_t idle_limit

    cdef int open_generation(self) except -1 nogil
    cdef int close_generation(self) except -1 nogil
    cdef int adjust_batch(self, Py_ssize_t size) except -1
    cdef int is_valid(self, Py_ssize_t slot) except -1 nogil
    cdef Py_ssize_t advance(self, bint overlap) except -2 nogil
    cdef void queue(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil

    cdef inline double* design(self, Py_ssize_t slot) noexcept nogil:
        return self.designs + slot * self.grid.n_variables

    cdef inline bint has_solved_all(self) noexcept nogil:
        return self.ledger.cache and (
            self.ledger.tally.issued - self.ledger.tally.spare >= self.n_designs)

    cdef inline bint stopped(self) noexcept nogil:
        return (self.ledger.tally.issued >= self.ledger.tally.budget or self.ledger.tally.halted
                or self.round.exhausted or self.search.progress.finished)

    cdef inline Py_ssize_t next_slot(self) except -2 nogil:
        """Charge the open generation's next new design, and return its slot, or CLOSED."""
        cdef Round* round = self.round
        cdef Py_ssize_t slot
        cdef uint32_t* place = NULL
        while round.cursor < round.size and not self.stopped():
            slot = round.cursor
            self.search.scores[slot] = failure()  # stands if the generation closes without it
            if self.ledger.cache:
                self.ledger.make_room()
                place = self.ledger.probe(self.design(slot), self.hashes[slot])
            if place != NULL and place[0]:
                self.repeat_of[2 * round.repeats] = slot
                self.repeat_of[2 * round.repeats + 1] = self.ledger.row_in(place)
                round.repeats += 1
            elif self.valid is None or self.is_valid(slot):
                if place != NULL:
                    self.ledger.index_next(place, self.hashes[slot])
                self.ledger.issue(self.design(slot))
                round.cursor += 1
                round.waiting += 1
                return slot
            round.cursor += 1
        return CLOSED

    cdef inline int finish(self, Py_ssize_t slot, int64_t number, Score score,
                           const double* outputs) except -1 nogil:
        """Record a solve of the open generation."""
        self.search.scores[slot] = score
        self.round.waiting -= 1
        return self.ledger.record(number, self.design(slot), score, outputs)
