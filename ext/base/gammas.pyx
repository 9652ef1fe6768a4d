"""The log gamma function over arrays, several times as fast as a scalar library's."""

from hirmdb._ext.buffers cimport address
from hirmdb._ext.vector cimport doubles, kernel, log, rising, stirling

import numpy as np


def log_rising(start, count):
    """log Gamma(start + count) - log Gamma(start). `count` broadcasts to the shape of `start`."""
    start = np.ascontiguousarray(start, np.float64)
    result = np.add(start, count, out=np.empty(start.shape))
    cdef double* ends = <double*>address(result, "float64")
    cdef double* starts = <double*>address(start, "float64")
    cdef Py_ssize_t size = result.size
    with nogil:
        _differences(ends, starts, size)
    return result


cdef kernel _differences(doubles ends, doubles starts, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(size):
        ends[at] = (
            stirling(ends[at]) - stirling(starts[at]) + log(rising(starts[at]) / rising(ends[at]))
        )
