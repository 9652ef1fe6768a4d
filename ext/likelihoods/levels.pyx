# distutils: language = c++
"""The term for unary relations over levels, at the cost of their observed cells.

A relation has a row of a (row, cluster) table per level, log(count + pseudocount), and one for
minus the log of their sum. An observed cell adds two rows, and a move changes those two alone.
"""

from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.partition cimport Clusters
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport add_rows, floats, kernel, log, logf, padded


cdef kernel fill_row(const int* counts, float prior, float sign, int n, floats out) noexcept nogil:
    cdef int slot
    for slot in range(n):
        out[slot] = sign * logf(counts[slot] + prior)


cdef kernel add_cells(
    const float* table, int stride, const int* rows, int count, int width, floats score
) noexcept nogil:
    add_rows(table, stride, rows, count, width, score)


cdef class LevelTable(Term):
    cdef int domain
    cdef int stride  # the capacity, padded
    cdef vector[void*] members
    cdef vector[int] firsts  # (relation + 1): the row of its sum; its levels follow
    cdef vector[float] priors  # (row)
    cdef vector[int] counts  # (row, slot)
    cdef vector[float] table  # (row, slot)
    cdef vector[int] rows  # of the entity in hand: a level's, then its sum's, and so on
    cdef int count

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        cdef Relation relation
        self.firsts.push_back(0)
        for relation in relations:
            self.members.push_back(<void*>relation)
            self.firsts.push_back(self.firsts.back() + 1 + max(relation.likelihood.width - 1, 2))
        self.domain = relations[0].domains[0]
        self.priors.resize(self.firsts.back())
        self.rows.resize(2 * len(relations))

    cdef int load(self) except -1 nogil:
        cdef size_t j
        self.stride = padded(self.frame[self.domain].capacity)
        self.counts.assign(self.priors.size() * self.stride, 0)
        self.table.resize(self.counts.size())
        for j in range(self.members.size()):
            self.load_relation(<Relation>self.members[j], self.firsts[j], self.firsts[j + 1])
        return 0

    cdef void load_relation(self, Relation relation, size_t first, size_t end) noexcept nogil:
        cdef Clusters* clusters = self.frame[self.domain]
        cdef int* counts = &self.counts[first * self.stride]
        cdef int cell, slot
        cdef size_t row
        cdef double total = 0, prior
        for cell in range(relation.cells.count):
            slot = clusters.of[relation.cells.keys[0][cell]]
            if slot >= 0:
                counts[slot] += 1
                counts[(1 + <size_t>relation.values[cell]) * self.stride + slot] += 1
        for row in range(first + 1, end):
            prior = relation.likelihood.pseudocount(row - first - 1)
            self.priors[row] = prior
            total += prior
        self.priors[first] = total
        for row in range(first, end):
            fill_row(
                &self.counts[row * self.stride], self.priors[row], -1 if row == first else 1,
                self.stride, &self.table[row * self.stride],
            )

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        cdef size_t j
        cdef int cell
        self.count = 0
        for j in range(self.members.size()):
            cell = (<Relation>self.members[j]).cells.cell_of(entity)
            if cell >= 0:
                self.rows[self.count] = (
                    self.firsts[j] + 1 + <int>(<Relation>self.members[j]).values[cell]
                )
                self.rows[self.count + 1] = self.firsts[j]
                self.count += 2
        return 0

    cdef inline double without(self, int i, int own) noexcept nogil:
        cdef size_t row = self.rows[i]
        return self.counts[row * self.stride + own] - 1 + <double>self.priors[row]

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef double at_home = 0, product = 1
        cdef int i
        if own >= 0:
            for i in range(self.count // 2):
                product *= self.without(2 * i, own) / self.without(2 * i + 1, own)
                if product < 1e-200:
                    at_home += log(product)
                    product = 1
            at_home += log(product) + out[own]
        add_cells(
            self.table.data(), self.stride, self.rows.data(), self.count,
            padded(self.frame[self.domain].slots), out,
        )
        if own >= 0:
            out[own] = at_home
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        if slot != own:
            self.shift(own, -1)
            self.shift(slot, 1)

    cdef void shift(self, int slot, int sign) noexcept nogil:
        cdef size_t at
        cdef int i
        cdef float logarithm
        if slot >= 0:
            for i in range(self.count):
                at = <size_t>self.rows[i] * self.stride + slot
                self.counts[at] += sign
                logarithm = logf(self.counts[at] + self.priors[self.rows[i]])
                self.table[at] = -logarithm if i % 2 else logarithm
