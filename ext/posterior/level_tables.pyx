"""One subsystem's columns of levels in one sample: their evidence, and their prediction."""

cimport cython
from libc.math cimport log
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy

from hirmdb._ext.buffers cimport address
from hirmdb._ext.evidence cimport Entity
from hirmdb._ext.vector cimport LANES, add_rows, kernel, lanes, padded, splat, sum_lanes

import numpy as np


@cython.final
cdef class LevelTables:
    def __init__(self, source, columns, prior, clusters, sizes):
        """Count some `columns` of a `LevelColumns`, whose slots have these `prior` counts."""
        cdef const int32_t* source_firsts = <int32_t*>address(source.firsts, "int32")
        cdef const int32_t* usual = <int32_t*>address(source.usual, "int32")
        cdef const int64_t* starts = <int64_t*>address(source.starts, "int64")
        cdef const int32_t* entities = <int32_t*>address(source.entities, "int32")
        cdef const int16_t* slots = <int16_t*>address(source.slots, "int16")
        cdef const int32_t* homes = <int32_t*>address(clusters, "int32")
        cdef const double* priors = <double*>address(prior, "float64")
        cdef int c, slot
        cdef int64_t at
        self.columns, self.count = <int32_t*>address(columns, "int32"), len(columns)
        self.clusters = len(sizes)
        self.width = padded(self.clusters)
        numbers = np.zeros(2 * self.count + 1, np.int32)
        self.firsts = <int32_t*>address(numbers, "int32")
        self.usual = self.firsts + self.count + 1
        for c in range(self.count):
            slot = source_firsts[self.columns[c] + 1] - source_firsts[self.columns[c]]
            self.firsts[c + 1], self.usual[c] = self.firsts[c] + slot, usual[self.columns[c]]
        self.slots = self.firsts[self.count]
        singles = np.zeros((2 * self.slots + 1, self.width), np.float32)
        doubles = np.zeros(self.slots + self.width)
        self.arrays = columns, numbers, singles, doubles
        self.base = <float*>address(singles, "float32")
        self.counts = self.base + self.width
        self.odds = self.counts + <int64_t>self.slots * self.width
        self.prior = <double*>address(doubles, "float64")
        cdef float* counts
        cdef double* own
        members = sizes.astype(np.float32)
        members[self.clusters - 1] = 0
        cdef const float* member_counts = <float*>address(members, "float32")
        with nogil:
            for c in range(self.count):
                counts = self.counts + <int64_t>self.firsts[c] * self.width
                for at in range(starts[self.columns[c]], starts[self.columns[c] + 1]):
                    counts[slots[at] * self.width + homes[entities[at]]] += 1
                own = self.prior + self.firsts[c]
                for slot in range(1, self.firsts[c + 1] - self.firsts[c]):
                    own[slot] = priors[source_firsts[self.columns[c]] + slot]
                    own[0] += own[slot]
                self._tabulate(c, member_counts, self.prior + self.slots)
            for c in range(self.clusters):
                self.base[c] = self.prior[self.slots + c]

    cdef void _tabulate(self, int column, const float* sizes, double* base) noexcept nogil:
        """Finish one column, whose counts lack the usual slot."""
        cdef int k, slot, usual = self.usual[column], width = self.width
        cdef int slots = self.firsts[column + 1] - self.firsts[column]
        cdef const double* prior = self.prior + self.firsts[column]
        cdef float* counts = self.counts + <int64_t>self.firsts[column] * width
        cdef float* odds = self.odds + <int64_t>self.firsts[column] * width
        cdef float rest
        cdef double log_usual
        for k in range(self.clusters):
            rest = sizes[k]
            for slot in range(slots):
                rest -= counts[slot * width + k]
            counts[usual * width + k] = rest
            counts[k] = sizes[k] - counts[k]
            # The first slot holds the total, so "missing" has a probability of total over total.
            log_usual = log(counts[usual * width + k] + prior[usual])
            for slot in range(slots):
                if slot != usual:
                    odds[slot * width + k] = log(counts[slot * width + k] + prior[slot]) - log_usual
            base[k] -= odds[k]

    cdef void score(self, const Entity* entity, int* spare, float* score) noexcept nogil:
        """Set each cluster's score to the log probability of the entity's levels."""
        _score(self, entity, spare, score)
        if entity.home >= 0:
            score[entity.home] = _score_at_home(self, entity)

    cdef void predict(
        self, int column, const Entity* entity, const float* weights, double scale, float* spare,
        double* totals,
    ) noexcept nogil:
        """Add each level's probability, summed over clusters by their weights times `scale`."""
        _predict(self, column, entity, weights, scale, spare, totals)


cdef kernel _score(
    LevelTables tables, const Entity* entity, int* slots, float* score
) noexcept nogil:
    cdef int c, slot, unusual = 0, count = tables.count
    cdef const int32_t* columns = tables.columns
    cdef const int32_t* firsts = tables.firsts
    cdef const int32_t* usual = tables.usual
    cdef const int16_t* known = entity.known
    cdef int64_t stride = entity.stride
    for c in range(count):
        slot = known[columns[c] * stride]
        slots[unusual] = firsts[c] + slot
        unusual += slot != usual[c]
    memcpy(score, tables.base, tables.width * sizeof(float))
    add_rows(tables.odds, tables.width, slots, unusual, tables.width, score)


cdef double _score_at_home(LevelTables tables, const Entity* entity) noexcept nogil:
    cdef const float* counts = tables.counts + entity.home
    cdef int c, known, stored
    cdef int64_t first, width = tables.width
    cdef double logs = 0, product = 1
    for c in range(tables.count):
        known = entity.known[tables.columns[c] * entity.stride]
        if known:
            stored, first = entity.stored[tables.columns[c] * entity.stride], tables.firsts[c]
            product *= (
                (counts[(first + known) * width] - (known == stored) + tables.prior[first + known])
                / (counts[first * width] - (stored > 0) + tables.prior[first])
            )
            if product < 1e-150:
                logs += log(product)
                product = 1
    return logs + log(product)


cdef kernel _predict(
    LevelTables tables, int column, const Entity* entity, const float* weights, double scale,
    float* each, double* totals,
) noexcept nogil:
    cdef int slot, v, width = tables.width, vectors = tables.width // LANES
    cdef int home = entity.home, stored = entity.stored[tables.columns[column] * entity.stride]
    cdef const float* counts = tables.counts + <int64_t>tables.firsts[column] * width
    cdef const double* prior = tables.prior + tables.firsts[column]
    cdef lanes* per_cell = <lanes*>each  # a cluster's weight over its number of cells
    cdef lanes total = splat(0)
    cdef double at_home = 0, everywhere, found
    for v in range(vectors):
        per_cell[v] = (<lanes*>weights)[v] / ((<lanes*>counts)[v] + splat(prior[0]))
    if stored:
        each[home] = 0
        at_home = weights[home] / (counts[home] - 1 + prior[0])
    for v in range(vectors):
        total += per_cell[v]
    everywhere = sum_lanes(<float*>&total) + at_home
    for slot in range(1, tables.firsts[column + 1] - tables.firsts[column]):
        counts += width
        total = splat(0)
        for v in range(vectors):
            total += per_cell[v] * (<lanes*>counts)[v]
        found = sum_lanes(<float*>&total) + everywhere * prior[slot]
        if stored:
            found += at_home * (counts[home] - (slot == stored))
        totals[slot - 1] += scale * found
