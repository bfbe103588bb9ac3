# How kernels take and make NumPy arrays. A typed memoryview costs some 250 ns for each argument, which is more
# than the whole of most kernels on a small problem. These cost 10 ns, and check the size as well.

cimport numpy as cnp
from numpy cimport ndarray


cdef inline bint has_kind(ndarray array, int kind) noexcept:
    return cnp.PyArray_TYPE(array) == kind or cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), kind)


cdef inline void *checked(ndarray array, int kind, Py_ssize_t size) except NULL:
    if array is None or not cnp.PyArray_ISCARRAY_RO(array) or not has_kind(array, kind):
        raise TypeError("a kernel was given an array of the wrong type, or one that is not contiguous")
    if cnp.PyArray_SIZE(array) != size:
        raise ValueError(f"a kernel wants {size} entries, and was given {cnp.PyArray_SIZE(array)}")
    return cnp.PyArray_DATA(array)


cdef inline double *doubles(ndarray array, Py_ssize_t size) except NULL:
    return <double *>checked(array, cnp.NPY_DOUBLE, size)


cdef inline int *ints(ndarray array, Py_ssize_t size) except NULL:
    return <int *>checked(array, cnp.NPY_INT, size)


cdef inline Py_ssize_t *indices(ndarray array, Py_ssize_t size) except NULL:
    return <Py_ssize_t *>checked(array, cnp.NPY_INTP, size)


cdef inline char *flags(ndarray array, Py_ssize_t size) except NULL:
    return <char *>checked(array, cnp.NPY_BOOL, size)


cdef inline Py_ssize_t length(ndarray array) noexcept:
    return cnp.PyArray_SIZE(array)


cdef inline ndarray contiguous(object values):
    return cnp.PyArray_FROM_OTF(values, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef inline ndarray empty(cnp.npy_intp size, int kind=cnp.NPY_DOUBLE):
    return cnp.PyArray_EMPTY(1, &size, kind, False)


cdef inline ndarray zeros(cnp.npy_intp size, int kind=cnp.NPY_DOUBLE):
    return cnp.PyArray_ZEROS(1, &size, kind, False)


cdef inline double dot(const double *a, const double *b, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(size):
        total += a[i] * b[i]
    return total
