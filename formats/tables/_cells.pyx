"""Split CSV text into cells, and read those that are plainly numbers."""

from libc.math cimport NAN, isfinite
from libc.string cimport memchr

import numpy as np

include "../containers/_scanner.pxi"

cpdef enum Kind:  # Of a cell. One that is GROUPED, such as 1,250, also has the mark that might separate thousands.
    EMPTY = 0
    NUMBER = 1
    POINT = 2
    COMMA = 4
    GROUPED = 8
    TEXT = 16


def split_cells(bytes text, char separator):
    """For text that ends in a newline: where each cell ends, its kind and its value; and where each row's cells end.

    A quote that is never closed leaves the last cells out.
    """
    cdef Py_ssize_t lines = occurrences(text, b"\n"), most = lines + occurrences(text, separator), count = 0, rows = 0
    cdef Py_ssize_t[::1] ends = np.empty(most, np.intp), row_ends = np.empty(lines, np.intp)
    cdef unsigned char[::1] kinds = np.empty(most, np.uint8)
    cdef double[::1] values = np.empty(most)
    cdef const char *first = text
    cdef const char *stop = first + len(text)
    cdef const char *at = first
    cdef const char *start
    while at < stop:
        while at[0] == b" ":
            at += 1
        start = at
        while at[0] == b'"':  # A doubled quote opens the next stretch.
            at = <const char *>memchr(at + 1, b'"', stop - at - 1)
            if not at:
                break
            at += 1
        if not at:
            break
        while at[0] != separator and at[0] != b"\n":
            at += 1
        kinds[count] = read_cell(start, at, &values[count])
        ends[count] = at - first
        count += 1
        if at[0] == b"\n":
            row_ends[rows] = count
            rows += 1
        at += 1
    return np.asarray(ends[:count]), np.asarray(kinds[:count]), np.asarray(values[:count]), np.asarray(row_ends[:rows])


cdef Py_ssize_t occurrences(bytes text, char wanted) noexcept:
    cdef const char *letters = text
    cdef Py_ssize_t i, count = 0
    for i in range(len(text)):
        count += letters[i] == wanted
    return count


cdef inline int read_cell(const char *start, const char *stop, double *value) noexcept:
    cdef const char *point
    if start == stop or not parse_plain(start, stop - start, value):
        return read_dressed(start, stop, value)
    point = <const char *>memchr(start, b".", stop - start)
    return NUMBER | POINT | GROUPED * may_group(start, point, stop) if point else NUMBER


cdef inline bint may_group(const char *start, const char *mark, const char *stop) noexcept:
    if mark != stop - 4:
        return False
    start += start[0] == b"-" or start[0] == b"+"
    return 0 < mark - start <= 3 and start[0] != b"0" and is_digit(mark[1]) and is_digit(mark[2])


cdef int read_dressed(const char *start, const char *stop, double *value) noexcept:
    """With quotes, blanks, a decimal comma, an exponent or a sign of percent."""
    cdef char word[LONGEST_NUMBER + 4]
    cdef Py_ssize_t length, i, mark = -1
    cdef int kind = NUMBER
    cdef bint is_percentage
    while start < stop and (is_blank(start[0]) or start[0] == b'"'):
        start += 1
    while start < stop and (is_blank((stop - 1)[0]) or (stop - 1)[0] == b'"'):
        stop -= 1
    value[0] = NAN
    if start == stop:
        return EMPTY
    is_percentage = (stop - 1)[0] == b"%"
    length = stop - start - is_percentage
    while length and is_blank(start[length - 1]):
        length -= 1
    if not 0 < length <= LONGEST_NUMBER:
        return TEXT
    for i in range(length):
        word[i] = start[i]
        if start[i] == b"." or start[i] == b",":
            kind |= POINT if start[i] == b"." else COMMA
            word[i] = b"."
            mark = i
        elif start[i] == b"d" or start[i] == b"D":  # Such as a term of 30D, and no exponent.
            return TEXT
    if not (parse_real(word, length, value) and isfinite(value[0])):
        value[0] = NAN
        return TEXT
    if is_percentage:
        value[0] /= 100
    elif mark >= 0:
        kind |= GROUPED * may_group(start, start + mark, start + length)
    return kind
