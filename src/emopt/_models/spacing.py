"""Distances between points, and subsets of them that lie apart."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from emopt._support.types import Array, Floats

LABEL_GAP = 0.2  # how far apart two values of a catalogue lie, until models know better


def separated(offsets: Floats, gaps: Floats) -> Floats:
    """Along a coordinate with a gap, any two different values lie that far apart."""
    return np.where(gaps, gaps * (np.abs(offsets) > 1e-9), offsets) if gaps.any() else offsets


def distances_between(a: Floats, b: Floats, gaps: Floats, shape: Floats | None = None) -> Floats:
    """From each of some points to each of others, under a metric."""
    if shape is None and not gaps.any():
        return np.sqrt(cdist(a, b, "sqeuclidean"))
    shape, labels = np.eye(len(gaps)) if shape is None else shape, gaps > 0
    squares = cdist((a * ~labels) @ shape, (b * ~labels) @ shape, "sqeuclidean")
    for j in np.flatnonzero(labels):
        squares += (gaps[j] * shape[j, j]) ** 2 * (np.abs(a[:, j, None] - b[:, j]) > 1e-9)
    return np.sqrt(squares)


def landmarks(points: Floats, gaps: Floats, count: int, closest: float) -> Array:
    """The indices of points that lie far apart, and closer among the first ones. They rise."""
    chosen, distances = [0], np.full(len(points), math.inf)
    favour = np.linspace(1, 0.2, len(points))
    while len(chosen) < count:
        offsets = separated(points - points[chosen[-1]], gaps)
        distances = np.minimum(distances, np.sqrt(np.einsum("ij,ij->i", offsets, offsets)))
        if distances.max() <= closest:
            break
        chosen.append(int(np.argmax(distances * favour)))
    return np.sort(chosen)
