"""The loop between a search and whatever solves its designs.

A generation is opened, its designs are handed out one by one, and it closes when all are recorded.
Invalid and repeated designs are answered here, free of charge. With `overlap`, a generation closes
early: the method takes the missing solves as failed, and adopts them when they arrive.
"""

cimport cython

from .ranking cimport better, score_of
from .search cimport copy
from .simd cimport simd
from .state cimport checked, data, export, size_from

cdef enum:
    MIGRANTS = 256        # of more than these at once, the method gets the best
    IDLE_GENERATIONS = 50  # of nothing new, before the method starts afresh


@cython.final
cdef class Loop(State):
    def __cinit__(self, Search search not None, Grid grid not None, Ledger ledger not None,
                  double n_designs, int64_t idle_limit):
        if search.dim != grid.dim or ledger.n_variables != grid.n_variables:
            raise ValueError("the search, the grid and the ledger must agree on their sizes")
        self.search, self.grid, self.ledger = search, grid, ledger
        self.n_designs, self.idle_limit = n_designs, idle_limit
        self.round = <Round*>self.allocate(1, sizeof(Round))
        self.designs = (
            search.points if grid.identity else self.doubles(search.capacity, grid.n_variables))
        self.hashes = <uint64_t*>self.allocate(search.capacity, sizeof(uint64_t))
        self.repeat_of = self.indices(2 * search.capacity)
        self.migrant = self.doubles(MIGRANTS, search.dim)
        self.migrant_score = <Score*>self.allocate(MIGRANTS, sizeof(Score))
        self.migrant_slot = self.indices(MIGRANTS)

    cdef int open_generation(self) except -1 nogil:
        if self.feed is not None:
            with gil:
                self.feed(self.search)
        cdef Py_ssize_t i, size = self.search.ask_batch()
        for i in range(0 if self.grid.identity else size):
            self.grid.decode_point(self.search.points + i * self.search.dim, self.design(i))
        if self.adjust is not None:
            with gil:
                self.adjust_batch(size)
        if self.ledger.cache:
            self.ledger.hash(self.designs, self.hashes, size)
        self.round.size, self.round.issued = size, self.ledger.tally.issued
        self.round.cursor = self.round.waiting = self.round.repeats = 0
        return 0

    cdef int adjust_batch(self, Py_ssize_t size) except -1:
        cdef Py_ssize_t width = self.grid.n_variables
        designs = checked(self.adjust(self.search), (size, width))
        copy(self.designs, data(designs), size * width)
        return 0

    cdef int is_valid(self, Py_ssize_t slot) except -1 nogil:
        with gil:
            return bool(self.valid(export(self.design(slot), self.grid.n_variables)))

    cdef int close_generation(self) except -1 nogil:
        cdef Round* round = self.round
        cdef Score known
        cdef Py_ssize_t i
        for i in range(round.repeats):
            known = self.ledger.entry(self.repeat_of[2 * i + 1]).score
            self.search.scores[self.repeat_of[2 * i]] = score_of(known.cost, known.violation)
        self.search.tell_batch()
        for i in range(round.migrants):
            self.search.adopt(
                self.migrant + i * self.search.dim, self.migrant_score[i], self.migrant_slot[i])
        if self.ledger.tally.issued > round.issued:
            round.idle = round.restarted = 0
        else:
            round.idle += round.size
            if round.idle - round.restarted >= IDLE_GENERATIONS * round.size:
                self.search.progress.started, round.restarted = False, round.idle
        round.exhausted = round.idle >= self.idle_limit or self.has_solved_all()
        round.size = round.cursor = round.waiting = round.repeats = round.migrants = 0
        round.generation += 1
        return 0

    cdef Py_ssize_t advance(self, bint overlap) except -2 nogil:
        """Like `next_slot`, going on to later generations if this one has no more."""
        cdef Py_ssize_t slot = self.next_slot()
        while slot == CLOSED and not self.stopped() and (overlap or not self.round.waiting):
            if self.round.size:
                self.close_generation()
            else:
                self.open_generation()
                slot = self.next_slot()
        return slot

    cdef void queue(self, const double* point, Score score, Py_ssize_t slot) noexcept nogil:
        cdef Py_ssize_t i, row = self.round.migrants
        if row < MIGRANTS:
            self.round.migrants += 1
        else:
            row = 0
            for i in range(MIGRANTS):
                if better(self.migrant_score[row], self.migrant_score[i]):
                    row = i
            if not better(score, self.migrant_score[row]):
                return
        copy(self.migrant + row * self.search.dim, point, self.search.dim)
        simd.clip(self.migrant + row * self.search.dim, self.search.lower, self.search.upper,
                  1, self.search.dim)
        self.migrant_score[row], self.migrant_slot[row] = score, slot

    def take(self, bint may_open, bint overlap):
        """The next design as (number, generation, slot, design), or None.

        Only `may_open` opens a new generation, and only `overlap` closes an unfinished one.
        """
        cdef Py_ssize_t slot = self.advance(overlap) if may_open else self.next_slot()
        if slot == CLOSED:
            return None
        return (self.ledger.tally.issued - 1, self.round.generation, slot,
                export(self.design(slot), self.grid.n_variables))

    def tell(self, ticket, double cost, double violation, encode):
        """Pass a score on. `encode(design)` is asked for its point if the method must adopt it."""
        _, generation, slot, design = ticket
        cdef Score score = score_of(cost, abs(violation))
        if generation == self.round.generation and slot >= 0:
            self.search.scores[size_from(slot, 0, self.round.cursor - 1)] = score
            self.round.waiting -= 1
        else:
            point = checked(encode(design), (self.search.dim,))
            self.queue(data(point), score, slot)

    def settle(self):
        """Close the open generation if nothing of it is left to hand out or record."""
        if self.round.size and self.round.cursor == self.round.size and not self.round.waiting:
            self.close_generation()

    def try_again(self, int64_t proposals):
        """Go on after it is exhausted, until this many proposals in a row hold nothing new."""
        self.round.exhausted = self.has_solved_all()
        self.round.idle, self.round.restarted = self.idle_limit - proposals, 0

    def plan_for(self, horizon):
        self.search.plan_for(horizon)

    def snapshot(self):
        return self.search.snapshot()

    def recommend(self):
        point = self.search.recommend()
        return None if point is None else self.grid.decode([point])[0]

    @property
    def generation(self):
        return self.round.generation

    @property
    def stop(self):
        """Why the method has no more designs, or None."""
        if self.search.progress.finished:
            return "stalled"
        return "exhausted" if self.round.exhausted else None
