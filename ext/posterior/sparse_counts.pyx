"""Sums over the rows of a sparse table of counts."""

from libc.stdint cimport int32_t, int64_t

from hirmdb._ext.buffers cimport address


def add_counts(rows, blocks, weights, starts, levels, counts, totals):
    """For each component, add its weight times its block's counts to its row of `totals`.

    The levels and counts of block b are at starts[b] up to starts[b + 1].
    """
    cdef const int32_t* row = <int32_t*>address(rows, "int32")
    cdef const int32_t* block = <int32_t*>address(blocks, "int32")
    cdef const double* weight = <double*>address(weights, "float64")
    cdef const int64_t* start = <int64_t*>address(starts, "int64")
    cdef const int32_t* level = <int32_t*>address(levels, "int32")
    cdef const float* count = <float*>address(counts, "float32")
    cdef double* table = <double*>address(totals, "float64")
    cdef int64_t component, at, components = len(rows), width = totals.shape[1]
    cdef double* out
    cdef double scale
    with nogil:
        for component in range(components):
            out, scale = table + row[component] * width, weight[component]
            for at in range(start[block[component]], start[block[component] + 1]):
                out[level[at]] += scale * count[at]
