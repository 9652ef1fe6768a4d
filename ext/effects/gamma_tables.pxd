from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context


# Counts ~ Poisson(exposure * g), where g ~ Gamma(a, a) and a = strength * spreads[level].
cdef struct Tally:
    int codes
    int width
    bint scaled  # whether a code's exposures may be scaled at will, as those of levels may
    const double* spreads  # (level)
    double* counts  # (code, level)
    double* exposures  # (code, level)


cdef double LEAST_STRENGTH

cdef bint restrength(
    Context context, Tally* tally, double old, double new, double log_ratio, double* scales
) except -1 nogil
