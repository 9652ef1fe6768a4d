"""Cuts delimited text into fields, and remembers where each one stood.

CSV libraries want rows of one length and give no positions. Titles, footers and ragged rows need
the first, and filling a file's gaps while leaving its other bytes alone needs the second.
"""

from libc.stdint cimport int64_t, uint8_t

import numpy as np

cdef enum:
    NUL = 0
    TAB = 9
    LF = 10
    CR = 13
    SPACE = 32
    QUOTE = 34


cdef struct Text:
    const uint8_t* data
    int64_t size
    uint8_t separator


cdef inline bint is_padding(uint8_t byte) noexcept nogil:
    return byte == SPACE or byte == NUL or TAB <= byte <= CR


cdef inline bint ends_field(Text text, int64_t at) noexcept nogil:
    if at == text.size:
        return True
    return text.data[at] == text.separator or text.data[at] == LF or text.data[at] == CR


cdef inline int64_t skip_padding(Text text, int64_t at) noexcept nogil:
    while not ends_field(text, at) and is_padding(text.data[at]):
        at += 1
    return at


cdef inline int64_t closing_quote(Text text, int64_t opening) noexcept nogil:
    """The next quote that is not doubled, or the end of the text."""
    cdef int64_t at = opening + 1
    while at < text.size:
        if text.data[at] == QUOTE:
            if at + 1 == text.size or text.data[at + 1] != QUOTE:
                break
            at += 1
        at += 1
    return at


cdef inline int64_t copy_trimmed(
    const uint8_t* data, int64_t first, int64_t last, bint quoted, uint8_t* target
) noexcept nogil:
    """Copy data[first:last] without its padding or doubled quotes, and count the bytes."""
    cdef int64_t count = 0
    while first < last and is_padding(data[first]):
        first += 1
    while first < last and is_padding(data[last - 1]):
        last -= 1
    while first < last:
        target[count] = data[first]
        count += 1
        first += 2 if quoted and data[first] == QUOTE else 1
    return count


def split(bytes data, uint8_t separator):
    """Give (contents, offsets, ends, rows, positions, unclosed); see fields.pyi."""
    cdef Text text = Text(data, len(data), separator)
    cdef int64_t at, most_rows = 1, most_fields = 1
    for at in range(text.size):
        most_rows += text.data[at] == LF or text.data[at] == CR
        most_fields += ends_field(text, at)

    arrays = [np.empty(text.size + 1, np.uint8)] + [
        np.zeros(size + 1, np.int64) for size in (most_fields, most_fields, most_rows, most_rows)
    ]
    cdef uint8_t[::1] contents = arrays[0]
    cdef int64_t[::1] offsets = arrays[1], ends = arrays[2]
    cdef int64_t[::1] rows = arrays[3], positions = arrays[4]
    cdef int64_t field = 0, row = 0, unclosed = -1, first, last
    cdef bint quoted

    at = 0
    with nogil:
        while at < text.size or field > rows[row]:
            first = at = skip_padding(text, at)
            quoted = at < text.size and text.data[at] == QUOTE
            if quoted:
                last = closing_quote(text, at)
                if last == text.size and unclosed < 0:
                    unclosed = at
                # In "Weird Al" Yankovic the quotes are part of the value.
                quoted = last < text.size and ends_field(text, skip_padding(text, last + 1))
            if quoted:
                first, at = first + 1, last
            while not ends_field(text, at):
                at += 1
            offsets[field + 1] = offsets[field] + copy_trimmed(
                text.data, first, last if quoted else at, quoted, &contents[offsets[field]]
            )
            ends[field] = at
            field += 1
            if at == text.size or text.data[at] != separator:
                at += at + 1 < text.size and text.data[at] == CR and text.data[at + 1] == LF
                row += 1
                rows[row], positions[row] = field, at + 1
            at += 1

    sizes = offsets[field], field + 1, field, row + 1, row
    return (*[array[:size] for array, size in zip(arrays, sizes)], unclosed)
