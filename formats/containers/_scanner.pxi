# Blanks and numbers, for every kernel that reads text.

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport fma

cdef enum:
    LONGEST_NUMBER = 400  # A double printed without an exponent has up to 309 digits before the point.
    ZERO_DIGIT = 48  # Its code. Subtracting b"0" would make a Python integer.
    EXACT_DIGITS = 15  # Whole numbers this long are exact in a double.
    EXACT_POWER = 22  # So are the powers of ten up to this one.


cdef inline bint is_blank(char letter) noexcept:
    return letter == b" " or letter == b"\t" or letter == b"\f" or letter == b"\v"


cdef inline bint is_digit(char letter) noexcept:
    return b"0" <= letter <= b"9"


cdef inline bint parse_real(const char *start, Py_ssize_t length, double *value) noexcept:
    """Whether the word is a number, which may be infinite or NaN."""
    return parse_plain(start, length, value) or parse_any(start, length, value)


cdef inline bint parse_plain(const char *start, Py_ssize_t length, double *value) noexcept:
    """The quick way for up to 18 digits with no exponent: a whole number over a power of ten."""
    cdef long long digits = 0
    cdef double scale = 1
    cdef bint has_point = False
    cdef Py_ssize_t i
    cdef Py_ssize_t first = start[0] == b"-"
    if length - first > EXACT_POWER + 1:
        return False
    for i in range(first, length):
        if is_digit(start[i]) and digits < 100_000_000_000_000_000LL:
            digits = 10 * digits + (start[i] - ZERO_DIGIT)
            scale *= 10 if has_point else 1
        elif start[i] == b"." and not has_point:
            has_point = True
        else:
            return False
    if length == first + has_point or not divide(digits, scale, value):
        return False
    value[0] *= -1 if first else 1
    return True


cdef inline bint divide(long long digits, double scale, double *value) noexcept:
    """Round the quotient correctly, or give up where it lies almost halfway between two doubles."""
    cdef double rounded = <double>digits
    cdef double quotient = rounded / scale
    cdef double correction
    if digits < 9_007_199_254_740_992LL:  # Below 2^53 both numbers are exact, and one rounding is all there is.
        value[0] = quotient
        return True
    # Both parts of the remainder are exact, so the correction is off by two roundings, far below the 1e-12 allowed.
    correction = (fma(-quotient, scale, rounded) + (digits - <long long>rounded)) / scale
    value[0] = quotient + correction * (1 + 1e-12)
    return value[0] == quotient + correction * (1 - 1e-12)


cdef bint parse_any(const char *start, Py_ssize_t length, double *value) noexcept:
    cdef char word[LONGEST_NUMBER + 1]
    cdef char *stop
    cdef Py_ssize_t i
    if length > LONGEST_NUMBER:
        return False
    for i in range(length):
        word[i] = b"e" if start[i] == b"d" or start[i] == b"D" else start[i]  # Fortran's exponent.
    word[length] = 0
    try:
        value[0] = PyOS_string_to_double(word, &stop, NULL)
    except ValueError:
        return False
    return stop == word + length
