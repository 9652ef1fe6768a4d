from libcpp.vector cimport vector

from hirmdb._ext.context cimport MOST_FACTORS
from hirmdb._ext.partition cimport Frame
from hirmdb._ext.relation cimport Relation


cdef class NumberColumn(Relation):
    cdef int factors
    cdef double spread  # the prior standard deviation of each loading
    cdef double weights[MOST_FACTORS]  # the loadings
    cdef double trial[MOST_FACTORS]
    cdef double chosen[MOST_FACTORS]
    cdef const double* scores  # (cell)
    cdef vector[double] residuals  # (cell): the score less the factors' part; `values` points here
    cdef vector[double] precisions, sums  # scratch, by slot

    cdef void subtract(self, Frame frame, const double* weights) noexcept nogil
    cdef double regress(self, Frame frame, double* weights, bint draw) except? -1 nogil
