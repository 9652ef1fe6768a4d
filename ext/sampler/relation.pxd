from hirmdb._ext.cells cimport Cells
from hirmdb._ext.context cimport Context
from hirmdb._ext.likelihood cimport Likelihood
from hirmdb._ext.partition cimport Frame


cdef class Relation:
    cdef Context context
    cdef readonly int number
    cdef readonly Cells cells
    cdef readonly Likelihood likelihood
    cdef readonly tuple domains
    cdef readonly tuple terms  # the types of term that serve it: in a sweep, and fully collapsed
    cdef readonly bint loaded  # whether it reads its domain's factors
    cdef readonly bint collapsible  # whether the collapsed term is exact
    cdef public object sway  # the effects that may reach it, or None
    cdef public bint pinned  # whether an effect holds it in its subsystem
    cdef bint varying  # whether its `values` change from sweep to sweep
    cdef object _values
    cdef const double* values  # (cell): what the likelihood observes

    cdef int tally(self, Frame frame) except -1 nogil
    cdef int occupied(self, Frame frame) except -1 nogil
    cdef double log_likelihood(self, Frame frame) except? -1 nogil
    cdef double update(self, Frame frame) except? -1 nogil
    cdef double propose(self, Frame frame, bint current) except? -1 nogil
    cdef double weigh(self, Frame frame, bint current) except? -1 nogil
    cdef int shortlist(self) except -1 nogil
    cdef int adopt(self, Frame frame) except -1 nogil
