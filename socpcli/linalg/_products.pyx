"""Single passes over a matrix in compressed rows, or over vectors."""


def skew_product(
    const int[::1] starts, const int[::1] columns, const double[::1] values, const double[::1] u, double[::1] out
):
    """Add (-A'y, A x) to out, for u = (x, y), in one pass over A."""
    cdef Py_ssize_t rows = starts.shape[0] - 1, n = u.shape[0] - rows, i, at
    cdef double total, y
    with nogil:
        for i in range(rows):
            total, y = 0, u[n + i]
            for at in range(starts[i], starts[i + 1]):
                total += values[at] * u[columns[at]]
                out[columns[at]] -= values[at] * y
            out[n + i] += total


def largest_entries(
    const int[::1] starts, const int[::1] columns, const double[::1] values, const double[::1] d, double[::1] out
):
    """Raise out to the largest size in each column, then each row, of A scaled by d = (columns, rows)."""
    cdef Py_ssize_t rows = starts.shape[0] - 1, n = d.shape[0] - rows, i, at
    cdef double size
    with nogil:
        for i in range(rows):
            for at in range(starts[i], starts[i + 1]):
                size = abs(values[at]) * d[columns[at]] * d[n + i]
                out[columns[at]] = max(out[columns[at]], size)
                out[n + i] = max(out[n + i], size)


def add_multiple(const double[::1] x, double factor, const double[::1] y, double[::1] out):
    """out = x + factor y in one pass, where NumPy takes two and a temporary. out may be x or y."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            out[i] = x[i] + factor * y[i]


def scale_entries(
    const int[::1] starts,
    const int[::1] columns,
    const double[::1] values,
    const double[::1] of_rows,
    const double[::1] of_columns,
    double[::1] out,
):
    """The values of diag(of_rows) A diag(of_columns)."""
    cdef Py_ssize_t i, at
    with nogil:
        for i in range(starts.shape[0] - 1):
            for at in range(starts[i], starts[i + 1]):
                out[at] = values[at] * of_rows[i] * of_columns[columns[at]]


def place_negated(const double[::1] values, const int[::1] places, double[::1] out):
    """out[places] = -values, without the temporaries."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(values.shape[0]):
            out[places[i]] = -values[i]
