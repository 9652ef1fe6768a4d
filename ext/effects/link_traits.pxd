cimport cython
from libcpp.vector cimport vector

from hirmdb._ext.cells cimport Cells
from hirmdb._ext.context cimport Context

cdef enum:
    MOST_TRAITS = 12


@cython.final
cdef class LinkTraits:
    cdef Context context
    cdef Cells cells
    cdef int width
    cdef bint repeated  # both arguments have one domain
    cdef double shapes[MOST_TRAITS]
    cdef double weight_shape, weight_rate
    cdef object arrays
    cdef float* own[2]  # (argument)(entity, trait); one array for both if symmetric
    cdef double* weights  # (trait)
    cdef vector[vector[int]] sparks  # (argument)(entity, trait): how many there were

    cdef inline double rate(self, int cell) noexcept nogil:
        cdef size_t first = self.cells.keys[0][cell], second = self.cells.keys[1][cell]
        cdef double total = 0
        cdef int k
        for k in range(0 if self.repeated and first == second else self.width):
            total += (
                self.weights[k] * self.own[0][first * self.width + k]
                * self.own[1][second * self.width + k]
            )
        return total

    cdef void spark(self, int cell, double rate, double time) noexcept nogil
    cdef int move(self, const unsigned char* shut) except -1 nogil
    cdef int visit(
        self, int side, const unsigned char* shut, bint draw, double* totals
    ) except -1 nogil
    cdef void expose(
        self, int side, int entity, const unsigned char* shut, double* out
    ) noexcept nogil
