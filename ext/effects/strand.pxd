cimport cython
from libcpp.vector cimport vector

from hirmdb._ext.cells cimport Cells
from hirmdb._ext.context cimport Context
from hirmdb._ext.link_traits cimport LinkTraits
from hirmdb._ext.partition cimport Frame
from hirmdb._ext.relation cimport Relation

cdef enum:
    NO_CUE = 2  # in place of a cell's cue


@cython.final
cdef class Strand:
    cdef Context context
    cdef Cells cells
    cdef LinkTraits traits  # or None
    cdef bint guided  # whether any cell has a cue, or is one
    cdef object arrays
    cdef unsigned char* values  # (cell)
    cdef unsigned char* cues  # (cell)
    cdef double* says  # (cell): what its block says, as the relation's terms read it
    cdef double* gates  # (cue, way)
    cdef double gate_prior
    # For the length of a move.
    cdef vector[double] blocks  # (block): its probability, or -1 until that is needed
    cdef vector[double] chances  # (cell): that its block or a spark makes it true
    cdef vector[float] bases, rates  # (cell): its block's probability, and its rate of sparks
    cdef vector[unsigned char] shut  # (cell): whether its gate decided it
    cdef vector[vector[double]] free  # (2 * cue + value)(...): the chances of those cells' values

    cdef int draw_chances(self, Relation relation, Frame frame) except -1 nogil
    cdef int move_gates(self, int rounds) except -1 nogil
    cdef double log_gate(self, int cue, const double* gate) noexcept nogil
    cdef int explain(self) except -1 nogil
