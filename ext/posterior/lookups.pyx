"""Looking up cells, and their blocks in every sample."""

from libc.stdint cimport int32_t, uint16_t
from libc.string cimport memcpy

from hirmdb._ext.buffers cimport address
from hirmdb._ext.moments cimport Moments, add_normal, moments_of
from hirmdb._ext.vector cimport floats, kernel

import numpy as np

cdef extern from *:
    ctypedef int32_t* ints "int32_t* __restrict"

cdef enum:
    TILE = 64  # rows that are worked on together


def find_cells(
    const int32_t[:, ::1] listed,  # (argument, cell), sorted
    const int32_t[::1] starts,  # (entity + 1): the cells that have it as their first argument
    const int32_t[:, ::1] keys,  # (argument, row)
):
    """The position of each row's cell among the listed ones, or -1."""
    cdef Py_ssize_t rows = keys.shape[1], last = keys.shape[0] - 1, row, argument
    bounds = np.zeros((4, rows + 1), np.int32)
    cdef int32_t[::1] lows = bounds[0], highs = bounds[1], ends = bounds[2], spare = bounds[3]
    cdef const int32_t* column
    with nogil:
        for row in range(rows):
            if keys[0, row] >= 0:
                lows[row], highs[row] = starts[keys[0, row]], starts[keys[0, row] + 1]
        for argument in range(1, last + 1 if rows and listed.shape[1] else 0):
            column = &listed[argument, 0]
            _advance(column, &keys[argument, 0], 0, rows, &lows[0], &highs[0], &spare[0])
            if argument < last:
                memcpy(&ends[0], &lows[0], rows * sizeof(int32_t))
                _advance(column, &keys[argument, 0], 1, rows, &ends[0], &highs[0], &spare[0])
                memcpy(&highs[0], &ends[0], rows * sizeof(int32_t))
        for row in range(rows):
            if lows[row] == highs[row] or listed[last, lows[row]] != keys[last, row]:
                lows[row] = -1
    return bounds[0, :rows]


cdef void _advance(
    const int32_t* column, const int32_t* keys, int beyond, Py_ssize_t rows, int32_t* lows,
    const int32_t* highs, int32_t* counts,
) noexcept nogil:
    """Move each row's `low` up to the first place that has at least its key plus `beyond`.

    All rows bisect in step and without branches, so that their reads from memory overlap.
    """
    cdef Py_ssize_t row
    cdef int32_t half, most = 0, below
    for row in range(rows):
        counts[row] = highs[row] - lows[row]
        most = max(most, counts[row])
    while most:
        most >>= 1
        for row in range(rows):
            half = counts[row] >> 1
            below = column[(lows[row] + half) * (counts[row] > 0)] < keys[row] + beyond
            lows[row] += below * (counts[row] - half)
            counts[row] = half


def gather(
    const uint16_t[:, ::1] clusters,  # (entity, sample)
    const int32_t[:, ::1] entities,  # (argument, row)
    const int32_t[:, ::1] strides,  # (argument, sample): how far a cluster moves in the table
    const int32_t[::1] starts,  # (sample): its first place in the table
    const double[::1] table,  # for each block, `width` totals and then their weights
    int width,
    const double[::1] stored,  # (row): the cell's own level, or NaN
):
    """Sum each row's totals over the samples.

    The first weight is for a cell that is not stored. The next ones are for a cell stored with
    each level, and turn that level's total into 1.
    """
    cdef Py_ssize_t samples = starts.shape[0], rows = entities.shape[1], tile, first, count, i, a
    result = np.empty((rows, width))
    cdef double[:, ::1] totals = result
    cdef int32_t[:, ::1] places = np.empty((TILE, samples), np.int32)
    cdef int own
    with nogil:
        for tile in range((rows + TILE - 1) // TILE):
            first = tile * TILE
            count = min(rows - first, TILE)
            for i in range(count):
                memcpy(&places[i, 0], &starts[0], samples * sizeof(int32_t))
            for a in range(entities.shape[0]):
                _move(
                    &clusters[0, 0], &entities[a, first], count, &strides[a, 0], samples,
                    &places[0, 0],
                )
            for i in range(count):
                own = <int>stored[first + i] if stored[first + i] >= 0 else -1
                for a in range(width):
                    totals[first + i, a] = samples if a == own else _dot(
                        &table[a], &table[width + 1 + own], &places[i, 0], samples
                    )
    return result


def gather_numbers(
    const uint16_t[:, ::1] clusters,  # these four are as for `gather`
    const int32_t[:, ::1] entities,
    const int32_t[:, ::1] strides,
    const int32_t[::1] starts,
    const double[::1] table,  # for each block, the three numbers that `add_normal` takes
    const int32_t[:, ::1] keys,  # (argument, row)
    const float[:, :, ::1] first,  # (entity, trait, sample)
    const float[:, :, ::1] second,
    moments,
):
    """Each row's mean and mean square over the samples, for a relation with traits."""
    cdef Moments known = moments_of(moments, <double*>address(moments.table, "float64"))
    cdef Py_ssize_t samples = starts.shape[0], row, a, s
    result = np.zeros((entities.shape[1], 2))
    cdef double[:, ::1] totals = result
    cdef int32_t[::1] places = np.empty(samples, np.int32)
    cdef float[::1] shifts = np.empty(samples, np.float32)
    cdef const double* block
    cdef double sums[2]
    with nogil:
        for row in range(entities.shape[1]):
            memcpy(&places[0], &starts[0], samples * sizeof(int32_t))
            for a in range(2):
                _move(&clusters[0, 0], &entities[a, row], 1, &strides[a, 0], samples, &places[0])
            _shift(
                &first[keys[0, row], 0, 0], &second[keys[1, row], 0, 0], first.shape[1], samples,
                &shifts[0],
            )
            sums[0] = sums[1] = 0
            for s in range(samples):
                block = &table[places[s]]
                add_normal(&known, block[0] + shifts[s], block[1], block[2], 1, sums)
            totals[row, 0], totals[row, 1] = sums[0] / samples, sums[1] / samples
    return result


cdef kernel _shift(
    const float* first, const float* second, int traits, int samples, floats shifts
) noexcept nogil:
    cdef int trait, s
    for s in range(samples):
        shifts[s] = first[s] + second[s]
    for trait in range(1, traits):
        for s in range(samples):
            shifts[s] += first[trait * samples + s] * second[trait * samples + s]


cdef kernel _move(
    const uint16_t* clusters, const int32_t* entities, int count, const int32_t* strides,
    int samples, ints places,
) noexcept nogil:
    """A short loop, so that the processor waits for many entities' clusters at once."""
    cdef int i, s
    cdef const uint16_t* own
    for i in range(count):
        own = clusters + <Py_ssize_t>entities[i] * samples
        for s in range(samples):
            places[i * samples + s] += own[s] * strides[s]


cdef inline double _dot(
    const double* first, const double* second, const int32_t* places, Py_ssize_t count
) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef Py_ssize_t pair
    for pair in range(count >> 1):
        even += first[places[2 * pair]] * second[places[2 * pair]]
        odd += first[places[2 * pair + 1]] * second[places[2 * pair + 1]]
    if count & 1:
        even += first[places[count - 1]] * second[places[count - 1]]
    return even + odd
