from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context


# One subsystem's clusters of one domain. A cluster lives in a slot, and a slot may be empty.
cdef struct Clusters:
    int entities
    int placed  # how many entities have a cluster
    int slots  # those in use are below this
    int capacity  # how many slots the terms have room for
    int limit  # the most that there may ever be
    int spare  # the empty slot that stands for a fresh cluster, or -1
    double concentration
    int* of  # (entity): its slot, or -1 while it has none; its cells then count for nothing
    int* sizes  # (slot)
    uint64_t* tags  # (slot): names the cluster, wherever it is moved to
    float* factors  # (entity, factor), or NULL

ctypedef Clusters** Frame  # (domain): a subsystem's partitions; NULL where it has none


cdef class Partition:
    cdef Clusters state
    cdef Context context
    cdef int domain
    cdef vector[int] _of, _sizes
    cdef vector[uint64_t] _tags
    cdef vector[float] _factors

    cdef void clear(self) noexcept nogil
    cdef void draw(self) noexcept nogil
    cdef int need_factors(self) except -1 nogil
    cdef void drop_factors(self) noexcept nogil
    cdef int compact(self) except -1 nogil
    cdef double update(self) noexcept nogil
    cdef double log_prior(self) noexcept nogil
