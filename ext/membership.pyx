"""Which cluster is an entity in? Scores all clusters at once, with its factors summed out.

Tables are (feature, cluster) in single precision, with the clusters padded to whole vectors.
"""

cimport cython
from libc.math cimport M_PI, log
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy, memset

from vector cimport (
    LANES, add_rows, at_least_zero, kernel, lanes, log_lanes, padded, splat, sum_lanes, weigh
)

import numpy as np


@cython.final
cdef class Rows:
    """Some rows of a batch, here called entities, with their evidence."""

    cdef const int32_t[::1] rows  # (entity): its place in the arrays that are by row
    cdef const int32_t[::1] homes  # (entity): its stored cluster, or -1
    cdef const int16_t[:, ::1] known  # (column of levels, row): 0 if missing, else level + 1
    cdef const int16_t[:, ::1] stored  # the same, as the samples saw it
    cdef const float[:, ::1] scores  # (REAL column, row): NaN if missing
    cdef const float[:, ::1] noises  # the variances of those scores
    cdef const float[:, :, ::1] normals  # (2, real, entity): its home's location and variance
    cdef const float[:, ::1] others  # (entry, cluster): further log probabilities
    cdef const int32_t[:, ::1] entries  # (source, entity): which of them apply, or -1
    cdef const double[::1] others_at_home  # (entity): their sum in its home without it

    def __init__(self, rows, homes, known, stored, scores, noises, normals, others=None):
        self.rows, self.homes = rows, homes
        self.known, self.stored = known, stored
        self.scores, self.noises, self.normals = scores, noises, normals
        self.others, self.entries, self.others_at_home = others or (None, None, None)


@cython.final
cdef class Scratch:
    """What is worked out for one entity."""

    cdef float[::1] score  # (cluster)
    cdef float[::1] sizes  # (cluster)
    cdef float[::1] location  # (cluster): of one real
    cdef float[::1] variance
    cdef float[::1] state  # (vector, entry, lane): the factors' mean, then their covariance
    cdef float[::1] gain  # (factor, lane)
    cdef int[::1] slots
    cdef double total, log_total

    def __init__(self, Tables tables):
        self.score, self.location, self.variance = np.empty((3, tables.width), np.float32)
        self.sizes = np.array(tables.sizes)
        self.state = np.empty(tables.width * tables.entries + 1, np.float32)
        self.gain = np.empty(LANES * tables.factors + 1, np.float32)
        self.slots = np.empty(tables.level_count + 1, np.intc)


@cython.final
cdef class Tables:
    cdef int clusters, width, level_count, real_count, factors, entries
    cdef float[::1] sizes  # (cluster): the concentration for the fresh one
    cdef float[::1] base  # (cluster): the score of an entity that is in every usual slot

    cdef const int32_t[::1] columns  # (column): its place in the evidence
    cdef int32_t[::1] firsts  # (column): its first slot, the one for "missing"
    cdef int16_t[::1] usual  # (column)
    cdef double[::1] prior  # (slot): its prior count; in the first, the column's total
    cdef float[:, ::1] counts  # (slot, cluster): in the first, the column's total
    cdef float[:, ::1] odds  # (slot, cluster): log probability, less that of the usual slot

    cdef const int32_t[::1] reals  # (real): its place in the evidence
    cdef float[:, ::1] locations  # (real, cluster)
    cdef float[:, ::1] variances
    cdef const float[:, ::1] loadings  # (real, factor)

    def __init__(self, sizes):
        self.clusters = len(sizes)
        self.width = padded(self.clusters)
        self.sizes = self._padded([sizes], 0)[0]
        self.base = np.zeros(self.width, np.float32)
        self.odds = self.counts = np.zeros((1, self.width), np.float32)

    @property
    def nbytes(self):
        return 8 * self.width * (self.odds.shape[0] + self.real_count + 1) + 4000

    def set_levels(
        self,
        const int32_t[::1] columns,
        const int32_t[::1] widths,
        const int32_t[::1] first_slots,
        const int16_t[::1] usual,
        const double[::1] prior,
        const int64_t[::1] starts,
        const int32_t[::1] entities,
        const int16_t[::1] slots,
        const int32_t[::1] clusters,
    ):
        """Count these columns of levels. The other arguments are as `Columns` has them."""
        cdef int c, column, slot, total = 0
        cdef int64_t at
        self.columns, self.level_count = columns, columns.shape[0]
        self.firsts = np.empty(self.level_count, np.int32)
        self.usual = np.empty(self.level_count, np.int16)
        for c in range(self.level_count):
            self.firsts[c], self.usual[c] = total, usual[columns[c]]
            total += widths[columns[c]]
        self.prior = np.zeros(total)
        self.counts = np.zeros((total + 1, self.width), np.float32)
        self.odds = np.zeros((total + 1, self.width), np.float32)
        cdef double[::1] base = np.zeros(self.width)
        with nogil:
            for c in range(self.level_count):
                column = columns[c]
                for at in range(starts[column], starts[column + 1]):
                    self.counts[self.firsts[c] + slots[at], clusters[entities[at]]] += 1
                for slot in range(1, widths[column]):
                    self.prior[self.firsts[c] + slot] = prior[first_slots[column] + slot]
                    self.prior[self.firsts[c]] += prior[first_slots[column] + slot]
                self._tabulate(self.firsts[c], widths[column], self.usual[c], &base[0])
        self.base = np.asarray(base, np.float32)

    def set_reals(self, reals, locations, variances, loadings):
        self.reals, self.real_count = reals, len(reals)
        self.locations, self.variances = self._padded(locations, 0), self._padded(variances, 1)
        self.loadings, self.factors = loadings, loadings.shape[1]
        self.entries = self.factors * (self.factors + 3) // 2

    def log_evidence(self, Rows rows):
        """For each entity, the log of the sum over clusters of size times likelihood."""
        cdef Scratch scratch = Scratch(self)
        result = np.empty(rows.rows.shape[0])
        cdef double[::1] logs = result
        cdef int entity
        with nogil:
            for entity in range(logs.shape[0]):
                _weigh(self, rows, entity, scratch)
                logs[entity] = scratch.log_total
        return result

    def locate(self, Rows rows, double cutoff, bint with_factors):
        """The fields of a `Membership`, with the clusters whose probability exceeds `cutoff`."""
        cdef Scratch scratch = Scratch(self)
        cdef int entity, count = rows.rows.shape[0], end
        cdef int64_t most = <int64_t>count * self.clusters + 1
        arrays = (
            np.zeros(count + 1, np.int32),
            np.empty(most, np.int32),
            np.empty(most),
            np.empty((most, self.entries * with_factors), np.float32),
        )
        cdef int32_t[::1] starts = arrays[0], clusters = arrays[1]
        cdef double[::1] shares = arrays[2]
        cdef float[:, ::1] factors = arrays[3]
        with nogil:
            for entity in range(count):
                _weigh(self, rows, entity, scratch)
                end = starts[entity]
                starts[entity + 1] = end + self._keep(scratch, cutoff, &clusters[end], &shares[end])
                if factors.shape[1]:
                    self._copy_factors(
                        scratch, &clusters[end], starts[entity + 1] - end, &factors[end, 0]
                    )
        return arrays

    cdef _padded(self, table, float filler):
        wide = np.full((len(table), self.width), filler, np.float32)
        wide[:, :self.clusters] = table
        return wide

    cdef void _tabulate(self, int first, int slots, int usual, double* base) noexcept nogil:
        """Finish one column, whose counts lack the usual slot."""
        cdef int k, slot
        cdef double size, log_total, log_usual
        for k in range(self.clusters):
            size = self.sizes[k] if k < self.clusters - 1 else 0
            for slot in range(slots):
                if slot != usual:
                    self.counts[first + usual, k] -= self.counts[first + slot, k]
            self.counts[first + usual, k] += size
            self.counts[first, k] = size - self.counts[first, k]
            log_total = log(self.counts[first, k] + self.prior[first])
            log_usual = log(self.counts[first + usual, k] + self.prior[first + usual])
            base[k] += log_usual - log_total
            self.odds[first, k] = log_total - log_usual
            for slot in range(first + 1, first + slots):
                if slot != first + usual:
                    self.odds[slot, k] = log(self.counts[slot, k] + self.prior[slot]) - log_usual

    cdef double _levels_at_home(self, Rows rows, int row, int home) noexcept nogil:
        cdef int c, first, known, stored
        cdef double logs = 0, product = 1
        for c in range(self.level_count):
            known, stored = rows.known[self.columns[c], row], rows.stored[self.columns[c], row]
            if known:
                first = self.firsts[c]
                product *= (
                    (self.counts[first + known, home] - (known == stored) + self.prior[first + known])
                    / (self.counts[first, home] - (stored > 0) + self.prior[first])
                )
                if product < 1e-150:
                    logs += log(product)
                    product = 1
        return logs + log(product)

    cdef int _keep(
        self, Scratch scratch, double cutoff, int32_t* clusters, double* shares
    ) noexcept nogil:
        cdef int k, kept = 0
        cdef float least = cutoff * scratch.total
        cdef const float* weights = &scratch.score[0]
        cdef double total = 0
        for k in range(self.clusters):
            clusters[kept] = k
            kept += weights[k] > least
        for k in range(kept):
            total += weights[clusters[k]]
        total = 1 / total
        for k in range(kept):
            shares[k] = weights[clusters[k]] * total
        return kept

    cdef void _copy_factors(
        self, Scratch scratch, const int32_t* clusters, int count, float* out
    ) noexcept nogil:
        cdef int at, entry, entries = self.entries
        cdef const float* state
        for at in range(count):
            state = &scratch.state[clusters[at] // LANES * LANES * entries + clusters[at] % LANES]
            for entry in range(entries):
                out[at * entries + entry] = state[entry * LANES]


cdef kernel _weigh(Tables tables, Rows rows, int entity, Scratch scratch) noexcept nogil:
    """Leave in `scratch` each cluster's weight and factors, and the total weight."""
    cdef int row = rows.rows[entity], home = rows.homes[entity], c, k, slot, unusual = 0
    cdef float* score = &scratch.score[0]
    cdef int* slots = &scratch.slots[0]
    cdef const float* other
    cdef float[LANES] sums
    cdef double top
    for c in range(tables.level_count):
        slot = rows.known[tables.columns[c], row]
        slots[unusual] = tables.firsts[c] + slot
        unusual += slot != tables.usual[c]
    memcpy(score, &tables.base[0], tables.width * sizeof(float))
    add_rows(&tables.odds[0, 0], tables.width, slots, unusual, tables.width, score)
    for c in range(0 if rows.entries is None else rows.entries.shape[0]):
        if rows.entries[c, entity] >= 0:
            other = &rows.others[rows.entries[c, entity], 0]
            for k in range(tables.clusters):
                score[k] += other[k]
    if home >= 0:
        score[home] = tables._levels_at_home(rows, row, home) + (
            0 if rows.entries is None else rows.others_at_home[entity]
        )
        scratch.sizes[home] -= 1
    if tables.real_count:
        _observe_reals(tables, rows, entity, scratch)
    top = weigh(score, &scratch.sizes[0], tables.width, sums)
    scratch.total = sum_lanes(sums)
    scratch.log_total = top + log(scratch.total)
    if home >= 0:
        scratch.sizes[home] += 1


cdef kernel _observe_reals(Tables tables, Rows rows, int entity, Scratch scratch) noexcept nogil:
    """Start the factors at their prior, and condition them on one score after another."""
    cdef int row = rows.rows[entity], home = rows.homes[entity], real, vector, f
    cdef lanes* state = <lanes*>&scratch.state[0]
    cdef float value
    memset(state, 0, tables.width * tables.entries * sizeof(float))
    for vector in range(tables.width // LANES):
        for f in range(tables.factors):
            state[vector * tables.entries + tables.factors + f * (f + 3) // 2] = splat(1)
    for real in range(tables.real_count):
        value = rows.scores[tables.reals[real], row]
        if value != value:
            continue
        memcpy(&scratch.location[0], &tables.locations[real, 0], tables.width * sizeof(float))
        memcpy(&scratch.variance[0], &tables.variances[real, 0], tables.width * sizeof(float))
        if home >= 0:
            scratch.location[home] = rows.normals[0, real, entity]
            scratch.variance[home] = rows.normals[1, real, entity]
        _observe(tables, real, value, rows.noises[tables.reals[real], row], scratch)


cdef kernel _observe(
    Tables tables, int real, float value, float noise, Scratch scratch
) noexcept nogil:
    """One step of a Kalman filter in each cluster.

    Unlike the Woodbury identity, it subtracts no large numbers where a cluster is very tight.
    """
    cdef int vector, f, g, factors = tables.factors, entries = tables.entries
    cdef const float* loadings = &tables.loadings[real, 0] if factors else NULL
    cdef lanes* score = <lanes*>&scratch.score[0]
    cdef lanes* location = <lanes*>&scratch.location[0]
    cdef lanes* variance = <lanes*>&scratch.variance[0]
    cdef lanes* gain = <lanes*>&scratch.gain[0]
    cdef lanes* mean = <lanes*>&scratch.state[0]
    cdef lanes* covariance
    cdef lanes gap, spread, inverse, total, step
    for vector in range(tables.width // LANES):
        gap, spread, covariance = splat(value) - location[vector], splat(0), mean + factors
        for f in range(factors):
            total = covariance[f] * loadings[f]
            for g in range(f):
                total += covariance[g] * loadings[g]
                gain[g] += covariance[g] * loadings[f]
            gain[f] = total
            covariance += f + 1
        for f in range(factors):
            gap -= mean[f] * loadings[f]
            spread += gain[f] * loadings[f]
        spread = at_least_zero(spread) + variance[vector] + splat(noise)
        inverse = splat(1) / spread
        total = gap * gap * inverse + log_lanes(spread * splat(2 * M_PI))
        score[vector] -= total * splat(0.5)
        covariance = mean + factors
        for f in range(factors):
            step = gain[f] * inverse
            mean[f] += step * gap
            for g in range(f + 1):
                covariance[g] -= step * gain[g]
            covariance += f + 1
        mean += entries
