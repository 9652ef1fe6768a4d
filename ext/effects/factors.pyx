# distutils: language = c++
"""The term for a domain's unary REAL relations: it draws a cluster and factors at once.

For the length of a sweep each cluster has an explicit precision per relation, drawn from its
conditional, and its mean stays integrated out. An entity's scores are then jointly normal in each
cluster, and its factors integrate out by one small Cholesky factorisation, done across clusters.
"""

from libc.math cimport M_LN2, sqrt
from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.loadings cimport NumberColumn
from hirmdb._ext.normal cimport NormalGamma, posterior
from hirmdb._ext.partition cimport Clusters
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport (
    LANES, at_least_zero, carry, inlined, kernel, lanes, log_lanes, padded, splat,
)

cdef enum:
    AT_ONCE = 5  # sums that are kept in registers


cdef struct Seen:  # one observed cell of the entity in hand
    int column
    int cell
    float score
    const float* mean  # (slot): of the predictive normal of the residual
    const float* precision  # (slot)
    const float* products  # the loadings' products, laid out as the lower triangle; then themselves
    lanes weights[2]  # in the slots being scored: the precision, and that times the residual


cdef inline inlined add_up(
    const Seen* seen, int count, int weight, int first, int entries, lanes* out
) noexcept nogil:
    """Sum some products over the cells, by one of their weights. It may write past the entries."""
    cdef lanes sums[AT_ONCE]
    cdef int at = 0, i, a
    while at < entries:
        for a in range(AT_ONCE):
            sums[a] = splat(0)
        for i in range(count):
            for a in range(AT_ONCE):
                sums[a] += seen[i].weights[weight] * seen[i].products[first + at + a]
        for a in range(AT_ONCE):
            out[at + a] = sums[a]
        at += AT_ONCE


cdef inline int room(int q) noexcept nogil:
    """How many entries a vector of slots has in `work`."""
    return q * (q + 3) // 2 + AT_ONCE + 2


cdef inline inlined factorise(int q, int vectors, lanes* work) noexcept nogil:
    """In place. Each step runs through all the vectors, so that none waits for the last."""
    cdef int triangle = q * (q + 1) // 2, size = room(q), at, a, b, c, pivot, row
    cdef lanes* own
    cdef lanes entry, one = splat(1)
    for a in range(q):
        pivot = a * (a + 3) // 2
        for at in range(vectors):
            work[at * size + pivot] = one / (one + at_least_zero(work[at * size + pivot]))
        for b in range(q - 1, a, -1):
            row = b * (b + 1) // 2
            for at in range(vectors):
                own = work + at * size
                entry = own[row + a] * own[pivot]
                for c in range(a + 1, b + 1):
                    own[row + c] -= entry * own[c * (c + 1) // 2 + a]
                own[triangle + b] -= entry * own[triangle + a]
                own[row + a] = entry


cdef kernel score_clusters(
    Seen* seen,
    int count,
    int q,
    int width,
    # (vector of slots, entry, lane): gets L and 1/D of the factors' precision L D L' as a lower
    # triangle, then L^-1 times the precision-weighted mean. The rest is scratch.
    lanes* work,
    lanes* out,
) noexcept nogil:
    cdef int triangle = q * (q + 1) // 2, size = room(q), at, i, a
    cdef lanes squares, product, exponent, precision, pull, gap
    cdef lanes* own
    for at in range(width // LANES):
        own = work + at * size
        squares, product, exponent = splat(1.8378771 * count), splat(1), splat(0)
        for i in range(count):
            precision = (<const lanes*>seen[i].precision)[at]
            gap = splat(seen[i].score) - (<const lanes*>seen[i].mean)[at]
            pull = precision * gap
            squares += pull * gap
            product *= precision
            carry(&product, &exponent)
            seen[i].weights[0], seen[i].weights[1] = precision, pull
        add_up(seen, count, 0, 0, triangle, own)
        add_up(seen, count, 1, triangle, q, own + triangle)
        own[size - 2], own[size - 1] = product, squares - exponent * splat(M_LN2)
    factorise(q, width // LANES, work)
    for at in range(width // LANES):
        own = work + at * size
        squares, product, exponent = own[size - 1], own[size - 2], splat(0)
        for a in range(q):
            squares -= own[triangle + a] * own[triangle + a] * own[a * (a + 3) // 2]
            product *= own[a * (a + 3) // 2]
            carry(&product, &exponent)
        out[at] += splat(0.5) * (log_lanes(product) + exponent * splat(M_LN2) - squares)


cdef class FactorTable(Term):
    cdef int domain, count, q
    cdef int stride  # the capacity, padded
    cdef vector[void*] members
    cdef vector[double] stats  # (slot, column, 3): of the residuals; the squares only at `begin`
    cdef vector[double] noise  # (slot, column): the explicit precision
    cdef vector[float] means, precisions  # (column, slot)
    cdef vector[float] products  # (column, ...): see Seen
    cdef vector[float] work
    cdef vector[Seen] seen
    cdef int observed

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        for column in relations:
            self.members.push_back(<void*><NumberColumn?>column)
        self.domain = relations[0].domains[0]
        self.count = len(relations)
        self.q = (<NumberColumn>relations[0]).factors
        self.seen.resize(self.count)

    cdef int load(self) except -1 nogil:
        cdef int j, slot
        self.stride = padded(self.frame[self.domain].capacity)
        self.stats.assign(self.stride * self.count * 3, 0)
        self.noise.resize(self.stride * self.count, 1)  # survives a growth in mid-sweep
        self.means.assign(self.count * self.stride, 0)
        self.precisions.assign(self.count * self.stride, 1)
        self.work.resize(self.stride * room(self.q))
        self.products.clear()
        for j in range(self.count):
            self.load_column(<NumberColumn>self.members[j], j)
            for slot in range(self.frame[self.domain].slots):
                self.refresh(j, slot)
        self.products.resize(self.products.size() + AT_ONCE)
        return 0

    cdef int load_column(self, NumberColumn column, int j) except -1 nogil:
        cdef Clusters* clusters = self.frame[self.domain]
        cdef int cell, slot, a, b
        for cell in range(column.cells.count):
            slot = clusters.of[column.cells.keys[0][cell]]
            if slot >= 0:
                column.likelihood.observe(self.block(j, slot), column.residuals[cell])
        for a in range(self.q):
            for b in range(a + 1):
                self.products.push_back(column.weights[a] * column.weights[b])
        for a in range(self.q):
            self.products.push_back(column.weights[a])
        return 0

    cdef inline const double* hyper(self, int j) noexcept nogil:
        return (<NumberColumn>self.members[j]).likelihood.hyper

    cdef inline double* block(self, int j, int slot) noexcept nogil:
        return &self.stats[(slot * self.count + j) * 3]

    cdef inline void refresh(self, int j, int slot) noexcept nogil:
        cdef const double* hyper = self.hyper(j)
        cdef const double* block = self.block(j, slot)
        cdef float kappa = hyper[1] + block[0]
        cdef float precision = <float>self.noise[slot * self.count + j] * kappa / (kappa + 1)
        self.means[j * self.stride + slot] = <float>(hyper[1] * hyper[0] + block[1]) / kappa
        self.precisions[j * self.stride + slot] = min(max(precision, 1e-10), 1e10)

    cdef void begin(self) noexcept nogil:
        cdef int slot
        for slot in range(self.frame[self.domain].slots):
            self.draw_noise(slot)

    cdef void open(self, int domain, int slot) noexcept nogil:
        cdef int j
        for j in range(3 * self.count):
            self.block(0, slot)[j] = 0
        self.draw_noise(slot)

    cdef void draw_noise(self, int slot) noexcept nogil:
        cdef NormalGamma belief
        cdef int j
        for j in range(self.count):
            belief = posterior(self.hyper(j), self.block(j, slot))
            self.noise[slot * self.count + j] = self.context.gamma(belief.shape) / belief.rate
            self.refresh(j, slot)

    cdef inline void shift(self, int j, int slot, double residual, double sign) noexcept nogil:
        cdef double* block = self.block(j, slot)
        block[0] += sign
        block[1] = block[1] + sign * residual if block[0] else 0
        self.refresh(j, slot)

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        cdef int j, cell
        cdef Seen* seen
        self.observed = 0
        for j in range(self.count):
            cell = (<NumberColumn>self.members[j]).cells.cell_of(entity)
            if cell < 0:
                continue
            seen = &self.seen[self.observed]
            seen.column, seen.cell = j, cell
            seen.score = (<NumberColumn>self.members[j]).scores[cell]
            seen.mean = &self.means[j * self.stride]
            seen.precision = &self.precisions[j * self.stride]
            seen.products = &self.products[j * (self.q * (self.q + 3) // 2)]
            self.observed += 1
            if own >= 0:
                self.shift(j, own, (<NumberColumn>self.members[j]).residuals[cell], -1)
        return 0

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        score_clusters(
            self.seen.data(), self.observed, self.q, padded(self.frame[self.domain].slots),
            <lanes*>self.work.data(), <lanes*>out,
        )
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        """Only after `score`, whose factorisation gives the factors' conditional."""
        cdef int q = self.q, triangle = q * (q + 1) // 2, a, b, i, j, cell
        cdef const float* work = &self.work[slot // LANES * LANES * room(q)] + slot % LANES
        cdef float* factors = self.frame[self.domain].factors + <size_t>entity * q
        cdef double variance, value
        for a in range(q - 1, -1, -1):
            variance = work[a * (a + 3) // 2 * LANES]
            value = work[(triangle + a) * LANES] * variance + self.context.normal() * sqrt(variance)
            for b in range(a + 1, q):
                value -= work[(b * (b + 1) // 2 + a) * LANES] * factors[b]
            factors[a] = value
        for i in range(self.observed):
            j, cell = self.seen[i].column, self.seen[i].cell
            value = (<NumberColumn>self.members[j]).scores[cell]
            for a in range(q):
                value -= (<NumberColumn>self.members[j]).weights[a] * factors[a]
            (<NumberColumn>self.members[j]).residuals[cell] = value
            self.shift(j, slot, value, 1)
