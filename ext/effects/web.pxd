from libcpp.vector cimport vector

from hirmdb._ext.context cimport MOST_FACTORS
from hirmdb._ext.sway cimport Edge

cdef enum:
    LEVEL, NUMBER, COUNT  # what a node's cells are
cdef enum:
    UNKNOWN = -1  # in a guess, for a driver that has no unit yet


# A column. In a cluster it has `depth` parameters: for levels their odds; for a number a mean and
# a variance; for a count a mean and a gamma shape, which is 0 if the mean is certain.
cdef struct Node:
    int kind
    int width  # its levels; 1 for a number or a count
    int depth
    const float* rates  # parameter p of cluster k is at [p * per_level + k * per_cluster]
    int per_level
    int per_cluster
    const float* prior  # (level): added to the rates, or NULL
    const float* loadings  # (factor), of a number
    int first, end  # its ties
    int place  # of its unit in a guess, if it is a driver; else -1
    # Of the entity in hand:
    double value  # NaN if missing
    bint open  # whether it is a driver whose unit a guess has to supply
    double* base  # (depth): the odds, or the shift and its variance, from the known drivers
    float* home  # (depth): stands in for the rates in the entity's home


# All that one driver, while it is open, does to one node.
cdef struct Tie:
    int driver, target  # nodes
    const float* table  # (unit, level)
    float mean, variance  # of a number's shift, over the units
    int home  # the unit for which `own` stands in for the table, or -1
    const float* own


cdef struct Seen:  # one observed number
    double residual
    double precision
    const float* loadings


cdef struct Pull:  # what one driver does to one observed number
    const float* shifts  # (unit)
    double precision, residual
    double direction[MOST_FACTORS]  # its loadings, whitened


cdef struct Turned:  # a tie's table, laid out to be read across the units
    size_t start  # in `tables`
    bint ready
    int home  # the unit that has an entity's own row, or -1


cdef class Web:
    cdef vector[Node] nodes  # drivers before what they drive
    cdef vector[Tie] ties  # by target
    cdef vector[vector[int]] leaving  # (node): the ties that it drives
    cdef vector[int] numbers  # the nodes that are numbers
    cdef int factors
    cdef int places  # the length of a guess: a cluster, then a unit per driver
    cdef int home  # the entity's own cluster, where its rates differ; else -1
    cdef vector[double] bases, logs, odds  # room for the nodes, and scratch
    cdef vector[float] homes, totals, tables
    cdef vector[Pull] pulls
    cdef vector[Turned] turned  # (tie)
    cdef vector[Seen] seen  # (node)
    # The factors' precision is L L', and `whitened` is L' times their mean.
    cdef double cholesky[MOST_FACTORS][MOST_FACTORS]
    cdef double whitened[MOST_FACTORS]
    cdef double inverses[MOST_FACTORS]  # of the diagonal of L

    cdef int finish(self) except -1 nogil
    cdef void parameters(
        self, const Node* node, const int* guess, int but, double* out
    ) noexcept nogil
    cdef double log_numbers(self, const int* guess, int but) noexcept nogil
    cdef void whiten(self, const float* loadings, double* out) noexcept nogil
    cdef double conditional(self, int driver, int* guess, bint relative, double* out) noexcept nogil
    cdef void add_numbers(self, int driver) noexcept nogil
    cdef const float* turn(self, int t) noexcept nogil


cdef inline const float* row_of(const Tie* tie, int unit, int width) noexcept nogil:
    return tie.own if unit == tie.home else tie.table + <size_t>unit * width


cdef double log_count(const double* parameters, double scale, double count) noexcept nogil
