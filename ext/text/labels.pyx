"""Hash tables from labels to their codes, built once and probed by every batch of a query."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp

import numpy as np


@cython.final
cdef class IntegerIndex:
    cdef const int64_t[::1] labels  # (code)
    cdef int32_t[::1] slots  # a code, or -1; probed linearly

    def __init__(self, const int64_t[::1] labels):
        self.labels, self.slots = labels, _empty_slots(labels.shape[0])
        cdef int32_t code
        for code in range(labels.shape[0]):
            self.slots[self.slot(labels[code])] = code

    def codes(self, const int64_t[::1] labels):
        """The code of each label, or -1."""
        result = np.empty(labels.shape[0], np.int32)
        cdef int32_t[::1] found = result
        cdef Py_ssize_t row
        for row in range(labels.shape[0]):
            found[row] = self.slots[self.slot(labels[row])]
        return result

    cdef inline size_t slot(self, int64_t label) noexcept:
        """Where the label is, or else where it would go."""
        cdef size_t mask = self.slots.shape[0] - 1, slot = _mixed(label) & mask
        while self.slots[slot] >= 0 and self.labels[self.slots[slot]] != label:
            slot = (slot + 1) & mask
        return slot


@cython.final
cdef class TextIndex:
    """Texts are laid out as in Arrow: text i is data[starts[i] : starts[i + 1]]."""

    cdef const int32_t[::1] starts
    cdef const uint8_t[::1] data
    cdef int32_t[::1] slots  # as in IntegerIndex

    def __init__(self, const int32_t[::1] starts, const uint8_t[::1] data):
        self.starts, self.data, self.slots = starts, data, _empty_slots(starts.shape[0] - 1)
        cdef int32_t code
        for code in range(starts.shape[0] - 1):
            self.slots[self.slot(_at(data, starts[code]), starts[code + 1] - starts[code])] = code

    def codes(self, const int32_t[::1] starts, const uint8_t[::1] data):
        """The code of each text, or -1."""
        result = np.empty(starts.shape[0] - 1, np.int32)
        cdef int32_t[::1] found = result
        cdef Py_ssize_t row
        for row in range(found.shape[0]):
            found[row] = self.slots[
                self.slot(_at(data, starts[row]), starts[row + 1] - starts[row])
            ]
        return result

    cdef inline size_t slot(self, const uint8_t* text, int32_t length) noexcept:
        cdef uint64_t state = 0xCBF29CE484222325ULL  # FNV-1a
        cdef int32_t place, code, start
        for place in range(length):
            state = (state ^ text[place]) * 0x100000001B3ULL
        cdef size_t mask = self.slots.shape[0] - 1, slot = _mixed(state) & mask
        while self.slots[slot] >= 0:
            code = self.slots[slot]
            start = self.starts[code]
            if self.starts[code + 1] - start == length:
                if length == 0 or memcmp(&self.data[start], text, length) == 0:
                    break
            slot = (slot + 1) & mask
        return slot


cdef _empty_slots(Py_ssize_t count):
    """A power of two of them, so many that at most a third will be full."""
    return np.full(2 ** (<object>(3 * count)).bit_length(), -1, np.int32)


cdef inline const uint8_t* _at(const uint8_t[::1] data, int32_t start) noexcept:
    return &data[start] if start < data.shape[0] else NULL


cdef inline uint64_t _mixed(uint64_t value) noexcept:
    value = (value ^ (value >> 32)) * 0x9E3779B97F4A7C15ULL
    return value ^ (value >> 32)
