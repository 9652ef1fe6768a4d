from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context

ctypedef const double* Stats  # one block's sufficient statistics; the first counts its cells


cdef class Likelihood:
    cdef int width  # how many statistics a block has
    cdef bint summed  # whether they are just a count and a sum, as the base `observe` keeps them
    cdef int count  # how many hyperparameters
    cdef int centre  # the one that may be negative and has a normal prior, or -1
    cdef int pair  # the first of two that are best moved together, or -1
    cdef double hyper[4]
    cdef double least  # the first one is never below this, if it is positive
    cdef double prior_shape[4]  # of each one's gamma prior; unused for the centre
    cdef double prior_mean[4]  # for the centre, its prior's standard deviation about zero
    cdef vector[double] gathered, marginals  # scratch

    cdef void observe(self, double* stats, double value) noexcept nogil
    cdef int log_marginals(self, Stats blocks, int n, double* out) except -1 nogil
    cdef int prepare(self, double cells) except -1 nogil
    cdef int gains(self, Stats* blocks, Stats* added, int n, double* out) except -1 nogil
    cdef double pseudocount(self, int level) noexcept nogil
    cdef double log_total(self, Stats blocks, int n) except? -1 nogil
    cdef double update(self, Context context, Stats blocks, int n) except? -1 nogil
    cdef double log_prior(self) noexcept nogil

    cdef inline void add(self, double* stats, double value) noexcept nogil:
        """As `observe`, without a call where a count and a sum suffice."""
        if self.summed:
            stats[0] += 1
            stats[1] += value
        else:
            self.observe(stats, value)
