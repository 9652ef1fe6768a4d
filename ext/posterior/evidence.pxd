cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from hirmdb._ext.moments cimport Moments


# One row of a batch. Column c of each array is at [c * stride].
ctypedef struct Entity:
    int key  # -1 if new
    int home  # its stored cluster, or -1
    int64_t stride
    const int16_t* known  # (column of levels): 0 if missing, else level + 1
    const int16_t* stored  # the same, as the samples saw it
    const float* scores  # (REAL column): NaN if missing
    const float* noises  # the variances of those scores
    const int32_t* positions  # (REAL column): of the stored cell in its relation, or -1


@cython.final
cdef class Evidence:
    cdef object arrays
    cdef const int32_t* keys
    cdef Entity first


@cython.final
cdef class Targets:
    cdef object arrays
    cdef int levels, columns
    cdef int64_t rows
    cdef const uint8_t* wanted  # (column, row)
    cdef double** totals  # (column): (row, width), or NULL if no cell is wanted
    cdef int* widths  # (column)
    cdef Moments* moments  # (column)
