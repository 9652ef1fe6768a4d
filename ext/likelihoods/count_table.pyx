# distutils: language = c++
"""The term for a domain's unary COUNT relations.

A (relation and count, cluster) table holds each cluster's negative binomial for the small counts,
so that a cell adds one row. A larger count is worked out on demand. So is the score in the cluster
that an entity leaves, which is then kept until that cluster changes.
"""

from libc.math cimport NAN, log1p
from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.likelihood cimport Stats
from hirmdb._ext.partition cimport Clusters
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport add_rows, floats, kernel, lgamma, log, logf, padded

cdef enum:
    MOST_ROWS = 32
    LARGE = MOST_ROWS  # in place of a count
    MISSING = MOST_ROWS + 1


cdef cppclass Column:
    void* relation
    const double* hyper
    int first, rows  # of the table
    vector[double] stats  # (slot, 2): cells, and their sum
    vector[double] beliefs  # (slot, 2): the posterior's shape and rate


cdef kernel log_steps(float shape, float scale, floats out) noexcept nogil:
    """What each further count adds to the log probability, the factorials aside."""
    cdef int count
    for count in range(MOST_ROWS):
        out[count] = logf((shape + count) * scale)


cdef kernel add_all(
    const float* table, int stride, const int* rows, int count, int width, floats out
) noexcept nogil:
    add_rows(table, stride, rows, count, width, out)


cdef kernel add_gains(Stats beliefs, double value, int slots, floats out) noexcept nogil:
    cdef double shape, rate
    cdef int slot
    for slot in range(slots):
        shape, rate = beliefs[2 * slot], beliefs[2 * slot + 1]
        out[slot] += <float>(
            lgamma(shape + value) - lgamma(shape)
            + shape * log(rate) - (shape + value) * log(rate + 1)
        )


cdef float own_score(const Column* column, int own, double value) noexcept nogil:
    cdef double belief[2]
    cdef double product = 1, scale = 1 / column.beliefs[2 * own + 1]
    cdef float gain = 0
    cdef int count
    belief[0] = column.hyper[0] + (column.stats[2 * own + 1] - value)
    belief[1] = column.hyper[1] + (column.stats[2 * own] - 1)
    if value >= MOST_ROWS:
        add_gains(belief, value, 1, &gain)
        return gain
    for count in range(<int>value):
        product *= (belief[0] + count) * scale
    return log(product) + belief[0] * log(belief[1] * scale)


cdef class CountTable(Term):
    cdef vector[Column] columns
    cdef int domain, rows
    cdef int stride  # the capacity, padded
    cdef vector[unsigned char] counts  # (entity, column), or LARGE or MISSING
    cdef vector[float] table  # (row, slot)
    cdef vector[float] at_home  # (slot, row), or NaN until it is needed
    cdef vector[int] chosen  # the rows of the entity in hand
    cdef int entity

    def __init__(self, Context context, list relations):
        cdef Relation relation
        super().__init__(context, relations)
        self.domain = relations[0].domains[0]
        self.columns.resize(len(relations))
        self.chosen.resize(len(relations))
        for number, relation in enumerate(relations):
            self.columns[number].relation = <void*>relation
            self.columns[number].hyper = relation.likelihood.hyper

    cdef int load(self) except -1 nogil:
        cdef size_t number
        cdef int slot
        self.stride, self.rows = padded(self.frame[self.domain].capacity), 0
        self.counts.assign(self.frame[self.domain].entities * self.columns.size(), MISSING)
        for number in range(self.columns.size()):
            self.tally(number, <Relation>self.columns[number].relation)
        self.table.resize(<size_t>self.rows * self.stride)
        self.at_home.resize(self.table.size())
        for number in range(self.columns.size()):
            for slot in range(self.stride):
                self.refresh(&self.columns[number], slot)
        return 0

    cdef int tally(self, size_t number, Relation relation) except -1 nogil:
        cdef Column* column = &self.columns[number]
        cdef Clusters* clusters = self.frame[self.domain]
        cdef size_t width = self.columns.size()
        cdef unsigned char* counts = self.counts.data() + number
        cdef const int* entities = relation.cells.keys[0]
        cdef const double* values = relation.values
        cdef int cell, slot, count, most = 0
        column.stats.assign(2 * self.stride, 0)
        column.beliefs.resize(2 * self.stride)
        cdef double* stats = column.stats.data()
        for cell in range(relation.cells.count):
            count = <int>min(values[cell], <double>LARGE)
            counts[entities[cell] * width], most = count, max(most, count)
            slot = clusters.of[entities[cell]]
            if slot >= 0:
                stats[2 * slot] += 1
                stats[2 * slot + 1] += values[cell]
        column.first, column.rows = self.rows, min(most + 1, <int>MOST_ROWS)
        self.rows += column.rows
        return 0

    cdef void refresh(self, Column* column, int slot) noexcept nogil:
        cdef double shape = column.hyper[0] + column.stats[2 * slot + 1]
        cdef double rate = column.hyper[1] + column.stats[2 * slot]
        cdef double gain = -shape * log1p(1 / rate)
        cdef float* at_home = &self.at_home[<size_t>slot * self.rows + column.first]
        cdef float* table = &self.table[<size_t>column.first * self.stride + slot]
        cdef float steps[MOST_ROWS]
        cdef int count
        column.beliefs[2 * slot], column.beliefs[2 * slot + 1] = shape, rate
        log_steps(shape, 1 / (rate + 1), steps)
        for count in range(column.rows):
            table[count * self.stride], at_home[count] = gain, NAN
            gain += steps[count]

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        self.entity = entity
        return 0

    cdef inline double value(self, const Column* column) noexcept nogil:
        return (<Relation>column.relation).values[
            (<Relation>column.relation).cells.cell_of(self.entity)
        ]

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef int used = self.frame[self.domain].slots, found = 0, row
        cdef size_t width = self.columns.size(), number
        cdef const unsigned char* counts = &self.counts[self.entity * width]
        cdef float* kept = &self.at_home[<size_t>max(own, 0) * self.rows]
        cdef float at_home = out[max(own, 0)]
        cdef Column* column
        for number in range(width):
            column = &self.columns[number]
            if counts[number] < LARGE:
                self.chosen[found] = row = column.first + counts[number]
                found += 1
                if own >= 0:
                    if kept[row] != kept[row]:
                        kept[row] = own_score(column, own, counts[number])
                    at_home += kept[row]
            elif counts[number] == LARGE:
                add_gains(column.beliefs.data(), self.value(column), used, out)
                if own >= 0:
                    at_home += own_score(column, own, self.value(column))
        add_all(self.table.data(), self.stride, self.chosen.data(), found, padded(used), out)
        if own >= 0:
            out[own] = at_home
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        cdef size_t width = self.columns.size(), number
        for number in range(width * (slot != own)):
            if self.counts[entity * width + number] != MISSING:
                self.shift(&self.columns[number], own, -1)
                self.shift(&self.columns[number], slot, 1)

    cdef void shift(self, Column* column, int slot, double sign) noexcept nogil:
        if slot >= 0:
            column.stats[2 * slot] += sign
            column.stats[2 * slot + 1] += sign * self.value(column)
            self.refresh(column, slot)
