from hirmdb._ext.context cimport Context
from hirmdb._ext.partition cimport Frame

cdef enum:
    KEEP, DRAW_ANEW, RECALL  # what `amend` does with the entity's auxiliary variables


cdef class Term:
    cdef Context context
    cdef readonly list relations
    cdef Frame frame
    cdef bint amends  # whether `score` is only a proposal

    cdef int load(self) except -1 nogil
    cdef void begin(self) noexcept nogil
    cdef void open(self, int domain, int slot) noexcept nogil
    cdef int lift(self, int domain, int entity, int own) except -1 nogil
    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil
    cdef double amend(self, int slot, int how) noexcept nogil
    cdef void place(self, int entity, int own, int slot) noexcept nogil
