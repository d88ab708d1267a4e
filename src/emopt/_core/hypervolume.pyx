"""Gains in hypervolume, measured along rays from the reference point (Deng and Zhang, 2019).

A point is given by how far it lies below the reference in each objective. Its reach along a ray is
how far that ray runs inside its box. The mean of the longest reach, to the power of the number of
objectives, is proportional to the hypervolume. The cost doesn't grow with the front.
"""

import numpy as np

from .state cimport checked, data


cdef void volumes_of(const double* point, const double* inverse, double* out, double* reach,
                     Py_ssize_t width, Py_ssize_t rays) noexcept nogil:
    cdef Py_ssize_t j, _j, k
    cdef double length
    for k in range(rays):
        reach[k], out[k] = 1e30, 1
    for j in range(width):
        length = point[j] if point[j] > 0 else 0
        for k in range(rays):
            reach[k] = min(reach[k], length * inverse[j * rays + k])
    for _j in range(width):
        for k in range(rays):
            out[k] *= reach[k]


def covered(points, inverse):
    """The largest volume along each ray. `inverse` has a column of reciprocals for each."""
    inverse = checked(inverse, (-1, -1))
    cdef Py_ssize_t i, k, width = inverse.shape[0], rays = inverse.shape[1]
    points, room = checked(points, (-1, width)), np.zeros((3, rays))
    cdef double* most = data(room)
    for i in range(len(points)):
        volumes_of(data(points) + i * width, data(inverse), most + rays, most + 2 * rays, width,
                   rays)
        for k in range(rays):
            most[k] = max(most[k], most[rays + k])
    return room[0]


def gains(points, inverse, taken):
    """What each point alone would add to the mean of the volumes that are `taken`."""
    inverse = checked(inverse, (-1, -1))
    cdef Py_ssize_t i, k, width = inverse.shape[0], rays = inverse.shape[1]
    points, taken = checked(points, (-1, width)), checked(taken, (rays,))
    room, added = np.empty((2, rays)), np.zeros(len(points))
    cdef double* own = data(room)
    cdef double* most = data(taken)
    cdef double total
    for i in range(len(points)):
        volumes_of(data(points) + i * width, data(inverse), own, own + rays, width, rays)
        total = 0
        for k in range(rays):
            if own[k] > most[k]:
                total += own[k] - most[k]
        data(added)[i] = total / rays
    return added
