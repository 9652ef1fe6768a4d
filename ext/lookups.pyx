"""Looking up cells, and their blocks in every sample."""

from libc.stdint cimport int32_t, uint16_t

import numpy as np


def find_cells(
    const int32_t[:, ::1] listed,  # (argument, cell), sorted
    const int32_t[::1] starts,  # (entity + 1): the cells that have it as their first argument
    const int32_t[:, ::1] keys,  # (argument, row)
):
    """The position of each row's cell among the listed ones, or -1."""
    result = np.full(keys.shape[1], -1, np.int32)
    cdef int32_t[::1] positions = result
    cdef Py_ssize_t row, argument, low, high, last = keys.shape[0] - 1
    with nogil:
        for row in range(keys.shape[1]):
            if keys[0, row] < 0:
                continue
            low, high = starts[keys[0, row]], starts[keys[0, row] + 1]
            for argument in range(1, last + 1):
                if low < high:
                    low = _first(&listed[argument, 0], low, high, keys[argument, row])
                if low < high and argument < last:
                    high = _first(&listed[argument, 0], low, high, keys[argument, row] + 1)
            if low < high and listed[last, low] == keys[last, row]:
                positions[row] = low
    return result


cdef inline Py_ssize_t _first(
    const int32_t* column, Py_ssize_t low, Py_ssize_t high, int32_t least
) noexcept nogil:
    """The first place with at least this key, by a search without branches."""
    cdef Py_ssize_t count = high - low, half
    while count > 1:
        half = count >> 1
        low += half * (column[low + half - 1] < least)
        count -= half
    return low + (column[low] < least)


def gather(
    const uint16_t[:, ::1] clusters,  # (entity, sample)
    const int32_t[:, ::1] entities,  # (argument, row)
    const int32_t[:, ::1] strides,  # (argument, sample): of the block numbers
    const int32_t[::1] starts,  # (sample): its first block in the table
    const double[:, ::1] table,  # (block, total + 1): totals, then the weight to give them
    const double[::1] stored,  # (row): the cell's own level, or NaN
):
    """Sum each row's totals over the samples.

    For a stored cell the totals are counts with their priors. Its own count is taken off, and the
    sample is weighted by one over the probability that its level then has.
    """
    cdef Py_ssize_t samples = starts.shape[0], width = table.shape[1] - 1, row, s, a, at
    result = np.empty((entities.shape[1], width))
    cdef double[:, ::1] totals = result
    cdef int32_t[::1] blocks = np.empty(samples, np.int32)
    cdef double[::1] weights = np.empty(samples)
    cdef const double* entries = &table[0, 0]
    cdef const uint16_t* own
    cdef const int32_t* stride
    cdef double total
    with nogil:
        for row in range(entities.shape[1]):
            for s in range(samples):
                blocks[s] = starts[s]
            for a in range(entities.shape[0]):
                own, stride = &clusters[entities[a, row], 0], &strides[a, 0]
                for s in range(samples):
                    blocks[s] += own[s] * stride[s]
            at = <Py_ssize_t>stored[row] if stored[row] >= 0 else width
            for s in range(samples):
                blocks[s] *= width + 1
                weights[s] = entries[blocks[s] + at]
            if at < width:
                for s in range(samples):
                    weights[s] = 1 / (weights[s] - 1)
            for a in range(width):
                if a == at:
                    totals[row, a] = samples
                    continue
                total = 0
                for s in range(samples):
                    total += weights[s] * entries[blocks[s] + a]
                totals[row, a] = total
    return result
