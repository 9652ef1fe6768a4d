from libcpp.vector cimport vector

from hirmdb._ext.odds cimport Odds
from hirmdb._ext.partition cimport Frame
from hirmdb._ext.relation cimport Relation


cdef class OddsColumn(Relation):
    cdef readonly Odds odds  # None if it only drives others
    cdef readonly object levels  # (entity), with the missing ones imputed; None unless it drives
    cdef object _missing
    cdef int* level_of
    cdef const unsigned char* missing  # (entity)
    cdef tuple plain_terms, swayed_terms
    cdef bint swayed  # whether any edge into it is on
    cdef readonly vector[double] exposures  # (cell): the exponential variable, while it is swayed
    cdef double log_fit

    cdef int move_effects(self, Frame frame) except -1 nogil
    cdef int expose(self) except -1 nogil
