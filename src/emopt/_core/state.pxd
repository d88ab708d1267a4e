cdef class State:
    cdef tuple arguments  # what the constructor was given
    cdef list blocks      # NumPy arrays that own every byte which changes after construction

    cdef void* allocate(self, Py_ssize_t rows, Py_ssize_t row_bytes, bint zeroed=*) except NULL
    cdef double* doubles(self, Py_ssize_t rows, Py_ssize_t columns=*) except NULL
    cdef Py_ssize_t* indices(self, Py_ssize_t count) except NULL
    cdef double* copy_of(self, object values, Py_ssize_t count) except NULL


cdef object export(const double* values, Py_ssize_t rows, Py_ssize_t columns=*)
cdef object checked(object values, tuple shape)
cdef double* data(object array) noexcept
cdef Py_ssize_t size_from(object value, Py_ssize_t least, Py_ssize_t most=*) except -1
