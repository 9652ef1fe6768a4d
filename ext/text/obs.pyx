"""Reads the lines of an .obs file into arrays, with no Python object kept per line."""

from cpython cimport array
from libc.stdint cimport int32_t
from libc.string cimport memchr, memcmp

import array

cdef enum:
    SLOTS = 4096


cdef class Numbering:
    """Numbers words in the order in which they first appear."""

    cdef readonly list words
    cdef dict numbers
    cdef int32_t[SLOTS] recent  # by a word's hash, the last one's number: most need no look-up

    def __init__(self, words=()):
        self.words = list(words)
        self.numbers = {word: number for number, word in enumerate(self.words)}

    cdef int32_t number(self, const char* word, Py_ssize_t size) except -1:
        cdef size_t slot = 0
        cdef Py_ssize_t at
        cdef bytes known
        for at in range(size):
            slot = slot * 31 + word[at]
        slot %= SLOTS
        if self.words:
            known = <bytes>self.words[self.recent[slot]]
            if len(known) == size and memcmp(word, <const char*>known, size) == 0:
                return self.recent[slot]
        known = word[:size]
        self.recent[slot] = self.numbers.setdefault(known, len(self.words))
        if self.recent[slot] == len(self.words):
            self.words.append(known)
        return self.recent[slot]


cdef class Cells:
    """The cells of one relation so far. Its values are numbers if it has no `levels`."""

    cdef readonly tuple domains  # (argument): Numbering
    cdef readonly Numbering levels
    cdef readonly array.array keys  # (cell, argument)
    cdef readonly array.array values  # (cell): the number, or the number of the level's word

    def __init__(self, tuple domains, Numbering levels):
        self.domains = domains
        self.levels = levels
        self.keys = array.array("i")
        self.values = array.array("d" if levels is None else "i")


cdef struct Line:
    const char* word
    Py_ssize_t size  # of the word
    const char* rest  # NULL after the last word
    const char* end
    bint commas


cdef inline bint is_space(char letter) noexcept:
    return letter == c" " or letter == c"\t"


cdef inline bint advance(Line* line) noexcept:
    """Move to the next word. False if there is none, or it is empty."""
    cdef const char* at = line.rest
    line.size = 0
    if at == NULL:
        return False
    while at < line.end and is_space(at[0]):
        at += 1
    line.word = at
    while at < line.end and not (at[0] == c"," if line.commas else is_space(at[0])):
        at += 1
    line.rest = at + 1 if at < line.end else NULL
    while at > line.word and is_space((at - 1)[0]):
        at -= 1
    line.size = at - line.word
    return line.size > 0


cdef inline int append(array.array target, int32_t number) except -1:
    return array.extend_buffer(target, <char*>&number, 1)


cdef bint take(Line line, Numbering names, list relations) except -1:
    """Add a line's cell to its relation. False if the line is malformed."""
    advance(&line)
    cdef Line value = line
    if not advance(&line) or not value.size:
        return False
    cdef int32_t relation = names.number(line.word, line.size)
    if relation >= len(relations):
        return False
    cdef Cells cells = relations[relation]
    cdef Numbering domain
    cdef double number
    for domain in cells.domains:
        if not advance(&line):
            return False
        append(cells.keys, domain.number(line.word, line.size))
    if cells.levels is not None:
        append(cells.values, cells.levels.number(value.word, value.size))
    else:
        try:
            number = float(value.word[:value.size])
        except ValueError:
            return False
        array.extend_buffer(cells.values, <char*>&number, 1)
    return not advance(&line) and line.rest == NULL


def scan(bytes text, bint commas, Numbering names, list relations):
    """Take in whole lines. Give False at the first that is malformed.

    `names` numbers the `relations`, which are Cells. Blank lines and # comments are passed over.
    """
    cdef const char* at = text
    cdef const char* stop = at + len(text)
    cdef const char* end
    while at < stop:
        end = <const char*>memchr(at, c"\n", stop - at)
        if end == NULL:
            end = stop
        while at < end and is_space(at[0]):
            at += 1
        if at < end and at[0] != c"#" and not take(Line(at, 0, at, end, commas), names, relations):
            return False
        at = end + 1
    return True
