"""Turn the data lines of MPS, its cards, into entries.

A card has six fields: 0 a kind, 1 a first name, 2 a second name with 3 its value, and 4 and 5 another such pair.
"""

cimport cython
from libc.math cimport isnan
from libc.string cimport memchr

include "../../containers/_scanner.pxi"
include "_names.pxi"

cdef enum:
    FIELDS = 6
    MOST_WORDS = 20  # Three fixed names of four words each, the other fields, and the start of a comment.
    FIXED_NAME = 8
    FIXED_WIDTH = 72  # Punched cards were numbered in the columns after this one.
    BATCH = 4096  # Entries between two checks of the limits.

cdef struct Entry:
    double value
    int first
    int second
    int line
    short kind
    short is_fortran


@cython.final
cdef class Layout:
    """What a section's cards hold. Every name must be known, unless the section `adds` its first names.

    Row k of `shapes` lists the sets of fields, as bits, that a card of kind k may fill.
    """

    cdef const unsigned char[:, ::1] shapes
    cdef Names kinds, firsts, seconds
    cdef bint adds

    def __cinit__(self, shapes, Names kinds not None, Names firsts not None, Names seconds not None, bint adds):
        self.shapes = shapes
        self.kinds = kinds
        self.firsts = firsts
        self.seconds = seconds
        self.adds = adds


@cython.final
cdef class Cards:
    cdef bytes text
    cdef const char *at
    cdef const char *line_end
    cdef const char *end
    cdef bint is_fixed
    cdef readonly int line_number
    cdef Word words[MOST_WORDS]
    cdef Word fields[FIELDS]
    cdef int faulty_field
    cdef Entry batch[BATCH]

    def __cinit__(self, bytes text not None, bint is_fixed):
        self.text = text
        self.at = text
        self.end = self.at + len(text)
        self.is_fixed = is_fixed

    def line(self):
        """The next line that is neither blank nor a comment; None at the end of the text."""
        if not self.find_content():
            return None
        line = self.at[:self.line_end - self.at].rstrip()
        self.pass_line()
        return line

    def entries(self, Layout layout not None):
        """A batch of entries, packed. It is empty at a header or a card that does not fit, which `line` then gives."""
        cdef int size = 0
        cdef int count, added
        while size + 2 <= BATCH and self.find_content() and is_blank(self.at[0]):
            count = self.split()
            while (added := self.read_card(layout, count, &self.batch[size])) == 0:
                # Names may start with $ too, so it opens a comment only where the card does not fit otherwise.
                count -= 1
                while count > 0 and self.words[count].start[0] != b"$":
                    count -= 1
                if count == 0:
                    break
            if added == 0:
                break
            size += added
            self.pass_line()
        return (<const char *>self.batch)[:size * sizeof(Entry)]

    def fault(self):
        """The field that did not fit, and its text; None if it was the number or the places of the fields."""
        if self.faulty_field < 0:
            return None
        cdef Word word = self.fields[self.faulty_field]
        return self.faulty_field, word.start[:word.length]

    cdef inline bint find_content(self) noexcept:
        cdef const char *first
        while self.at != self.end:
            if not self.line_end:
                self.line_end = <const char *>memchr(self.at, b"\n", self.end - self.at)
                self.line_end = self.line_end if self.line_end else self.end
                self.line_number += 1
            first = self.at
            while is_blank(first[0]):  # The text ends in a zero byte, as all bytes objects do.
                first += 1
            if first != self.line_end and self.at[0] != b"*" and not opens_comment(first):
                return True
            self.pass_line()
        return False

    cdef inline void pass_line(self) noexcept:
        self.at = self.line_end + (self.line_end != self.end)
        self.line_end = NULL

    cdef inline int split(self) noexcept:
        cdef const char *at = self.at
        cdef const char *end = self.line_end
        cdef const char *start
        cdef int count
        for count in range(MOST_WORDS):
            while is_blank(at[0]):
                at += 1
            if at == end:
                return count
            start = at
            while <unsigned char>at[0] > 32 or not (at == end or is_blank(at[0])):
                at += 1
            self.words[count] = Word(start, at - start)
        return MOST_WORDS

    cdef inline int read_card(self, Layout layout, int count, Entry *entries) except -1:
        """The number of entries made from the first `count` words, which is 0 if they do not fit."""
        cdef int kind = 0
        cdef int pair, shape, first
        if len(layout.kinds.words) and (kind := find_kind(layout.kinds, self.words[0])) < 0:
            self.fields[0] = self.words[0]
            self.faulty_field = 0
            return 0
        self.faulty_field = -1
        shape = self.place_fixed(layout, kind, count) if self.is_fixed else self.place_free(layout, kind, count)
        if not shape:
            return 0
        cdef int pairs = 2 if shape >> 4 else 1
        for pair in range(pairs):
            entries[pair] = Entry(0, -1, -1, self.line_number, kind, False)
            if not self.read_pair(layout, shape, 2 + 2 * pair, &entries[pair]):
                return 0
        if shape & 2:
            self.faulty_field = 1
            first = layout.firsts.add(self.fields[1]) if layout.adds else layout.firsts.find(self.fields[1])
            if first < 0:
                return 0
            entries[0].first = entries[pairs - 1].first = first
        return pairs

    cdef inline bint read_pair(self, Layout layout, int shape, int field, Entry *entry) noexcept:
        self.faulty_field = field
        if shape >> field & 1:
            entry.second = layout.seconds.find(self.fields[field])
            if entry.second < 0:
                return False
        self.faulty_field = field + 1
        if not shape >> (field + 1) & 1:
            return True
        cdef Word word = self.fields[field + 1]
        cdef Py_ssize_t i
        for i in range(word.length):
            entry.is_fortran |= word.start[i] == b"d" or word.start[i] == b"D"
        return parse_real(word.start, word.length, &entry.value) and not isnan(entry.value)

    cdef inline int place_free(self, Layout layout, int kind, int count) noexcept:
        """Fill the first shape that has a field for each word."""
        cdef int choice, field, used
        for choice in range(layout.shapes.shape[1]):
            used = 0
            for field in range(FIELDS):
                if layout.shapes[kind, choice] >> field & 1:
                    self.fields[field] = self.words[used]
                    used += 1
            if used == count:
                return layout.shapes[kind, choice]
        return 0

    cdef inline int place_fixed(self, Layout layout, int kind, int count) noexcept:
        """A word belongs to the field in which it starts, and the words of one field make one name."""
        cdef int k, field
        cdef int shape = 0
        cdef Py_ssize_t column
        cdef Word word
        for k in range(count):
            word = self.words[k]
            if (column := letters(self.at, word.start)) >= FIXED_WIDTH:
                break
            field = (column >= 4) + (column >= 14) + (column >= 24) + (column >= 39) + (column >= 49)
            if shape >> field & 1:
                if field == 0 or letters(self.fields[field].start, word.start + word.length) > FIXED_NAME:
                    return 0
                word = Word(self.fields[field].start, word.start + word.length - self.fields[field].start)
            self.fields[field] = word
            shape |= 1 << field
        for k in range(layout.shapes.shape[1]):
            if layout.shapes[kind, k] == shape:
                return shape
        return 0


cdef inline bint opens_comment(const char *first) noexcept:
    """Whether a line's first word is a lone $ or *, and so hardly a name."""
    return (first[0] == b"$" or first[0] == b"*") and <unsigned char>first[1] <= 32


cdef inline Py_ssize_t letters(const char *start, const char *stop) noexcept:
    """In UTF-8, the bytes 10xxxxxx continue a letter."""
    cdef Py_ssize_t i
    cdef Py_ssize_t count = 0
    for i in range(stop - start):
        count += start[i] & 0xC0 != 0x80
    return count


cdef inline int find_kind(Names kinds, Word word) noexcept:
    cdef char capitals[2]
    cdef Py_ssize_t i
    if word.length > 2:
        return -1
    for i in range(word.length):
        capitals[i] = word.start[i] & ~32
    return kinds.find(Word(&capitals[0], word.length))
