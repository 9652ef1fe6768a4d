# distutils: language = c++
"""The term for a unary COUNT relation.

A (count, cluster) table holds each cluster's negative binomial for the small counts, so that a cell
adds one row. A larger count, and the cluster that an entity leaves, are worked out on demand.
"""

from libc.math cimport log1p
from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.likelihood cimport Stats
from hirmdb._ext.partition cimport Clusters
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport add_rows, floats, kernel, lgamma, log, logf, padded

cdef enum:
    MOST_ROWS = 32


cdef kernel log_steps(float shape, float scale, floats out) noexcept nogil:
    """What each further count adds to the log probability, the factorials aside."""
    cdef int count
    for count in range(MOST_ROWS):
        out[count] = logf((shape + count) * scale)


cdef kernel add_row(const float* table, int stride, int row, int width, floats out) noexcept nogil:
    add_rows(table, stride, &row, 1, width, out)


cdef kernel add_gains(Stats beliefs, double value, int slots, floats out) noexcept nogil:
    cdef double shape, rate
    cdef int slot
    for slot in range(slots):
        shape, rate = beliefs[2 * slot], beliefs[2 * slot + 1]
        out[slot] += <float>(
            lgamma(shape + value) - lgamma(shape)
            + shape * log(rate) - (shape + value) * log(rate + 1)
        )


cdef class CountTable(Term):
    joint = False

    cdef Relation relation
    cdef int domain, rows
    cdef int stride  # the capacity, padded
    cdef vector[double] stats  # (slot, 2): cells, and their sum
    cdef vector[double] beliefs  # (slot, 2): the posterior's shape and rate
    cdef vector[double] own_zeros  # (slot): log p(0) per unit of shape, with one cell fewer
    cdef vector[float] table  # (count, slot)
    cdef double value  # of the entity in hand; -1 if it has none

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.relation, = relations
        self.domain = self.relation.domains[0]

    cdef int load(self) except -1 nogil:
        cdef Clusters* clusters = self.frame[self.domain]
        cdef double most = 0
        cdef int cell, slot
        self.stride = padded(clusters.capacity)
        self.stats.assign(2 * self.stride, 0)
        for cell in range(self.relation.cells.count):
            most = max(most, self.relation.values[cell])
            slot = clusters.of[self.relation.cells.keys[0][cell]]
            if slot >= 0:
                self.stats[2 * slot] += 1
                self.stats[2 * slot + 1] += self.relation.values[cell]
        self.rows = <int>min(most + 1, <double>MOST_ROWS)
        self.beliefs.resize(2 * self.stride)
        self.own_zeros.resize(self.stride)
        self.table.resize(self.rows * self.stride)
        for slot in range(self.stride):
            self.refresh(slot)
        return 0

    cdef void refresh(self, int slot) noexcept nogil:
        cdef double shape = self.relation.likelihood.hyper[0] + self.stats[2 * slot + 1]
        cdef double rate = self.relation.likelihood.hyper[1] + self.stats[2 * slot]
        cdef double gain = -shape * log1p(1 / rate)
        cdef float steps[MOST_ROWS]
        cdef int count
        self.beliefs[2 * slot], self.beliefs[2 * slot + 1] = shape, rate
        self.own_zeros[slot] = log(
            (self.relation.likelihood.hyper[1] + max(self.stats[2 * slot] - 1, 0.0)) / rate
        )
        log_steps(shape, 1 / (rate + 1), steps)
        for count in range(self.rows):
            self.table[count * self.stride + slot] = gain
            gain += steps[count]

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        cdef int cell = self.relation.cells.cell_of(entity)
        self.value = self.relation.values[cell] if cell >= 0 else -1
        return 0

    cdef double own_score(self, int own) noexcept nogil:
        cdef double belief[2]
        cdef double product = 1, scale = 1 / self.beliefs[2 * own + 1]
        cdef float gain = 0
        cdef int count
        belief[0] = self.relation.likelihood.hyper[0] + (self.stats[2 * own + 1] - self.value)
        if self.value >= self.rows:
            belief[1] = self.relation.likelihood.hyper[1] + (self.stats[2 * own] - 1)
            add_gains(belief, self.value, 1, &gain)
            return gain
        for count in range(<int>self.value):
            product *= (belief[0] + count) * scale
        return log(product) + belief[0] * self.own_zeros[own]

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef int used = self.frame[self.domain].slots
        cdef float at_home = 0
        if self.value < 0:
            return 0
        if own >= 0:
            at_home = out[own] + self.own_score(own)
        if self.value < self.rows:
            add_row(self.table.data(), self.stride, <int>self.value, padded(used), out)
        else:
            add_gains(self.beliefs.data(), self.value, used, out)
        if own >= 0:
            out[own] = at_home
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        if slot != own and self.value >= 0:
            self.shift(own, -1)
            self.shift(slot, 1)

    cdef void shift(self, int slot, double sign) noexcept nogil:
        if slot >= 0:
            self.stats[2 * slot] += sign
            self.stats[2 * slot + 1] += sign * self.value
            self.refresh(slot)
