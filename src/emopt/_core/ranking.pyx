"""Orders designs: feasible before infeasible before failed."""

import numpy as np

cimport numpy as cnp
from libc.math cimport isfinite

from .state cimport checked, data

cnp.import_array()


def ranked(costs, violations):
    """Indices from the best to the worst, with ties in index order. NaN counts as failed."""
    violations = checked(violations, (-1,))
    costs = checked(costs, (len(violations),))
    table, order = np.empty((len(costs), 2)), np.empty(len(costs), np.intp)
    cdef Score* scores = <Score*>data(table)
    cdef Py_ssize_t i
    for i in range(len(costs)):
        scores[i] = score_of(data(costs)[i], data(violations)[i])
    rank(scores, <Py_ssize_t*>cnp.PyArray_DATA(order), len(costs))
    return order


cdef void rank(const Score* scores, Py_ssize_t* order, Py_ssize_t count) noexcept nogil:
    """Fill `order` with indices, best first. Shellsort, with ties in index order."""
    cdef Py_ssize_t i, j, item, other, gap = 1
    for i in range(count):
        order[i] = i
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            item, j = order[i], i
            while j >= gap:
                other = order[j - gap]
                if better(scores[other], scores[item]) or (
                    other < item and not better(scores[item], scores[other])
                ):
                    break
                order[j] = other
                j -= gap
            order[j] = item
        gap //= 3


cdef void merits(const Score* scores, double* out, Py_ssize_t count) noexcept nogil:
    """One finite number a score, for formulas that add costs up.

    Feasible costs map linearly onto [0, 1], violations onto (1, 2], and failures to 3.
    """
    cdef double least = INFINITY, most = -INFINITY, worst = 0, cost, span
    cdef Py_ssize_t i
    for i in range(count):
        if scores[i].violation == 0 and isfinite(scores[i].cost):
            least = min(least, 0.5 * scores[i].cost)  # halved, so that the span can't overflow
            most = max(most, 0.5 * scores[i].cost)
        elif scores[i].violation < INFINITY:
            worst = max(worst, scores[i].violation)
    span = most - least if most > least else 1.0
    for i in range(count):
        cost = scores[i].cost
        if scores[i].violation == 0:
            out[i] = (0.5 * cost - least) / span if isfinite(cost) else cost > 0
        elif scores[i].violation < INFINITY:
            out[i] = 1 + scores[i].violation / worst
        else:
            out[i] = 3
