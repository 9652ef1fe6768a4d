cimport cython
from libc.stdint cimport int32_t

from hirmdb._ext.evidence cimport Entity


@cython.final
cdef class LevelTables:
    cdef object arrays  # keeps what the pointers point to
    cdef readonly int count, slots
    cdef int clusters, width
    cdef const int32_t* columns  # (column): its place in the evidence
    cdef int32_t* firsts  # (column + 1): its first slot, the one for "missing"
    cdef int32_t* usual  # (column): its commonest slot, counted from the first
    cdef double* prior  # (slot): its prior count; in the first, the column's total
    cdef float* counts  # (slot, cluster): in the first, the column's total
    cdef float* odds  # (slot, cluster): log probability, less that of the usual slot
    cdef float* base  # (cluster): the score of an entity that is in every usual slot

    cdef void _tabulate(self, int column, const float* sizes, double* base) noexcept nogil
    cdef void score(self, const Entity* entity, int* spare, float* score) noexcept nogil
    cdef void predict(
        self, int column, const Entity* entity, const float* weights, double scale, float* spare,
        double* totals,
    ) noexcept nogil
