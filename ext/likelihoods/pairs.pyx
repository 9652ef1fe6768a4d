# distutils: language = c++
"""The term for a relation of two arguments that lists all its cells, whose values are whole.

Each must fit a float. A block's statistics are two whole numbers, and its log marginal comes from
tables. Blocks are kept once by rows and once by columns, so that an entity's cells with one cluster
meet all their candidates in order.

A side is the argument at which the entity stands, and a peer is a cluster at the other. Where both
have one domain, the block of a candidate with itself has cells of both sides, and is scored apart.
"""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from hirmdb._ext.cells cimport Cells
from hirmdb._ext.context cimport Context
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport doubles, kernel, lgamma, log, stirling

cdef enum:
    SHORTEST_TABLE = 16
    LONGEST_TABLE = 1 << 16


cdef struct Tally:
    int64_t cells
    int64_t total


cdef struct Block:
    Tally tally
    double marginal  # its logarithm, less a constant


cdef struct End:  # one of an entity's cells
    unsigned int other  # twice the other entity, plus the side
    float value


cdef struct Table:  # of a function at start, start + 1, ...
    double start
    int64_t length
    const double* values


cdef struct Marginal:
    bint poisson  # gamma-Poisson, or else beta-Bernoulli
    Table totals  # the log-gamma of the first hyperparameter and a block's total
    Table cells  # that of both hyperparameters and its cells; for a Poisson, the log of the second
    Table zeros  # of the second hyperparameter and its false cells


cdef cppclass Side:
    int stride
    vector[Block] blocks  # (peer, slot)
    vector[End] ends  # if its domain is its own
    # The entity in hand.
    vector[int] peers  # that it has cells with
    vector[Tally] added  # (peer)


cdef kernel logs_from(double start, int count, doubles out) noexcept nogil:
    cdef int i
    for i in range(count):
        out[i] = log(start + i)


cdef inline double log_gamma(const Table* table, int64_t at) noexcept nogil:
    return table.values[at] if at < table.length else stirling(table.start + (at - 5))


cdef inline double log_marginal(const Marginal* form, Tally own, Tally added) noexcept nogil:
    cdef int64_t cells = own.cells + added.cells, total = own.total + added.total
    if form.poisson:
        return log_gamma(&form.totals, total) - (form.totals.start + total) * (
            form.cells.values[cells] if cells < form.cells.length else log(form.cells.start + cells)
        )
    return (
        log_gamma(&form.totals, total) + log_gamma(&form.zeros, cells - total)
        - log_gamma(&form.cells, cells)
    )


cdef kernel add_gains(
    Marginal form, const Block* blocks, Tally added, const int* slots, int count, doubles totals
) noexcept nogil:
    cdef int i, slot
    for i in range(count):
        slot = slots[i]
        totals[slot] += log_marginal(&form, blocks[slot].tally, added) - blocks[slot].marginal


cdef class BooleanPairs(Term):
    joint = False

    cdef Relation relation
    cdef Cells cells
    cdef bint repeated
    cdef Marginal form
    cdef vector[vector[double]] tables
    cdef Side sides[2]
    cdef Tally loop  # the cell (e, e) of the entity in hand
    cdef vector[double] totals  # (slot)

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.relation, = relations
        self.cells = self.relation.cells
        self.repeated = self.cells.domains[0] == self.cells.domains[1]
        self.tables.resize(3)

    cdef int list_ends(self, int argument) except -1 nogil:
        cdef int domain = self.cells.domains[argument], entity, at, cell, side
        self.sides[argument].ends.resize(self.cells.first(domain, self.frame[domain].entities))
        cdef End* ends = self.sides[argument].ends.data()
        for entity in range(self.frame[domain].entities):
            for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
                cell = self.cells.cell(domain, at)
                side = argument or self.cells.keys[0][cell] != entity
                ends[at].other = 2 * <unsigned int>self.cells.keys[1 - side][cell] + (
                    0 if self.cells.symmetric else side
                )
                ends[at].value = self.relation.values[cell]
        return 0

    cdef int load(self) except -1 nogil:
        cdef int strides[2]
        cdef int at, row, column
        cdef const double* stats
        for at in range(2):
            strides[at] = self.sides[at].stride = self.frame[self.cells.domains[at]].capacity
        for at in range(2 - self.repeated):
            if self.sides[at].ends.empty() or self.relation.varying:
                self.list_ends(at)
        for at in range(2):
            self.sides[at].blocks.resize(strides[0] * strides[1])
            self.sides[at].peers.clear()
            self.sides[at].peers.reserve(strides[1 - at])
            self.sides[at].added.assign(strides[1 - at], Tally(0, 0))
        self.totals.resize(max(strides[0], strides[1]))
        self.cells.tally(
            self.frame, strides, self.relation.likelihood, self.relation.values, self.context.stats
        )
        self.tabulate()
        for row in range(strides[0]):
            for column in range(row * self.cells.symmetric, strides[1]):
                stats = &self.context.stats[2 * (row * strides[1] + column)]
                self.put(0, row, column, Tally(<int64_t>stats[0], <int64_t>stats[1]))
        return 0

    cdef int tabulate(self) except -1 nogil:
        """As far as the blocks are likely to reach. Beyond that the functions are worked out."""
        cdef const double* hyper = self.relation.likelihood.hyper
        cdef double cells = 0, total = 0
        cdef size_t block
        for block in range(self.context.stats.size() // 2):
            cells = max(cells, self.context.stats[2 * block])
            total = max(total, self.context.stats[2 * block + 1])
        cells, total = 1.5 * cells, 1.5 * total
        if self.frame[self.cells.domains[0]].placed < self.frame[self.cells.domains[0]].entities:
            cells = total = self.cells.count
        # A long table is not worth making for a few cells.
        self.fill(0, &self.form.totals, hyper[0], min(total, 4.0 * self.cells.count), True)
        if self.form.poisson:
            return self.fill(1, &self.form.cells, hyper[1], cells, False)
        self.fill(1, &self.form.cells, hyper[0] + hyper[1], cells, True)
        return self.fill(2, &self.form.zeros, hyper[1], cells, True)

    cdef int fill(
        self, int number, Table* table, double start, double most, bint gamma
    ) except -1 nogil:
        cdef int length = <int>min(most + SHORTEST_TABLE, <double>LONGEST_TABLE) // 8 * 8, i
        cdef double running = lgamma(start), step
        self.tables[number].resize(length)
        cdef double* values = self.tables[number].data()
        logs_from(start, length, values)
        for i in range(length * gamma):
            step, values[i] = values[i], running
            running += step
        table[0] = Table(start, length, values)
        return 0

    cdef inline void put(self, int at, int slot, int peer, Tally tally) noexcept nogil:
        cdef Side* side = &self.sides[at]
        cdef Side* other = &self.sides[0 if self.cells.symmetric else 1 - at]
        cdef Block block = Block(tally, log_marginal(&self.form, tally, Tally(0, 0)))
        side.blocks[peer * side.stride + slot] = other.blocks[slot * other.stride + peer] = block

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        cdef int argument = domain != self.cells.domains[0], at, peer
        cdef const End* ends = self.sides[argument].ends.data()
        cdef const int* of = self.frame[self.cells.domains[1 - argument]].of
        cdef Side* side
        for at in range(2):
            side = &self.sides[at]
            for peer in side.peers:
                side.added[peer] = Tally(0, 0)
            side.peers.clear()
        self.loop = Tally(0, 0)
        for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
            if ends[at].value != ends[at].value:  # something else explains the cell
                continue
            peer = of[ends[at].other >> 1]
            if peer >= 0:
                side = &self.sides[ends[at].other & 1]
                if not side.added[peer].cells:
                    side.peers.push_back(peer)
                side.added[peer].cells += 1
                side.added[peer].total += <int64_t>ends[at].value
            elif self.repeated and ends[at].other >> 1 == <unsigned int>entity:
                self.loop = Tally(1, <int64_t>ends[at].value)
        self.shift(own, -1)
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        self.shift(slot, 1)

    cdef void shift(self, int slot, int sign) noexcept nogil:
        cdef int at, peer
        if slot < 0:
            return
        for at in range(2):
            for peer in self.sides[at].peers:
                self.add(at, slot, peer, self.sides[at].added[peer], sign)
        if self.loop.cells:
            self.add(0, slot, slot, self.loop, sign)

    cdef inline void add(self, int at, int slot, int peer, Tally added, int sign) noexcept nogil:
        cdef Tally own = self.sides[at].blocks[peer * self.sides[at].stride + slot].tally
        self.put(
            at, slot, peer, Tally(own.cells + sign * added.cells, own.total + sign * added.total)
        )

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef double* totals = self.totals.data()
        cdef double kept
        cdef const Block* block
        cdef Side* side
        cdef int at, peer, i
        for i in range(count):
            totals[slots[i]] = 0
        for at in range(2):
            side = &self.sides[at]
            for peer in side.peers:
                kept, block = totals[peer], &side.blocks[peer * side.stride]
                add_gains(self.form, block, side.added[peer], slots, count, totals)
                if self.repeated:
                    totals[peer] = kept
        if self.loop.cells:
            for i in range(count):
                totals[slots[i]] += self.diagonal_gain(slots[i])
        for at in range(2 * (self.repeated and not self.loop.cells)):
            for peer in self.sides[at].peers:
                if not (at and self.sides[0].added[peer].cells):
                    totals[peer] += self.diagonal_gain(peer)
        for i in range(count):
            out[slots[i]] += totals[slots[i]]
        return 0

    cdef inline double diagonal_gain(self, int slot) noexcept nogil:
        cdef const Block* block = &self.sides[0].blocks[slot * (self.sides[0].stride + 1)]
        cdef Tally added = self.loop
        cdef int at
        for at in range(2):
            added.cells += self.sides[at].added[slot].cells
            added.total += self.sides[at].added[slot].total
        return log_marginal(&self.form, block.tally, added) - block.marginal


cdef class CountPairs(BooleanPairs):
    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.form.poisson = True
