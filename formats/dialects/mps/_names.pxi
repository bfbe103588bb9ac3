# A hash table from names to their numbers, which is asked without making a Python object of each word.

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.unicode cimport PyUnicode_AsUTF8
from libc.stdint cimport uint64_t
from libc.string cimport memcmp

cdef uint64_t GOLDEN = 0x9E3779B97F4A7C15  # 2^64 over the golden ratio, the multiplier of Fibonacci hashing.

cdef struct Word:
    const char *start
    Py_ssize_t length

cdef struct Slot:
    uint64_t key
    const char *start  # NULL in an empty slot.
    int length
    int number


cdef inline uint64_t mixed(uint64_t key) noexcept:
    key = (key ^ key >> 32) * GOLDEN
    return (key ^ key >> 29) * GOLDEN


cdef inline uint64_t key_of(Word word) noexcept:
    """Words of one length up to 8 have different keys, which spares a look at their letters."""
    cdef uint64_t key = 0
    cdef Py_ssize_t i
    for i in range(word.length):
        if i % 8 == 0:
            key = mixed(key)
        key ^= <uint64_t><unsigned char>word.start[i] << 8 * (i % 8)
    return mixed(key)


@cython.final
cdef class Names:
    """Numbered from 0 in the order of their first use."""

    cdef readonly list words
    cdef Slot *slots
    cdef int bits

    def __cinit__(self, words=()):
        self.words = []
        self.resize(4)
        for word in words:
            self.add(Word(<bytes>word, len(word)))

    def __dealloc__(self):
        PyMem_Free(self.slots)

    def number(self, bytes word):
        """-1 for a word that is not among the names."""
        return self.find(Word(word, len(word)))

    cdef inline int find(self, Word word) noexcept:
        cdef Slot *slot = self.slot(word, key_of(word))
        return slot.number if slot.start else -1

    cdef inline int add(self, Word word) except -1:
        if 2 * len(self.words) >= <Py_ssize_t>1 << self.bits:
            self.resize(self.bits + 1)
        cdef uint64_t key = key_of(word)
        cdef Slot *slot = self.slot(word, key)
        if not slot.start:
            name = word.start[:word.length].decode("utf-8")
            self.words.append(name)
            slot[0] = Slot(key, PyUnicode_AsUTF8(name), word.length, len(self.words) - 1)
        return slot.number

    cdef inline Slot *slot(self, Word word, uint64_t key) noexcept:
        """Where the word is, or else where it belongs."""
        cdef uint64_t place = key >> (64 - self.bits)
        cdef Slot *slot = &self.slots[place]
        while slot.start and not (
            slot.key == key
            and slot.length == word.length
            and (word.length <= 8 or memcmp(slot.start, word.start, word.length) == 0)
        ):
            place = (place + 1) & ((<uint64_t>1 << self.bits) - 1)
            slot = &self.slots[place]
        return slot

    cdef int resize(self, int bits) except -1:
        cdef Slot *old = self.slots
        cdef Slot *new = <Slot *>PyMem_Calloc(<size_t>1 << bits, sizeof(Slot))
        cdef Py_ssize_t i
        cdef Py_ssize_t old_size = <Py_ssize_t>1 << self.bits if old else 0
        if not new:
            raise MemoryError
        self.slots = new
        self.bits = bits
        for i in range(old_size):
            if old[i].start:
                self.slot(Word(old[i].start, old[i].length), old[i].key)[0] = old[i]
        PyMem_Free(old)
        return 0
