from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from hirmdb._ext.network cimport Network

cdef enum:
    ORIGIN = 1  # in a guess, after the cluster: the guess of `informed` that it grew from


cdef struct Guesses:
    vector[int] units  # (guess, place)
    vector[double] weights  # they add up to 1


cdef class Beam(Network):
    cdef int most  # guesses that are extended at a time
    cdef uint64_t seed, state
    cdef bint brief  # whether only the total is wanted, and no guesses
    cdef bint drawn  # whether `informed` is one complete guess, with its factors
    cdef Guesses informed, extended, spare
    cdef vector[bint] needed  # (node)
    cdef vector[bint] telling  # (node): open, and with an observed cell below it
    cdef int last  # the last such node, or -1
    cdef vector[double] marginal  # (unit): of that node
    cdef vector[double] buffer, tops, states
    cdef vector[int] picked
    cdef vector[double] shares, components  # what `spell` found: (component) and (component, 2)

    cdef double uniform(self) noexcept nogil
    cdef int prune(self, double* weights, int count, int most) except -1 nogil
    cdef int thin(self, Guesses* guesses, int most) except -1 nogil
    cdef double extend(self, Guesses* guesses, int driver, int most) except? -1 nogil
    cdef int tell(self) noexcept nogil
    cdef int branch(self, int level, const float* weights, double top) except -1 nogil
    cdef double gather(self, float* weights) except? -1 nogil
    cdef int settle(self, float* weights) except -1 nogil
    cdef double search(self, float* weights, double total, double cutoff) except? -1 nogil
    cdef int draw(self, float* weights) except -1 nogil
    cdef bint is_plain(self, int n) noexcept nogil
    cdef Guesses* reach(self, int n) except NULL nogil
    cdef int add_levels_of(self, int n, double scale, double* totals) except -1 nogil
    cdef const double* factors_of(self, int origin) except NULL nogil
    cdef int spell(self, int n) except -1 nogil
