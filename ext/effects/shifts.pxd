from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.sway cimport Edge, Sway


cdef struct Sums:  # over some cells or units, each with a precision w, a size x and a residual r
    double wx
    double wxx
    double wxr


cdef class Shifts(Sway):
    cdef vector[double] precisions, residuals  # (cell): for `move` and `tally`, which use them up
    cdef vector[vector[Sums]] sums  # (edge)(code): what `tally` found

    cdef double shift(self, int entity) noexcept nogil
    cdef int tally(self) except -1 nogil
    cdef double move(self, Context context, double centre, double spread) except? -1 nogil
    cdef double move_driver(
        self, Context context, Edge* first, Edge* last, double centre, double spread
    ) except? -1 nogil
