from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.partition cimport Clusters
from hirmdb._ext.relation cimport Relation


cdef class Subsystem:
    cdef Context context
    cdef readonly list relations
    cdef readonly dict partitions  # by domain
    cdef vector[void*] members  # the relations
    cdef vector[void*] parts  # (domain): its Partition, or NULL
    cdef vector[Clusters*] frame
    cdef dict built  # terms, by their type and their relations
    cdef list active  # the terms in use
    cdef int mode  # which of each relation's terms those are, or -1 if they are out of date
    cdef vector[void*] terms
    cdef vector[vector[void*]] terms_of  # (domain)
    cdef vector[vector[void*]] amending  # (domain): those of its terms that amend
    cdef public object movers  # of its effects; None whenever its relations have changed
    cdef vector[float] scores  # (slot): of the entity in hand
    cdef vector[int] every_slot  # 0, 1, 2, ...

    cdef int cover(self, Relation relation) except -1 nogil
    cdef int prepare(self, bint collapsed) except -1
    cdef int load(self) except -1 nogil
    cdef int load_terms(self) except -1 nogil
    cdef int open(self, int domain) except -2 nogil
    cdef int lift(self, int domain, int entity) except -2 nogil
    cdef int score(self, int domain, int own, const int* slots, int count) except -1 nogil
    cdef double amend(self, int domain, int slot, int how) noexcept nogil
    cdef void place(self, int domain, int entity, int own, int slot) noexcept nogil
    cdef double update(self) except? -1 nogil


cdef vector[void*] prepared(subsystems, bint collapsed) except *
