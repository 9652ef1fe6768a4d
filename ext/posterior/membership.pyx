# distutils: language = c++
"""Which cluster is an entity in, and what follows for its cells? Scores all clusters at once.

Arrays by cluster are in single precision, and padded to whole vectors.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

from hirmdb._ext.beam cimport Beam
from hirmdb._ext.buffers cimport address
from hirmdb._ext.evidence cimport Entity, Evidence, Targets
from hirmdb._ext.level_tables cimport LevelTables
from hirmdb._ext.moments cimport add_normal
from hirmdb._ext.real_tables cimport RealTables
from hirmdb._ext.vector cimport LANES, kernel, padded, sum_lanes, weigh
from hirmdb._ext.web cimport COUNT, LEVEL

import numpy as np

cdef double SLIGHT = 1e-5  # the probability of a cluster that is left out of a number's mean


@cython.final
cdef class Scorer:
    """Scores some rows of a batch in one subsystem of one sample. For one thread."""

    cdef object arrays
    cdef LevelTables levels  # or None
    cdef RealTables reals  # or None
    cdef Beam beam  # None where there are no effects
    cdef Evidence evidence
    cdef int count, clusters, width, entries, sources
    cdef const int32_t* homes  # (stored entity)
    cdef const int32_t* rows  # (item): its row of the batch
    cdef const float* others  # (entry, cluster): further log probabilities
    cdef const int32_t* entries_of  # (source, item): which of them apply, or -1
    cdef const double* others_at_home  # (item): their sum in its home without it

    # Of the item in hand:
    cdef Entity entity
    cdef float* sizes  # (cluster): the concentration for the fresh one
    cdef float* weights  # (cluster)
    cdef double total, top  # a weight times exp(top) is the cluster's size times the likelihood
    cdef float* state
    cdef float* spare
    cdef vector[float] room

    def __init__(
        self, LevelTables levels, RealTables reals, Beam beam, sizes, homes, evidence, rows, others
    ):
        self.levels, self.reals, self.beam, self.evidence = levels, reals, beam, evidence
        self.homes = <int32_t*>address(homes, "int32")
        self.rows, self.count = <int32_t*>address(rows, "int32"), len(rows)
        self.clusters, self.width = len(sizes), padded(len(sizes))
        self.entries = 0 if reals is None else reals.entries
        cdef int extra = (0 if levels is None else levels.count) + LANES * (self.entries + 1)
        self.room.resize((5 + self.entries) * self.width + extra, 0)
        self.arrays, self.sizes = (homes, rows, others), self.room.data()
        cdef const double* given = <double*>address(sizes, "float64")
        cdef int k
        for k in range(self.clusters):
            self.sizes[k] = given[k]
        self.weights, self.state = self.sizes + self.width, self.sizes + 2 * self.width
        self.spare = self.state + self.entries * self.width
        if others is not None:
            self.others, self.sources = <float*>address(others[0], "float32"), len(others[1])
            self.entries_of = <int32_t*>address(others[1], "int32")
            self.others_at_home = <double*>address(others[2], "float64")

    def log_evidence(self):
        """For each item, the log of the sum over clusters of size times likelihood."""
        result = np.empty(self.count)
        cdef double* logs = <double*>address(result, "float64")
        with nogil:
            self._log_evidence(logs)
        return result

    cdef int _log_evidence(self, double* logs) except -1 nogil:
        cdef int item
        for item in range(self.count):
            self._take(item, 0, NULL)
            logs[item] = self.top + log(self.total)
        return 0

    def locate(self, double cutoff, bint with_factors):
        """The fields of a `Membership`, with the clusters whose probability exceeds `cutoff`."""
        cdef int item, kept, entries = self.entries * with_factors
        cdef int64_t end = 0, most = <int64_t>self.count * self.clusters + 1
        bounds = np.zeros(self.count + 1, np.int32)
        arrays = np.empty(most, np.int32), np.empty(most), np.empty((most, entries), np.float32)
        cdef int32_t* starts = <int32_t*>address(bounds, "int32")
        cdef int32_t* clusters = <int32_t*>address(arrays[0], "int32")
        cdef double* shares = <double*>address(arrays[1], "float64")
        cdef float* factors = <float*>address(arrays[2], "float32")
        with nogil:
            for item in range(self.count):
                self._take(item, cutoff, NULL)
                kept = self._keep(cutoff, clusters + end, shares + end)
                if entries:
                    self._copy_factors(clusters + end, kept, factors + end * entries)
                end += kept
                starts[item + 1] = end
        return bounds, arrays[0][:end], arrays[1][:end], arrays[2][:end]

    def predict(self, Targets targets, weights, double least):
        """Add this sample's part, with a weight per row of the batch, to the targets' totals.

        Rows whose weight is no more than `least` are passed over.
        """
        cdef const double* scales = <double*>address(weights, "float64")
        with nogil:
            self._predict(targets, scales, least)

    cdef int _predict(self, Targets targets, const double* scales, double least) except -1 nogil:
        cdef vector[int32_t] cluster_room
        cdef vector[double] share_room
        cluster_room.resize(self.clusters + 1)
        share_room.resize(self.clusters)
        cdef int32_t* clusters = cluster_room.data()
        cdef double* shares = share_room.data()
        cdef int item, c, column, kept
        cdef int64_t row
        for item in range(self.count):
            row, kept = self.rows[item], 0
            if not scales[row] > least:
                continue
            self._take(item, SLIGHT, NULL)
            for c in range(0 if self.levels is None else self.levels.count):
                column = self.levels.columns[c]
                if targets.totals[column] and targets.wanted[column * targets.rows + row]:
                    self.levels.predict(
                        c, &self.entity, self.weights, scales[row] / self.total, self.spare,
                        targets.totals[column] + row * targets.widths[column],
                    )
            if self.beam is not None:
                self._predict_swayed(targets, row, scales[row], clusters, shares)
                continue
            for c in range(0 if self.reals is None else self.reals.count):
                column = targets.levels + self.reals.columns[c]
                if targets.totals[column] and targets.wanted[column * targets.rows + row]:
                    kept = kept or self._keep(SLIGHT, clusters, shares)
                    self.reals.predict(
                        c, &self.entity, self.state, NULL, &targets.moments[column], clusters,
                        shares, kept, scales[row], self.spare, targets.totals[column] + 2 * row,
                    )
        return 0

    def spell(self, columns, wanted, double cutoff, seeds):
        """With effects: the fields of a `Membership`, and what each column's wanted cells may be.

        `wanted` is (column, item). A column of levels gets (cell, level) probabilities, and another
        the fields of a `Spelled`. With `seeds` (item), all that lies behind the cells is drawn.
        """
        cdef const uint8_t* asked = <uint8_t*>address(wanted, "bool")
        cdef const uint64_t* chances = <uint64_t*>address(seeds, "uint64")
        cdef vector[int] nodes = [self.beam.node_of[column] for column in columns]
        cdef vector[vector[int]] starts = [[0] for _ in range(len(columns) + 1)]
        cdef vector[vector[double]] shares = [[] for _ in range(len(columns) + 1)]
        cdef vector[vector[double]] found = shares
        cdef vector[int] clusters
        cdef int item, kept, last = len(columns)
        cdef size_t c, end
        with nogil:
            for item in range(self.count):
                self._take(item, cutoff, chances)
                end = starts[last].back()
                clusters.resize(end + self.clusters + 1)
                shares[last].resize(end + self.clusters)
                kept = self._keep(cutoff, <int32_t*>&clusters[end], &shares[last][end])
                starts[last].push_back(end + kept)
                for c in range(nodes.size()):
                    if asked[c * self.count + item]:
                        self._spell(nodes[c], &starts[c], &shares[c], &found[c])
        spelled = []
        for c in range(nodes.size()):
            table = _array(found[c].data(), found[c].size(), np.float64)
            if self.beam.nodes[nodes[c]].kind == LEVEL:
                spelled.append(table.reshape(-1, self.beam.nodes[nodes[c]].width))
            else:
                spelled.append((
                    _array(starts[c].data(), starts[c].size(), np.int32),
                    _array(shares[c].data(), shares[c].size(), np.float64),
                    table.reshape(
                        shares[c].size(), 2 if self.beam.nodes[nodes[c]].kind == COUNT else 3
                    ),
                ))
        membership = (
            _array(starts[last].data(), self.count + 1, np.int32),
            _array(clusters.data(), starts[last].back(), np.int32),
            _array(shares[last].data(), starts[last].back(), np.float64),
        )
        return membership, spelled

    cdef int _spell(
        self, int node, vector[int]* starts, vector[double]* shares, vector[double]* found
    ) except -1 nogil:
        cdef size_t at, end = found.size()
        cdef const double* own
        if self.beam.nodes[node].kind == LEVEL:
            found.resize(end + self.beam.nodes[node].width, 0)
            return self.beam.add_levels_of(node, 1, found.data() + end)
        self.beam.spell(node)
        for at in range(self.beam.shares.size()):
            own = &self.beam.components[2 * at]
            shares.push_back(self.beam.shares[at])
            if self.beam.nodes[node].kind == COUNT:  # a gamma's shape and rate
                found.push_back(own[1])
                found.push_back(own[1] / own[0])
            else:
                found.push_back(own[0])
                found.push_back(own[1])
                found.push_back(INFINITY)
        starts.push_back(shares.size())
        return 0

    cdef int _predict_swayed(
        self, Targets targets, int64_t row, double scale, int32_t* clusters, double* shares
    ) except -1 nogil:
        """`clusters` and `shares` are scratch."""
        cdef int column, node, kept = 0
        cdef size_t at
        cdef double deviation
        cdef const double* own
        for column in range(targets.columns):
            node = self.beam.node_of[column]
            if node < 0 or not (
                targets.totals[column] and targets.wanted[column * targets.rows + row]
            ):
                continue
            if column < targets.levels:
                self.beam.add_levels_of(
                    node, scale, targets.totals[column] + row * targets.widths[column]
                )
                continue
            if self.beam.is_plain(node):  # the clusters' state has all that is known of the factors
                kept = kept or self._keep(SLIGHT, clusters, shares)
                self.reals.predict(
                    self.beam.sources[node].real, &self.entity, self.state,
                    self.beam.nodes[node].base, &targets.moments[column], clusters, shares, kept,
                    scale, self.spare, targets.totals[column] + 2 * row,
                )
                continue
            self.beam.spell(node)
            for at in range(self.beam.shares.size()):
                own = &self.beam.components[2 * at]
                deviation = sqrt(own[1])
                add_normal(
                    &targets.moments[column], own[0], own[1], deviation / (deviation + 1),
                    scale * self.beam.shares[at], targets.totals[column] + 2 * row,
                )
        return 0

    cdef int _take(self, int item, double cutoff, const uint64_t* seeds) except -1 nogil:
        """Take an item in hand. With a `cutoff` of 0, only its total weight is worked out."""
        cdef int level, sole
        _aim(self, item)
        if self.beam is None:
            _weigh(self, item)
            return 0
        self.beam.state = self.beam.seed if seeds == NULL else seeds[item]
        self.beam.brief = cutoff == 0
        self.beam.take(&self.entity, self.rows[item])
        sole = self.beam.tell()
        if sole < 0:
            _weigh(self, item)
            self.top += self.beam.search(self.weights, self.total, cutoff)
        else:
            for level in range(self.beam.nodes[sole].width):
                self.beam.assumed, self.beam.assumption = sole, level
                self.beam.take(&self.entity, self.rows[item])
                _weigh(self, item)
                self.beam.branch(level, self.weights, self.top)
            self.beam.assumed = -1
            self.beam.take(&self.entity, self.rows[item])
            self.top = self.beam.gather(self.weights)
        self.total = 1
        if seeds != NULL:
            self.beam.draw(self.weights)
        return 0

    cdef int _keep(self, double cutoff, int32_t* clusters, double* shares) noexcept nogil:
        """List the clusters whose probability exceeds the cutoff, and say how many there are."""
        cdef int k, kept = 0, count = self.clusters
        cdef float least = min(cutoff, 0.5 / count) * self.total
        cdef const float* weights = self.weights
        cdef double total = 0
        for k in range(count):
            clusters[kept] = k
            kept += weights[k] > least
        for k in range(kept):
            total += weights[clusters[k]]
        total = 1 / total
        for k in range(kept):
            shares[k] = weights[clusters[k]] * total
        return kept

    cdef void _copy_factors(self, const int32_t* clusters, int count, float* out) noexcept nogil:
        cdef int at, entry, entries = self.entries
        cdef const float* state
        for at in range(count):
            state = self.state + clusters[at] // LANES * LANES * entries + clusters[at] % LANES
            for entry in range(entries):
                out[at * entries + entry] = state[entry * LANES]


@cython.final
cdef class Panel:
    """Scorers of several samples, made without `others`. For one thread, and batch after batch.

    Each method takes the `Evidence` of Python's, and the rows of it to be scored.
    """

    cdef list scorers

    def __init__(self, list scorers):
        self.scorers = scorers

    def log_evidence(self, evidence, rows):
        """(sample, item), as a scorer's."""
        result = np.empty((len(self.scorers), len(rows)))
        cdef double* logs = <double*>address(result, "float64")
        cdef Scorer scorer
        self._aim(evidence, rows)
        for scorer in self.scorers:
            with nogil:
                scorer._log_evidence(logs)
            logs += scorer.count
            PyErr_CheckSignals()
        return result

    def predict(self, evidence, rows, Targets targets, weights, double least):
        """As each scorer in turn, with weights (sample, row of the batch)."""
        cdef const double* scales = <double*>address(weights, "float64")
        cdef Scorer scorer
        self._aim(evidence, rows)
        for scorer in self.scorers:
            with nogil:
                scorer._predict(targets, scales, least)
            scales += targets.rows
            PyErr_CheckSignals()

    cdef _aim(self, evidence, rows):
        cdef const double* known = <double*>address(evidence.known, "float64")
        cdef const double* stored = <double*>address(evidence.stored, "float64")
        cdef const int32_t* places = <int32_t*>address(rows, "int32")
        cdef int count = len(rows), width = len(evidence.keys)
        cdef Evidence compiled = evidence.compiled
        cdef Scorer scorer
        for scorer in self.scorers:
            scorer.evidence, scorer.rows, scorer.count = compiled, places, count
            if scorer.beam is not None:
                scorer.beam.known, scorer.beam.stored, scorer.beam.rows = known, stored, width


cdef object _array(const void* items, size_t count, dtype):
    array = np.empty(count, dtype)
    if count:
        memcpy(address(array, array.dtype.name), items, array.nbytes)
    return array


cdef inline void _aim(Scorer scorer, int item) noexcept nogil:
    cdef Entity* entity = &scorer.entity
    cdef int row = scorer.rows[item]
    entity[0] = scorer.evidence.first
    entity.known += row
    entity.stored += row
    entity.scores += row
    entity.noises += row
    entity.positions += row
    entity.key = scorer.evidence.keys[row]
    entity.home = scorer.homes[entity.key] if entity.key >= 0 else -1


cdef kernel _weigh(Scorer scorer, int item) noexcept nogil:
    """For the item in hand, work out each cluster's weight, and the factors' state in it."""
    cdef Entity* entity = &scorer.entity
    cdef int source, k, entry, clusters = scorer.clusters
    cdef float* score = scorer.weights
    cdef const float* other
    cdef const float* shifts = NULL
    cdef float at_home
    cdef float[LANES] sums
    if scorer.levels is None:
        memset(score, 0, scorer.width * sizeof(float))
    else:
        scorer.levels.score(entity, <int*>scorer.spare, score)
    if scorer.sources:
        at_home = score[max(entity.home, 0)] + scorer.others_at_home[item]
        for source in range(scorer.sources):
            entry = scorer.entries_of[source * scorer.count + item]
            if entry >= 0:
                other = scorer.others + <int64_t>entry * clusters
                for k in range(clusters):
                    score[k] += other[k]
        if entity.home >= 0:
            score[entity.home] = at_home
    if scorer.beam is not None:
        scorer.beam.score(score)
        shifts = scorer.beam.shifts.data()
    if scorer.reals is not None:
        scorer.reals.score(entity, shifts, scorer.state, scorer.spare, score)
    if entity.home >= 0:
        scorer.sizes[entity.home] -= 1
    scorer.top = weigh(score, scorer.sizes, scorer.width, sums)
    scorer.total = sum_lanes(sums)
    if entity.home >= 0:
        scorer.sizes[entity.home] += 1
