"""Split text into lines and tables of numbers, skipping blank lines and # comments."""

from libc.math cimport isfinite

include "_scanner.pxi"


cdef class Scanner:
    cdef bytes text
    cdef const char *at
    cdef const char *end
    cdef readonly Py_ssize_t line_number
    cdef Py_ssize_t lines_passed

    def __init__(self, bytes text):
        self.text = text
        self.at = text
        self.end = self.at + len(text)

    def remaining(self):
        return self.end - self.at

    def line(self):
        """The next line that has content, without its comment; None at the end of the text."""
        if not self.find_content():
            return None
        cdef const char *start = self.at
        while not self.at_line_end():
            self.at += 1
        return start[:self.at - start].rstrip()

    def table(self, int[:, ::1] indices, const long long[::1] bounds, double[::1] values):
        """Fill a column of `indices`, each below its bound, and one of any `values` from each line.

        Returns how many lines were good; the first bad one is left to be read by `line`.
        """
        cdef Py_ssize_t row
        cdef const char *start
        for row in range(indices.shape[1]):
            if not self.find_content():
                return row
            start = self.at
            if not self.read_row(indices, bounds, &values[row] if values.shape[0] else NULL, row):
                self.at = start
                return row
        return indices.shape[1]

    cdef inline bint read_row(
        self, int[:, ::1] indices, const long long[::1] bounds, double *value, Py_ssize_t row
    ) noexcept:
        cdef Py_ssize_t field
        cdef double index
        for field in range(indices.shape[0]):
            if not (self.read_number(&index) and 0 <= index < bounds[field] and index == <int>index):
                return False
            indices[field, row] = <int>index
        return (value == NULL or self.read_number(value)) and self.at_line_end()

    cdef inline bint at_line_end(self) noexcept:
        return self.at == self.end or self.at[0] == b"\n" or self.at[0] == b"#"

    cdef inline void skip_blanks(self) noexcept:
        while is_blank(self.at[0]):  # The text ends in a zero byte, as all bytes objects do.
            self.at += 1

    cdef bint find_content(self) noexcept:
        self.skip_blanks()
        while self.at_line_end():
            while self.at != self.end and self.at[0] != b"\n":
                self.at += 1
            if self.at == self.end:
                return False
            self.at += 1
            self.lines_passed += 1
            self.skip_blanks()
        self.line_number = self.lines_passed + 1
        return True

    cdef inline bint read_number(self, double *value) noexcept:
        cdef const char *start = self.at
        cdef long long whole = 0
        while is_digit(self.at[0]) and self.at - start < EXACT_DIGITS:
            whole = 10 * whole + (self.at[0] - ZERO_DIGIT)
            self.at += 1
        cdef const char *after_digits = self.at
        while not (self.at_line_end() or is_blank(self.at[0])):
            self.at += 1
        cdef Py_ssize_t length = self.at - start
        cdef bint is_whole = length > 0 and after_digits == self.at
        self.skip_blanks()
        value[0] = whole
        return is_whole or (parse_real(start, length, value) and isfinite(value[0]))
