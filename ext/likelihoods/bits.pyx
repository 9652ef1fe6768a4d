# distutils: language = c++
"""Unary boolean relations that are mostly observed, at the cost of their rarer value.

Each cluster keeps the score of an entity that has the usual value everywhere. An entity adds one
row of a (feature, cluster) table for each rare or missing cell. A second table holds the same
for "this cluster without me", so that nothing is recomputed unless an entity really moves.
"""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from hirmdb._ext.buffers cimport address
from hirmdb._ext.context cimport Context
from hirmdb._ext.partition cimport Clusters, Frame
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport (
    LANES, add_rows, floats, kernel, lanes, log_lanes, padded, splat, sum_lanes,
)


cdef struct Entities:
    const int* items
    int count


cdef class BitColumn(Relation):
    cdef object arrays
    cdef int rare_value
    cdef Entities lists[2]  # the entities that have the rare value, and those that have none
    cdef vector[int] counts

    def depart(self, int rare_value, rare, missing):
        """Say where the column departs from its usual value."""
        self.arrays = rare, missing
        self.rare_value = rare_value
        self.lists[0] = Entities(<int*>address(rare, "int32"), len(rare))
        self.lists[1] = Entities(<int*>address(missing, "int32"), len(missing))

    cdef int tally(self, Frame frame) except -1 nogil:
        cdef Clusters* clusters = frame[self.cells.domains[0]]
        cdef int slot, rare, cells, span = clusters.slots + 1
        self.counts.assign(8 * span, 0)
        cdef int* counts = self.counts.data() + 1
        count_by_slot(self.lists[0], clusters.of, counts, span)
        count_by_slot(self.lists[1], clusters.of, counts + 4 * span, span)
        self.context.stats.resize(2 * clusters.slots)
        for slot in range(clusters.slots):
            rare = counts[slot]
            cells = clusters.sizes[slot] - counts[4 * span + slot]
            self.context.stats[2 * slot] = cells
            self.context.stats[2 * slot + 1] = rare if self.rare_value else cells - rare
        return 0


cdef void count_by_slot(Entities entities, const int* of, int* counts, int span) noexcept nogil:
    """Count into counts[-1:span - 1], by way of four copies so that no add waits for the last."""
    cdef const int* items = entities.items
    cdef int i, fours = entities.count // 4
    for i in range(fours):
        counts[of[items[4 * i]]] += 1
        counts[span + of[items[4 * i + 1]]] += 1
        counts[2 * span + of[items[4 * i + 2]]] += 1
        counts[3 * span + of[items[4 * i + 3]]] += 1
    for i in range(4 * fours, entities.count):
        counts[of[items[i]]] += 1
    for i in range(span - 1):
        counts[i] += counts[span + i] + counts[2 * span + i] + counts[3 * span + i]


cdef kernel score_cluster(
    const int* counts,  # (2, column): the cluster's rare cells, and its missing ones
    const float* priors,  # (2, column): pseudocounts of the rare value, and of the usual one
    int size,
    int without,  # 1 to leave the asking entity out of the counts
    int columns,
    bint gaps,
    floats out,  # (2, column): log(p(rare) / p(usual)); and with `gaps`, -log p(usual)
    float* usual,  # the sum of log p(usual)
) noexcept nogil:
    cdef int j, rare, others, vectors = columns // LANES
    cdef float inverse, rare_prior, usual_prior
    cdef const int* missing = counts + columns
    cdef const float* usual_priors = priors + columns
    cdef float* totals = out + columns
    cdef lanes* logs = <lanes*>out
    cdef lanes product = splat(1), total = splat(0)
    for j in range(vectors * LANES):
        rare, others = counts[j], size - missing[j] - without
        rare_prior, usual_prior = priors[j], usual_priors[j]
        inverse = <float>1 / (<float>max(others - rare, 0) + usual_prior)
        out[j] = (<float>max(rare - without, 0) + rare_prior) * inverse
        totals[j] = (<float>max(others, 0) + rare_prior + usual_prior) * inverse
    for j in range(vectors):
        logs[j] = log_lanes(logs[j])
        product *= logs[vectors + j]
        if gaps or j % 2 or j == vectors - 1:  # two factors stay within the range of a float
            logs[vectors + j] = log_lanes(product)
            total += logs[vectors + j]
            product = splat(1)
    usual[0] = -sum_lanes(<float*>&total)


cdef kernel add_features(
    const float* table, int stride, const int* features, int64_t count, const float* usual,
    int width, floats score,
) noexcept nogil:
    cdef int at
    for at in range(width // LANES):
        (<lanes*>score)[at] += (<lanes*>usual)[at]
    add_rows(table, stride, features, count, width, score)


cdef class BitTable(Term):
    cdef int domain, count
    cdef int columns  # `count`, padded. Feature j is column j's rare value; columns + j, its gap.
    cdef int stride  # the capacity, padded
    cdef bint gaps  # whether any cell is missing
    cdef vector[void*] members
    cdef vector[int64_t] starts  # (entity + 1): where its features begin
    cdef vector[int] features
    cdef int entity

    cdef vector[float] priors
    cdef vector[int] counts  # (slot, feature)
    cdef vector[int] sizes  # (slot)
    cdef vector[float] table  # (feature, slot)
    cdef vector[float] usual  # (slot)
    cdef vector[float] own_table  # (slot, feature)
    cdef vector[float] own_usual  # (slot)
    cdef vector[float] scratch
    cdef vector[int] stale  # the slots whose tables lag their counts
    cdef vector[char] is_stale, is_own_stale  # (slot)

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        for column in relations:
            self.members.push_back(<void*><BitColumn?>column)
        self.domain = relations[0].domains[0]
        self.count = len(relations)
        self.columns = padded(self.count)

    cdef int transpose(self) except -1 nogil:
        """From each column's entities to each entity's features."""
        cdef int entities = self.context.entities[self.domain], kind, j, i
        cdef Entities listed
        self.starts.assign(entities + 2, 0)
        for j in range(self.count):
            self.gaps |= (<BitColumn>self.members[j]).lists[1].count > 0
            for kind in range(2):
                listed = (<BitColumn>self.members[j]).lists[kind]
                for i in range(listed.count):
                    self.starts[listed.items[i] + 2] += 1
        for i in range(entities):
            self.starts[i + 2] += self.starts[i + 1]
        self.features.resize(self.starts[entities + 1] + 1)
        for kind in range(2):
            for j in range(self.count):
                listed = (<BitColumn>self.members[j]).lists[kind]
                for i in range(listed.count):
                    self.features[self.starts[listed.items[i] + 1]] = kind * self.columns + j
                    self.starts[listed.items[i] + 1] += 1
        return 0

    cdef int load(self) except -1 nogil:
        cdef Clusters* clusters = self.frame[self.domain]
        cdef size_t features = 2 * self.columns
        cdef int j, entity, slot, rare_value
        if self.starts.empty():
            self.transpose()
        self.stride = padded(clusters.capacity)
        self.priors.assign(features, 1)
        for j in range(self.count):
            rare_value = (<BitColumn>self.members[j]).rare_value
            self.priors[j] = (<Relation>self.members[j]).likelihood.pseudocount(rare_value)
            self.priors[self.columns + j] = (
                (<Relation>self.members[j]).likelihood.pseudocount(1 - rare_value)
            )
        for j in range(self.count, self.columns):
            self.priors[j] = 1e-20  # so that padding scores 0
        self.counts.assign(features * self.stride, 0)
        self.sizes.assign(self.stride, 0)
        self.table.assign((features if self.gaps else self.count) * self.stride, 0)
        self.own_table.resize(features * self.stride)
        self.usual.assign(self.stride, 0)
        self.own_usual.resize(self.stride)
        self.scratch.resize(features)
        self.is_stale.assign(self.stride, False)
        self.is_own_stale.assign(self.stride, True)
        self.stale.clear()
        self.stale.reserve(self.stride)
        for entity in range(clusters.entities):
            self.shift(entity, clusters.of[entity], 1)
        for slot in range(clusters.slots):
            self.open(self.domain, slot)
        return 0

    cdef void open(self, int domain, int slot) noexcept nogil:
        self.is_own_stale[slot] = True
        if not self.is_stale[slot]:
            self.is_stale[slot] = True
            self.stale.push_back(slot)

    cdef inline void shift(self, int entity, int slot, int sign) noexcept nogil:
        if slot < 0:
            return
        cdef int* counts = &self.counts[<size_t>slot * 2 * self.columns]
        cdef const int* features = self.features.data()
        cdef int64_t at
        for at in range(self.starts[entity], self.starts[entity + 1]):
            counts[features[at]] += sign
        self.sizes[slot] += sign
        BitTable.open(self, self.domain, slot)

    cdef void refresh(self, int slot) noexcept nogil:
        cdef size_t j, stride = self.stride
        cdef float* table = self.table.data() + slot
        cdef float* scores = self.scratch.data()
        score_cluster(
            &self.counts[<size_t>slot * 2 * self.columns], self.priors.data(), self.sizes[slot], 0,
            self.columns, self.gaps, scores, &self.usual[slot],
        )
        for j in range(<size_t>self.count):
            table[j * stride] = scores[j]
        if self.gaps:
            for j in range(<size_t>self.columns, <size_t>self.columns + self.count):
                table[j * stride] = scores[j]
        self.is_stale[slot] = False

    cdef float own_score(self, int own, const int* features, int64_t count) noexcept nogil:
        cdef size_t row = <size_t>own * 2 * self.columns
        cdef float* scores = &self.own_table[row]
        cdef float even = 0, odd = 0
        cdef int64_t i
        if self.is_own_stale[own]:
            self.is_own_stale[own] = False
            score_cluster(
                &self.counts[row], self.priors.data(), self.sizes[own], 1, self.columns, self.gaps,
                scores, &self.own_usual[own],
            )
        for i in range(count // 2):
            even += scores[features[2 * i]]
            odd += scores[features[2 * i + 1]]
        if count % 2:
            even += scores[features[count - 1]]
        return self.own_usual[own] + even + odd

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        self.entity = entity
        return 0

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef const int* features = &self.features[self.starts[self.entity]]
        cdef int64_t many = self.starts[self.entity + 1] - self.starts[self.entity]
        cdef float at_home = 0
        while not self.stale.empty():
            self.refresh(self.stale.back())
            self.stale.pop_back()
        if own >= 0:
            at_home = out[own] + self.own_score(own, features, many)
        add_features(
            self.table.data(), self.stride, features, many, self.usual.data(),
            padded(self.frame[self.domain].slots), out,
        )
        if own >= 0:
            out[own] = at_home
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        if slot != own:
            self.shift(entity, own, -1)
            self.shift(entity, slot, 1)
