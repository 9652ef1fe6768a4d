# distutils: language = c++
"""Effects on a level or a count: each edge multiplies its odds, or its mean, by a gamma amount.

Given an exponential variable per cell, a cell of levels is a Poisson count in each level, and all
tables are conjugate. Only the ratios within a row of a table matter to levels, so a row is kept
with a mean of 1 over the levels' shares, and its scale is drawn from the prior when it is needed.
"""

from libc.math cimport exp, pow
from libc.string cimport memcpy

from hirmdb._ext.buffers cimport address
from hirmdb._ext.gamma_tables cimport restrength
from hirmdb._ext.sway cimport code_at, unit_at
from hirmdb._ext.vector cimport doubles, floats, inlined, kernel, log, logf, mix_rows, padded

import numpy as np

cdef enum:
    AT_ONCE = 256  # clusters

# The log of an edge's strength is normal a priori.
USUAL_STRENGTH, STRENGTH_SPREAD = 5.0, 2.0
cdef double usual = log(USUAL_STRENGTH), spread = STRENGTH_SPREAD
cdef double LEAST = 1e-10  # effect
cdef double SLIGHT = 25  # minus the log of a draw that is taken for nothing
cdef double SWITCH = 0.3  # how often an edge that is on is proposed to go off
cdef double FEW = 5  # cells, below which an entry's mean serves a prediction better than its draw


cdef inline double log_prior(double strength) noexcept nogil:
    """As a density of the logarithm, but for the root of 2 pi."""
    cdef double gap = (log(strength) - usual) / spread
    return -gap * gap / 2 - log(spread)


cdef inline double log_birth(const Edge* edge, double strength) noexcept nogil:
    """The prior and proposal ratio of switching an edge on."""
    cdef double gap = log(strength / edge.hint)
    return edge.log_odds + log_prior(strength) + gap * gap / 2 + log(SWITCH)


cdef inline inlined multiply(
    const Edge* edges, int count, int entity, const double* bases, int width, doubles out
) noexcept nogil:
    cdef const float* row
    cdef int e, level
    for level in range(width):
        out[level] = bases[level]
    for e in range(count):
        if edges[e].strength:
            row = edges[e].table + <size_t>code_at(edges + e, unit_at(edges + e, entity)) * width
            for level in range(width):
                out[level] *= row[level]


cdef kernel multiply_many(
    const Edge* edges, int count, int entity, const double* bases, int width, doubles out
) noexcept nogil:
    multiply(edges, count, entity, bases, width, out)


cdef class Odds(Sway):
    def __init__(self, entities, values, shares):
        """`shares` are those of the levels, and None for a count."""
        self.counted = shares is None
        self.spreads = [1.0] if self.counted else shares
        self.bases = self.spreads
        super().__init__(entities, values, self.spreads.size())

    @property
    def drawn_rates(self):
        rates = np.empty((self.rates.codes, self.width), np.float32)
        memcpy(address(rates, "float32"), self.rates.table, rates.nbytes)
        return rates

    cdef void weights(self, int entity, double* out) noexcept nogil:
        """The odds of each level, before the cluster has its say."""
        cdef const Edge* edges = self.edges.data()
        if self.width == 1:
            multiply(edges, self.edges.size(), entity, self.bases.data(), 1, out)
        elif self.width == 2:
            multiply(edges, self.edges.size(), entity, self.bases.data(), 2, out)
        else:
            multiply_many(edges, self.edges.size(), entity, self.bases.data(), self.width, out)

    cdef int cluster(self, const int* clusters, int count, double strength) except -1 nogil:
        """Take these clusters, with rates of 1. Cells whose cluster is -1 count for nothing."""
        self.rate_table.assign(<size_t>count * self.width, 1)
        self.rates = Edge(
            0, count, count, clusters, NULL, NULL, True, 0, 0, strength, self.rate_table.data()
        )
        return 0

    cdef int expect(self, const double* exposures) except -1 nogil:
        """Set `means` to the cells' weights, times their `exposures` if there are any."""
        cdef int cell, level, width = self.width
        cdef double* means
        self.means.resize(<size_t>self.count * width)
        for cell in range(self.count):
            means = &self.means[<size_t>cell * width]
            self.weights(self.entities[cell], means)
            if exposures != NULL:
                for level in range(width):
                    means[level] *= exposures[cell]
        return 0

    cdef int tally(self, const Edge* edge, bint applied) except -1 nogil:
        """Sum the cells by code. If the edge's effects are `applied` to `means`, undo that."""
        cdef size_t at, size = <size_t>edge.codes * self.width
        cdef int cell, entity, level, width = self.width
        cdef const double* means
        cdef double* sums
        self.counts.assign(size, 0)
        self.exposures.assign(size, 0)
        self.ratios.resize(size)
        for cell in range(self.count):
            entity = self.entities[cell]
            if self.rates.unit_of[entity] >= 0:
                at = <size_t>code_at(edge, unit_at(edge, entity)) * width
                if self.counted:
                    self.counts[at] += self.values[cell]
                else:
                    self.counts[at + <int>self.values[cell]] += 1
                means, sums = &self.means[<size_t>cell * width], &self.exposures[at]
                for level in range(width):
                    sums[level] += means[level]
        for at in range(size if applied else 0):
            self.exposures[at] /= edge.table[at]
        self.tallied = Tally(
            edge.codes, width, not self.counted, self.spreads.data(), self.counts.data(),
            self.exposures.data(),
        )
        return 0

    cdef void apply(self, const Edge* edge, bint normalise) noexcept nogil:
        """Multiply `means` by `ratios`, and perhaps make each cell's add up to 1."""
        cdef int cell, entity, level, width = self.width
        cdef const double* row
        cdef double* means
        cdef double total
        for cell in range(self.count):
            entity = self.entities[cell]
            if self.rates.unit_of[entity] >= 0:
                row = &self.ratios[<size_t>code_at(edge, unit_at(edge, entity)) * width]
                means, total = &self.means[<size_t>cell * width], 0
                for level in range(width):
                    means[level] *= row[level]
                if normalise:
                    for level in range(width):
                        total += means[level]
                    total = 1 / total
                    for level in range(width):
                        means[level] *= total

    cdef int draw(
        self, Context context, Edge* edge, const double* scales, bint applied
    ) except -1 nogil:
        """Draw the effects, given the tally with these scales, and bring `means` up to date."""
        cdef int code, level, width = self.width
        cdef size_t at
        cdef double shape, total, chance
        cdef double[MOST_LEVELS] drawn, slight
        cdef bint tallied
        # Beside a level that has cells, this share of the draws for one that has none are far too
        # small to matter, and are not worth a gamma variate.
        for level in range(width):
            slight[level] = exp(-SLIGHT * edge.strength * self.spreads[level])
        for code in range(edge.codes):
            at, total, tallied = <size_t>code * width, 0, False
            for level in range(width):
                tallied |= self.counts[at + level] > 0
            for level in range(width):
                shape = edge.strength * self.spreads[level]
                if not edge.strength:
                    drawn[level] = 1
                    total += self.spreads[level]
                    continue
                drawn[level] = 1 / (shape + self.exposures[at + level] * scales[code])
                shape += self.counts[at + level]
                if shape >= 1:
                    drawn[level] *= context.gamma(shape)
                elif context.uniform() > slight[level] or not tallied:
                    chance = 1 - context.uniform() * (1 - slight[level] * tallied)
                    drawn[level] *= exp(max(log(chance) / shape, -200)) * context.gamma(shape + 1)
                else:
                    drawn[level] *= 1e-30
                total += self.spreads[level] * drawn[level]
            if self.counted:
                total = 1
            for level in range(width):
                self.ratios[at + level] = (
                    scales[code] * total / (edge.table[at + level] if applied else 1)
                )
                edge.table[at + level] = max(drawn[level] / total, LEAST)
                self.ratios[at + level] *= edge.table[at + level]
        self.apply(edge, False)
        return 0

    cdef int move(self, Context context, Edge* edge) except -1 nogil:
        """Switch an edge on or off or change its strength, and draw its effects."""
        cdef bint applied = edge.strength > 0
        cdef vector[double] scales
        cdef double old = edge.strength, new, ratio
        cdef int code
        self.tally(edge, applied)
        scales.assign(edge.codes, 1)
        for code in range(edge.codes if applied and not self.counted else 0):
            scales[code] = old / context.gamma(old)
        if not applied:
            new = edge.hint * exp(context.normal())
            ratio = log_birth(edge, new)
        elif context.uniform() < SWITCH:
            new, ratio = 0, -log_birth(edge, old)
        else:
            new = old * exp(context.normal() * 1.5 * pow(edge.codes, -0.5 * context.uniform()))
            ratio = log_prior(new) - log_prior(old)
        if restrength(context, &self.tallied, old, new, ratio, scales.data()):
            edge.strength = new
        if applied or edge.strength:
            self.draw(context, edge, scales.data(), applied)
        return 0

    cdef void release(self) noexcept nogil:
        cdef vector[double] means, counts, exposures, ratios
        self.means.swap(means)
        self.counts.swap(counts)
        self.exposures.swap(exposures)
        self.ratios.swap(ratios)

    def settle(self, clusters, rates, double strength, double mean):
        """Make a sample's tables ready for predictions. `mean` is that of a count's prior.

        The draw of an entry with few cells is mostly far below its mean, which replaces it. The
        rates of a count are all replaced, since its predictive integrates them out.
        """
        self.arrays.append(clusters)
        self.cluster(<int*>address(clusters, "int32"), len(rates), strength)
        memcpy(self.rates.table, address(rates, "float32"), rates.nbytes)
        self.bases[0] *= mean
        with nogil:
            self.settle_tables()

    @property
    def settled_rates(self):
        """(level, padded cluster); for a count, its mean and then its shape."""
        cdef int k
        rates = np.ones((self.width + self.counted, padded(self.rates.codes)), np.float32)
        rates[:self.width, :self.rates.codes] = np.maximum(self.drawn_rates.T, 1e-15)
        for k in range(self.rates.codes * self.counted):
            rates[1, k] = self.held.back()[k].shape
        return rates

    cdef int settle_tables(self) except -1 nogil:
        """First the means, table by table, and then what the cells put into each entry."""
        cdef size_t e, at, edges = self.edges.size()
        cdef Edge* edge
        cdef double shape
        self.expect(NULL)
        self.ratios.assign(self.rate_table.begin(), self.rate_table.end())
        self.apply(&self.rates, not self.counted)
        self.held.resize(edges + 1)
        for e in range(2 * edges + 2):
            edge = &self.rates if e % (edges + 1) == edges else &self.edges[e % (edges + 1)]
            self.tally(edge, True)
            for at in range(self.counts.size()):
                shape = edge.strength * self.spreads[at % self.width]
                self.ratios[at] = 1
                if e > edges:
                    self.held[e - edges - 1].push_back(Held(
                        shape + self.counts[at], (shape + self.exposures[at]) * edge.table[at]
                    ))
                elif self.counts[at] < FEW or (self.counted and e == edges):
                    self.ratios[at] /= edge.table[at]
                    edge.table[at] = (shape + self.counts[at]) / (shape + self.exposures[at])
                    self.ratios[at] *= edge.table[at]
            if e <= edges:
                self.apply(edge, not self.counted)
        self.release()
        return 0


cdef kernel _add_log_shares(
    const float* rates, int stride, const float* odds, int levels, int level, int width,
    floats score,
) noexcept nogil:
    cdef float[AT_ONCE] totals
    cdef float own = odds[level]
    cdef int k, count, at = 0
    while at < width:
        count = min(width - at, <int>AT_ONCE)
        mix_rows(rates + at, stride, odds, levels, count, totals)
        for k in range(count):
            score[at + k] += logf(rates[level * stride + at + k] * own / totals[k])
        at += AT_ONCE


cdef void add_log_shares(
    const float* rates,  # (level, cluster), `stride` to a level; positive up to `width`
    int stride,
    const float* odds,  # (level)
    int levels,
    int level,
    int width,
    float* score,  # (cluster): gains the log of that level's share of rates times odds
) noexcept nogil:
    _add_log_shares(rates, stride, odds, levels, level, width, score)
