cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from hirmdb._ext.evidence cimport Entity
from hirmdb._ext.moments cimport Moments


@cython.final
cdef class RealTables:
    cdef object arrays  # keeps what the pointers point to
    cdef readonly int count
    cdef int clusters, width, factors
    cdef int entries  # in the state of a cluster's factors: the mean, then half the covariance
    cdef const int32_t* columns  # (real): its place in the evidence
    cdef const int32_t* relations  # (column of the evidence)
    cdef const int64_t* starts  # (column of the evidence): its first cell
    cdef const double* intervals  # (cell, 2): the lowest score that it can have, and the width
    cdef const double* hyperparameters  # (relation, 4)
    cdef const float* stored_factors  # (entity, factor)
    cdef uint64_t tie_seed
    cdef float* loadings  # (real, factor)
    cdef double* statistics  # (real, cluster, 3): the residuals' number, sum and sum of squares
    cdef float* normals  # (real, 2, cluster): the predictive's location and variance
    cdef void** sways  # (real): its Shifts, or NULL

    cdef double at_home(self, int real, const Entity* entity, float* normal) noexcept nogil
    cdef double _residual(self, int real, int key, int64_t position) noexcept nogil
    cdef void _set_normal(
        self, int real, const double* statistics, float* normal, int step
    ) noexcept nogil
    cdef void _normals_for(self, int real, const Entity* entity, float* normals) noexcept nogil
    cdef void score(
        self, const Entity* entity, const float* shifts, float* state, float* spare,
        float* score,
    ) noexcept nogil
    cdef void predict(
        self, int real, const Entity* entity, const float* state, const double* shift,
        const Moments* moments, const int32_t* clusters, const double* shares, int count,
        double scale, float* spare, double* totals,
    ) noexcept nogil
