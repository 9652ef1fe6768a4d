from libcpp.vector cimport vector

from hirmdb._ext.evidence cimport Entity
from hirmdb._ext.real_tables cimport RealTables
from hirmdb._ext.web cimport Node, Web


# Where a node's cells and effects come from.
cdef struct Source:
    int column  # of the evidence, or -1 for the entity itself
    int real  # its place in the RealTables, if it is a number
    void* sway  # or NULL
    int edges  # the first of its `wires`
    const int* stored  # (entity): its unit as the sample has it, if it is a driver; else NULL
    int none  # the unit of a stored entity that has no cell, if it is given; else -1
    const float* totals  # (cluster): of the rates and the prior, for levels that nothing sways
    const double* leans  # (row, unit): factors on the odds of a driver that is not imputed
    bint forced  # to be open
    int unit  # of the entity in hand, or -1


# An edge of some node's sway.
cdef struct Wire:
    int driver  # its node
    int tie  # the one that it is part of, or -1 if its codes and sizes are given by row
    const int* codes  # (row), or NULL
    const float* sizes  # (row), or NULL
    int home  # the code for which `own` stands in for its table, or -1
    float* own  # (level)
    double variance  # that taking the entity out adds to a number's effect


cdef class Network(Web):
    cdef list arrays  # keeps alive what the pointers point to
    cdef RealTables reals  # or None
    cdef vector[Source] sources  # (node)
    cdef vector[Wire] wires
    cdef vector[bint] whole  # (tie): whether its driver's units are all there
    cdef vector[int] node_of  # (column), or -1
    cdef int clusters, width
    cdef const double* known  # (column, row)
    cdef const double* stored
    cdef Py_ssize_t rows
    cdef int assumed, assumption  # a node, or -1, and the level that it is taken to have
    cdef vector[float] owns, shifts, scratch

    cdef void take(self, const Entity* entity, int row) noexcept nogil
    cdef void leave_odds(self, int n, int key, double value) noexcept nogil
    cdef void leave_number(self, int n, const Entity* entity) noexcept nogil
    cdef void fold(self, int n, int key, int row) noexcept nogil
    cdef void score(self, float* score) noexcept nogil
