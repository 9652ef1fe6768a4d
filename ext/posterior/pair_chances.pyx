# distutils: language = c++
"""The probability of what is known of a pair in a braid, in one sample."""

from libc.stdint cimport int8_t, int32_t, uint8_t
from libcpp.vector cimport vector

from hirmdb._ext.buffers cimport address
from hirmdb._ext.cues cimport FREE, SILENT, TRUE, Node, any_spark, ascend, gated

import numpy as np

cdef enum:
    UNLISTED = -2  # in place of a cell's position: it is false by its absence


cdef struct Member:
    const double* counts  # (block, value), with the prior's
    const uint8_t* says  # (cell)
    const double* gates  # (cue, way)
    int width
    const float* traits[2]  # (argument)(entity, trait)
    const double* weights


def count_says(
    const int32_t[:, ::1] keys, const uint8_t[::1] says, const int32_t[::1] first,
    const int32_t[::1] second, int rows, int columns,
):
    """(block, value): how often each block says it, given both arguments' clusters."""
    counts = np.zeros((rows * columns, 3))
    cdef double[:, ::1] out = counts
    cdef Py_ssize_t cell
    with nogil:
        for cell in range(says.shape[0]):
            out[first[keys[0, cell]] * columns + second[keys[1, cell]], says[cell]] += 1
    return counts[:, :SILENT]


cdef class Pairs:
    """Rows of a question. Each pair is in the order in which direction 0 takes it."""

    cdef object arrays
    cdef int count, nodes
    cdef const int32_t* keys[2]
    cdef const uint8_t* turned  # (row): the direction that is asked about
    cdef const int32_t* places  # (row, node): its position among the cells, -1 or UNLISTED
    cdef const uint8_t* idle  # (row, node): whether it cancels out of the answer; or NULL

    def __init__(self, keys, turned, places, idle=None):
        self.arrays = keys, turned, places, idle
        self.idle = <uint8_t*>address(idle, "bool")
        self.count, self.nodes = places.shape
        for side in range(2):
            self.keys[side] = <int32_t*>address(keys[side], "int32")
        self.turned = <uint8_t*>address(turned, "uint8")
        self.places = <int32_t*>address(places, "int32")


cdef class Chances:
    """A pair's own stored cells are always taken out of their blocks."""

    cdef object arrays
    cdef vector[Member] members
    cdef vector[Node] nodes  # a pattern: threads work on copies
    cdef const int32_t* parents  # (whether the pair is one entity twice, node)
    cdef const int32_t* clusters[2]
    cdef int directions, columns
    cdef bint repeated, symmetric, echoes

    def __init__(
        self, members, parents, rivals, clusters, int columns, *, bint repeated, bint symmetric,
        bint echoes,
    ):
        """A member is (counts, says, gates, both arguments' traits, weights)."""
        cdef Member member
        self.arrays = members, parents, clusters
        for counts, says, gates, traits, weights in members:
            member.counts = <double*>address(counts, "float64")
            member.says = <uint8_t*>address(says, "uint8")
            member.gates = <double*>address(gates, "float64")
            member.weights, member.width = <double*>address(weights, "float64"), len(weights)
            for side in range(2):
                member.traits[side] = <float*>address(traits[side], "float32")
            self.members.push_back(member)
        self.nodes.resize(len(rivals))
        for node, rival in enumerate(rivals):
            self.nodes[node].rival = rival
        self.parents = <int32_t*>address(parents, "int32")
        for side in range(2):
            self.clusters[side] = <int32_t*>address(clusters[side], "int32")
        self.directions, self.columns = len(rivals) // len(members), columns
        self.repeated, self.symmetric, self.echoes = repeated, symmetric, echoes

    def either(
        self, Pairs pairs, const int8_t[:, ::1] known, int member, const int32_t[::1] rows,
        const int32_t[::1] blocks,
    ):
        """(entry, value): the probability of a row's `known` values (row, node), with this one for
        a member's cell, were the cell in that block. With `member` -1, both have just the known."""
        cdef vector[Node] nodes = self.nodes
        cdef Py_ssize_t at
        cdef int[2] slots
        cdef int row, turned
        found = np.empty((len(rows), 2))
        cdef double[:, ::1] out = found
        with nogil:
            for at in range(rows.shape[0]):
                row = rows[at]
                turned = pairs.turned[row]
                slots[turned] = blocks[at] // self.columns
                slots[1 - turned] = blocks[at] % self.columns
                self.weigh(pairs, row, slots, &known[row, 0], member, nodes.data(), &out[at, 0])
        return found

    def add_totals(
        self, Pairs pairs, const int8_t[:, ::1] stored, int member, double[:, ::1] totals
    ):
        """For stored entities in their own clusters: add `either` over that of the stored value."""
        cdef vector[Node] nodes = self.nodes
        cdef double both[2]
        cdef int[2] slots
        cdef int row, own
        cdef double weight
        if pairs.nodes == 1:
            with nogil:
                self.add_alone(pairs, &stored[0, 0], &totals[0, 0])
            return
        with nogil:
            for row in range(pairs.count):
                slots[0] = self.clusters[0][pairs.keys[0][row]]
                slots[1] = self.clusters[1][pairs.keys[1][row]]
                self.weigh(pairs, row, slots, &stored[row, 0], member, nodes.data(), both)
                own = stored[row, member * self.directions + pairs.turned[row]]
                weight = 1 / (both[0] + both[1] if own < 0 else both[own])
                totals[row, 0] += weight * both[0]
                totals[row, 1] += weight * both[1]

    cdef void add_alone(self, Pairs pairs, const int8_t* stored, double* totals) noexcept nogil:
        """As `add_totals`, for a relation without cues."""
        cdef Member member = self.members[0]
        cdef size_t block
        cdef int row, first, second, place, said
        cdef const double* counts
        cdef double ones, zeros, moved, weight
        for row in range(pairs.count):
            first, second, place = pairs.keys[0][row], pairs.keys[1][row], pairs.places[row]
            block = self.block(self.clusters[0][first], self.clusters[1][second])
            counts = member.counts + 2 * block
            said = member.says[place] if place >= 0 else 0 if place == UNLISTED else SILENT
            zeros, ones = counts[0] - (said == 0), counts[1] - (said == 1)
            if not (self.repeated and first == second):
                moved = zeros * min(sparks(&member, first, second), 1 - 1e-12)
                zeros, ones = zeros - moved, ones + moved
            weight = 1 / (zeros + ones if stored[row] < 0 else ones if stored[row] else zeros)
            totals[2 * row] += weight * zeros
            totals[2 * row + 1] += weight * ones

    cdef inline size_t block(self, int first, int second) noexcept nogil:
        if self.symmetric and second < first:
            first, second = second, first
        return <size_t>first * self.columns + second

    cdef inline void weigh(
        self, Pairs pairs, int row, const int* slots, const int8_t* known, int member, Node* nodes,
        double* out,
    ) noexcept nogil:
        cdef int count = pairs.nodes, directions = self.directions, n, d, m, value
        cdef int[2] keys = [pairs.keys[0][row], pairs.keys[1][row]]
        cdef bint looped = self.repeated and keys[0] == keys[1] and keys[0] >= 0
        cdef size_t blocks[2]
        cdef size_t homes[2]
        cdef const int32_t* places = pairs.places + <size_t>row * count
        cdef double chance
        for d in range(directions):
            blocks[d] = homes[d] = self.block(slots[d], slots[1 - d])
            if min(keys[0], keys[1]) >= 0:
                homes[d] = self.block(self.clusters[0][keys[d]], self.clusters[1][keys[1 - d]])
        for m in range(<int>self.members.size()):
            for d in range(directions):
                n = m * directions + d
                if pairs.idle != NULL and pairs.idle[<size_t>row * count + n]:
                    nodes[n].parent, nodes[n].value, nodes[n].chance[0] = -1, known[n], 0.5
                    continue
                chance = self.in_block(&self.members[m], blocks[d], homes, places + m * directions)
                if not looped:
                    chance += (1 - chance) * sparks(&self.members[m], keys[d], keys[1 - d])
                chance = min(chance, 1 - 1e-12)
                nodes[n].parent, nodes[n].value = self.parents[looped * count + n], known[n]
                nodes[n].chance[0] = nodes[n].chance[1] = chance
                if nodes[n].parent >= 0 and (m or not self.echoes):
                    nodes[n].chance[0] = gated(self.members[m].gates, chance)
                    nodes[n].chance[1] = gated(self.members[m].gates + 3, chance)
        if self.echoes and not looped:
            echo(nodes, self.members[0].gates + 3)
        if member < 0:
            out[0] = out[1] = ascend(nodes, count)
        else:
            for value in range(2):
                nodes[member * directions + pairs.turned[row]].value = value
                out[value] = ascend(nodes, count)

    cdef inline double in_block(
        self, const Member* member, size_t block, const size_t* homes, const int32_t* places
    ) noexcept nogil:
        cdef double zeros = member.counts[2 * block], ones = member.counts[2 * block + 1]
        cdef int d, said
        for d in range(self.directions):
            if homes[d] == block and places[d] != -1:
                said = 0 if places[d] == UNLISTED else member.says[places[d]]
                zeros, ones = zeros - (said == 0), ones - (said == 1)
        return ones / (zeros + ones)


cdef inline double sparks(const Member* member, int first, int second) noexcept nogil:
    """The probability of any. A new entity has the mean of every trait, which is 1."""
    cdef double total = 0, term
    cdef int k
    for k in range(member.width):
        term = member.weights[k]
        if first >= 0:
            term *= member.traits[0][<size_t>first * member.width + k]
        if second >= 0:
            term *= member.traits[1][<size_t>second * member.width + k]
        total += term
    return any_spark(total)


cdef inline void echo(Node* nodes, const double* gate) noexcept nogil:
    """From two links' chances of arising alone, to the first's, and the second's given it."""
    cdef double first = nodes[0].chance[0], second = nodes[1].chance[0]
    cdef double forth = first * (1 - second), back = second * (1 - first)
    nodes[0].chance[0] = first + gate[TRUE] * back
    nodes[1].chance[1] = (first * second + gate[TRUE] * (forth + back)) / nodes[0].chance[0]
    nodes[1].chance[0] = gate[FREE] * back / ((1 - first) * (1 - second) + gate[FREE] * back)
