from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.gamma_tables cimport Tally
from hirmdb._ext.sway cimport Edge, Sway

cdef enum:
    MOST_LEVELS = 64


cdef struct Held:  # what the cells put into one entry of a table of effects g ~ Gamma(a, a)
    float shape  # a, plus their count
    float expected  # a g, plus their expected count


cdef class Odds(Sway):
    cdef readonly bint counted  # whether the values are counts, and not levels
    cdef vector[double] bases  # (level): its share; or the mean of a count
    cdef vector[double] spreads  # (level): its part of a strength
    cdef Edge rates  # the clusters, as one more edge
    cdef vector[float] rate_table
    cdef vector[double] means  # (cell, level): the expected counts, while tables are worked on
    cdef vector[double] counts, exposures, ratios  # (code, level): scratch
    cdef Tally tallied  # points to the counts and exposures
    cdef vector[vector[Held]] held  # (edge, then the clusters)(code, level): what `settle` found

    cdef void weights(self, int entity, double* out) noexcept nogil
    cdef int cluster(self, const int* clusters, int count, double strength) except -1 nogil
    cdef int expect(self, const double* exposures) except -1 nogil
    cdef int tally(self, const Edge* edge, bint applied) except -1 nogil
    cdef void apply(self, const Edge* edge, bint normalise) noexcept nogil
    cdef int draw(
        self, Context context, Edge* edge, const double* scales, bint applied
    ) except -1 nogil
    cdef int move(self, Context context, Edge* edge) except -1 nogil
    cdef void release(self) noexcept nogil
    cdef int settle_tables(self) except -1 nogil


cdef void add_log_shares(
    const float* rates, int stride, const float* odds, int levels, int level, int width,
    float* score,
) noexcept nogil
