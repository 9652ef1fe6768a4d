from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from hirmdb._ext.likelihood cimport Likelihood
from hirmdb._ext.partition cimport Frame

cdef enum:
    MOST_ARGUMENTS = 16


cdef class Cells:
    cdef object arrays  # keeps alive what the pointers below point into
    cdef readonly int arity
    cdef readonly int count
    cdef readonly bint symmetric, closed, diagonal
    cdef int domains[MOST_ARGUMENTS]
    cdef const int* keys[MOST_ARGUMENTS]  # (argument)(cell): the entity
    cdef const double* exposure[MOST_ARGUMENTS]  # (argument)(entity), if closed
    # (domain)(entity + 1) and (domain)(...): entity e is in cells ids[starts[e]:starts[e + 1]].
    # NULL ids count 0, 1, 2, ..., and with NULL starts entity e is in cell e alone.
    cdef vector[const int*] starts, ids

    cdef inline int cell_of(self, int entity) noexcept nogil:
        """The entity's cell in a unary relation, or -1."""
        cdef const int* starts = self.starts[self.domains[0]]
        if starts == NULL:
            return entity
        return starts[entity] if starts[entity + 1] > starts[entity] else -1

    cdef inline int first(self, int domain, int entity) noexcept nogil:
        """Where the entity's cells begin among those that `cell` lists."""
        return entity if self.starts[domain] == NULL else self.starts[domain][entity]

    cdef inline int cell(self, int domain, int at) noexcept nogil:
        return at if self.ids[domain] == NULL else self.ids[domain][at]

    cdef int64_t lay_out(self, const int* extents, int64_t* strides) noexcept nogil
    cdef int tally(
        self, Frame frame, const int* extents, Likelihood likelihood, const double* values,
        vector[double]& stats,
    ) except -1 nogil
    cdef int expose(self, Frame frame, int argument, vector[double]& sums) except -1 nogil
    cdef int count_closed(
        self, Frame frame, const int* extents, int width, vector[double]& stats
    ) except -1 nogil
