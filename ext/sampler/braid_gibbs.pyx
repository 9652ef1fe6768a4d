# distutils: language = c++
"""The move of a braid: boolean relations whose cells are cues for others of the same pair.

The blocks' probabilities are drawn. Given those come the missing cells that are cues, each pair's
at once, then the gates, each cell's cause and the traits. Then the probabilities are forgotten.
"""

from libcpp.vector cimport vector

from hirmdb._ext.buffers cimport address
from hirmdb._ext.context cimport Context
from hirmdb._ext.cues cimport FALSE, FREE, TRUE, UNKNOWN, Node, ascend, cue_of, gated, state_of
from hirmdb._ext.partition cimport Frame
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.strand cimport Strand
from hirmdb._ext.subsystem cimport Subsystem


cdef class BraidMover:
    cdef Context context
    cdef list strands
    cdef object arrays
    cdef vector[void*] pointers  # (member): its strand
    cdef vector[Node] nodes
    cdef vector[int] states  # (node)
    cdef int directions, pairs, echoes, lone
    cdef const int* parents  # (whether the pair is one entity twice, node)
    # Of the pairs that have missing cues.
    cdef const unsigned char* looped  # (pair)
    cdef const int* places  # (pair, node): its cell, or -1
    cdef const signed char* known  # (pair, node)
    cdef const int* mutual  # (pair, direction): the first member's links that are returned

    def __init__(self, Context context, list strands, parents, rivals, gaps, mutual, int lone):
        """`gaps` is (looped, places, known). Where links echo, `lone` ones are not returned."""
        self.context, self.strands, self.arrays = context, strands, (parents, gaps, mutual)
        for strand in strands:
            self.pointers.push_back(<void*><Strand?>strand)
        self.nodes.resize(len(rivals))
        self.states.resize(len(rivals))
        for node, rival in enumerate(rivals):
            self.nodes[node].rival = rival
        self.directions, self.pairs = len(rivals) // len(strands), len(gaps[0])
        self.parents = <int*>address(parents, "int32")
        self.looped = <unsigned char*>address(gaps[0], "uint8")
        self.places = <int*>address(gaps[1], "int32")
        self.known = <signed char*>address(gaps[2], "int8")
        self.mutual = <int*>address(mutual, "int32")
        self.echoes, self.lone = -1 if mutual is None else len(mutual), lone

    def move(self, Subsystem subsystem, list relations, int rounds=1):
        """`relations` are the members. Each gate gets so many `rounds` of proposals."""
        cdef Frame frame = subsystem.frame.data()
        cdef vector[void*] members
        cdef size_t member
        cdef int pair
        for relation in relations:
            members.push_back(<void*><Relation?>relation)
        with nogil:
            for member in range(self.pointers.size()):
                self.context.check()
                (<Strand>self.pointers[member]).draw_chances(<Relation>members[member], frame)
            for pair in range(self.pairs):
                self.impute(pair)
            if self.echoes >= 0:
                self.move_echoes(<Strand>self.pointers[0])
            for member in range(self.pointers.size()):
                self.context.check()
                if member or self.echoes < 0:
                    (<Strand>self.pointers[member]).move_gates(rounds)
                (<Strand>self.pointers[member]).explain()

    cdef void impute(self, size_t pair) noexcept nogil:
        cdef int count = self.nodes.size(), n, cue, above, value
        cdef const int* places = self.places + pair * count
        cdef Node* node
        cdef void* strand
        cdef double chance, against
        for n in range(count):
            node, strand = &self.nodes[n], self.pointers[n // self.directions]
            node.parent = self.parents[self.looped[pair] * count + n]
            node.value = self.known[pair * count + n]
            chance = (<Strand>strand).chances[places[n]] if places[n] >= 0 else 0
            for cue in range(2):
                node.chance[cue] = (
                    chance if node.parent < 0 else gated((<Strand>strand).gates + 3 * cue, chance)
                )
        ascend(self.nodes.data(), count)
        for n in range(count):
            if places[n] < 0:
                continue
            node, strand = &self.nodes[n], self.pointers[n // self.directions]
            above = FALSE if node.parent < 0 else self.states[node.parent]
            cue, value = cue_of(node, above), node.value
            if value == UNKNOWN:
                chance = node.chance[cue] * node.below[TRUE]
                against = (1 - node.chance[cue]) * node.below[state_of(node, above, 0)]
                value = self.context.uniform() * (chance + against) < chance
            self.states[n] = state_of(node, above, value)
            (<Strand>strand).values[places[n]] = value
            if node.parent >= 0:
                (<Strand>strand).cues[places[n]] = cue

    cdef void move_echoes(self, Strand strand) noexcept nogil:
        """Of two links, both arose alone, or one is the other's echo and counts as false."""
        cdef double* gate = strand.gates + 3
        cdef double first, second, mark, returned
        cdef int pair, found = 0
        cdef const int* cells
        for pair in range(self.echoes):
            cells = self.mutual + 2 * <size_t>pair
            first, second = strand.chances[cells[0]], strand.chances[cells[1]]
            first, second = gate[TRUE] * (1 - first) / first, gate[TRUE] * (1 - second) / second
            mark = self.context.uniform() * (first + second + 1)
            strand.values[cells[0]] = mark >= first
            strand.values[cells[1]] = not first <= mark < first + second
            found += mark < first + second
        returned = self.context.gamma(strand.gate_prior + found)
        gate[TRUE] = min(
            returned / (returned + self.context.gamma(strand.gate_prior + self.lone)), 1 - 1e-12
        )
        gate[FALSE], gate[FREE] = 0, 1 - gate[TRUE]
