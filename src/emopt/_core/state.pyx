"""Memory and pickling for every class of the core.

A class keeps whatever changes in blocks from `allocate`, and no pointer inside them. Its pickle is
then its constructor's arguments and its blocks, sealed by a digest: the unchecked loops never see
state that this code didn't write.
"""

import hashlib
import operator
import pickle

import numpy as np

cimport numpy as cnp
from libc.string cimport memcpy

cnp.import_array()

cdef enum:
    ALIGNMENT = 64  # a cache line: vector loads don't straddle two, and threads don't share one
    LARGEST_SIZE = 100_000_000

# Raise this whenever the meaning or order of any class's blocks changes.
_LAYOUT = b"emopt core 3"


cdef class State:
    def __cinit__(self, *arguments, **keywords):
        if keywords:
            raise TypeError("the core's classes take positional arguments only")
        self.arguments = arguments
        self.blocks = []

    cdef void* allocate(self, Py_ssize_t rows, Py_ssize_t row_bytes, bint zeroed=True) except NULL:
        """Aligned memory that lives as long as this object."""
        size = <object>rows * <object>row_bytes  # Python integers can't overflow
        cdef cnp.ndarray raw = (np.zeros if zeroed else np.empty)(size + 2 * ALIGNMENT, np.uint8)
        cdef char* start = <char*>cnp.PyArray_DATA(raw)
        cdef size_t skip = (ALIGNMENT - <size_t>start % ALIGNMENT) % ALIGNMENT
        self.blocks.append(raw[skip:skip + size])
        return start + skip

    cdef double* doubles(self, Py_ssize_t rows, Py_ssize_t columns=1) except NULL:
        return <double*>self.allocate(rows, columns * sizeof(double))

    cdef Py_ssize_t* indices(self, Py_ssize_t count) except NULL:
        return <Py_ssize_t*>self.allocate(count, sizeof(Py_ssize_t))

    cdef double* copy_of(self, object values, Py_ssize_t count) except NULL:
        cdef cnp.ndarray source = checked(values, (count,))
        cdef double* copy = self.doubles(count)
        memcpy(copy, cnp.PyArray_DATA(source), count * sizeof(double))
        return copy

    def __reduce__(self):
        payload = pickle.dumps((type(self), self.arguments, [b.tobytes() for b in self.blocks]))
        return restore, (payload, _seal(payload))


def _seal(payload):
    return hashlib.blake2b(payload, digest_size=16, person=_LAYOUT).digest()


def restore(bytes payload not None, bytes seal not None):
    """Rebuild an object from its pickle."""
    if _seal(payload) != seal:
        raise pickle.UnpicklingError("this pickle is damaged, or comes from another emopt version")
    kind, arguments, blocks = pickle.loads(payload)
    cdef State state = kind(*arguments)
    if [len(block) for block in blocks] != [len(block) for block in state.blocks]:
        raise pickle.UnpicklingError("this pickle comes from another emopt version or platform")
    for block, stored in zip(state.blocks, blocks):
        block[:] = np.frombuffer(stored, np.uint8)
    return state


cdef object export(const double* values, Py_ssize_t rows, Py_ssize_t columns=-1):
    """A copy that Python can keep; one-dimensional without `columns`."""
    cdef cnp.npy_intp[2] shape = [rows, columns]
    cdef cnp.ndarray copy = cnp.PyArray_SimpleNew(1 if columns < 0 else 2, shape, cnp.NPY_DOUBLE)
    memcpy(cnp.PyArray_DATA(copy), values, cnp.PyArray_SIZE(copy) * sizeof(double))
    return copy


cdef object checked(object values, tuple shape):
    """`values` as aligned, contiguous doubles of `shape`, in which -1 allows any length."""
    cdef cnp.ndarray array = cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)
    cdef Py_ssize_t axis
    cdef bint fits = cnp.PyArray_NDIM(array) == len(shape)
    for axis in range(len(shape) if fits else 0):
        fits &= shape[axis] == -1 or shape[axis] == cnp.PyArray_DIM(array, axis)
    if not fits:
        raise ValueError(f"expected an array of shape {shape}; got {np.shape(array)}")
    return array


cdef double* data(object array) noexcept:
    """The doubles of an array from `checked`, for as long as the caller holds the array.

    Typed memoryviews would do the same, but triple each module's build time.
    """
    return <double*>cnp.PyArray_DATA(<cnp.ndarray>array)


cdef Py_ssize_t size_from(object value, Py_ssize_t least, Py_ssize_t most=LARGEST_SIZE) except -1:
    size = operator.index(value)
    if not least <= size <= most:
        raise ValueError(f"expected an integer from {least} to {most}; got {size}")
    return size
