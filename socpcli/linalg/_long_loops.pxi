# Part of _ldl.pyx: the loops over wide rows. They alone are vectorised, since that would slow the narrow ones.

cdef extern from *:
    """
    static inline double long_dot(const double *a, const double *b, Py_ssize_t size) {
        double total = 0;
        #pragma omp simd
        for (Py_ssize_t k = 0; k < size; k++) total += a[k] * b[k];
        return total;
    }

    static inline void add_long_multiple(double *total, double factor, const double *a, Py_ssize_t size) {
        #pragma omp simd
        for (Py_ssize_t k = 0; k < size; k++) total[k] += factor * a[k];
    }

    static inline void multiply_entries(double *row, const double *factors, Py_ssize_t size) {
        #pragma omp simd
        for (Py_ssize_t k = 0; k < size; k++) row[k] *= factors[k];
    }

    static inline double scale_long_row(const double *row, const double *pivots, Py_ssize_t size, double *scaled) {
        double magnitude = 0;
        #pragma omp simd
        for (Py_ssize_t k = 0; k < size; k++) {
            scaled[k] = row[k] * pivots[k];
            magnitude += fabs(scaled[k] * row[k]);
        }
        return magnitude;
    }
    """
    double long_dot(const double *a, const double *b, Py_ssize_t size) nogil
    void add_long_multiple(double *total, double factor, const double *a, Py_ssize_t size) nogil
    void multiply_entries(double *row, const double *factors, Py_ssize_t size) nogil
    double scale_long_row(const double *row, const double *pivots, Py_ssize_t size, double *scaled) nogil
