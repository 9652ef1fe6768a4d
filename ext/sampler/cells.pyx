# distutils: language = c++
"""Where a relation's cells are, and their statistics by block. Chains share one copy."""

from hirmdb._ext.buffers cimport address
from hirmdb._ext.partition cimport Clusters


cdef void sum_pairs(
    const int** keys, const int** of, int count, int64_t stride, const double* values, double* stats
) noexcept nogil:
    """The commonest tally: two arguments, and a count and a sum. NULL values are ones."""
    cdef int cell, row, column
    cdef double* block
    for cell in range(count):
        row, column = of[0][keys[0][cell]], of[1][keys[1][cell]]
        if (row | column) >= 0 and (values == NULL or values[cell] == values[cell]):
            block = stats + 2 * (row * stride + column)
            block[0] += 1
            block[1] += 1 if values == NULL else values[cell]


cdef void sum_triples(
    const int** keys, const int** of, int count, const int64_t* strides, const double* values,
    double* stats,
) noexcept nogil:
    cdef int cell, first, second, third
    cdef int64_t outer = strides[0], inner = strides[1]
    cdef double* block
    for cell in range(count):
        first, second = of[0][keys[0][cell]], of[1][keys[1][cell]]
        third = of[2][keys[2][cell]]
        if (first | second | third) >= 0:
            block = stats + 2 * (first * outer + second * inner + third)
            block[0] += 1
            block[1] += 1 if values == NULL else values[cell]


cdef class Cells:
    def __init__(
        self, domains, keys, incidence, *, symmetric=False, exposures=None, diagonal=True
    ):
        """`incidence` maps a domain to its (starts, ids). `exposures` make the relation closed."""
        if len(domains) > MOST_ARGUMENTS:
            raise ValueError(f"at most {MOST_ARGUMENTS} arguments")
        self.arrays = keys, incidence, exposures
        self.arity, self.count = keys.shape
        self.symmetric = symmetric
        self.closed = exposures is not None
        self.diagonal = diagonal or self.arity != 2 or domains[0] != domains[1]
        for argument, domain in enumerate(domains):
            self.domains[argument] = domain
            self.keys[argument] = <int*>address(keys[argument], "int32")
            if self.closed:
                self.exposure[argument] = <double*>address(exposures[argument], "float64")
        self.starts.resize(max(domains) + 1)
        self.ids.resize(max(domains) + 1)
        for domain, (starts, ids) in incidence.items():
            self.starts[domain] = <int*>address(starts, "int32")
            self.ids[domain] = <int*>address(ids, "int32")

    cdef int64_t lay_out(self, const int* extents, int64_t* strides) noexcept nogil:
        """Number the blocks in row-major order. Returns how many there are."""
        cdef int64_t blocks = 1
        cdef int argument
        for argument in range(self.arity - 1, -1, -1):
            strides[argument] = blocks
            blocks *= extents[argument]
        return blocks

    cdef int tally(
        self,
        Frame frame,
        const int* extents,  # (argument): how many slots to leave room for
        Likelihood likelihood,
        const double* values,  # (cell), NaN for a cell that does not count; may be NULL if closed
        vector[double]& stats,  # becomes (block, statistic); the upper triangle if symmetric
    ) except -1 nogil:
        cdef int64_t strides[MOST_ARGUMENTS]
        cdef const int* of[MOST_ARGUMENTS]
        cdef int64_t block, blocks = self.lay_out(extents, strides)
        cdef int cells = self.count, cell, argument, slot = 0, other, width = likelihood.width
        stats.assign(blocks * width, 0)
        for argument in range(self.arity):
            of[argument] = frame[self.domains[argument]].of
        if self.arity == 2 and likelihood.summed and not self.symmetric:
            sum_pairs(self.keys, of, self.count, strides[0], values, stats.data())
            cells = 0
        elif self.arity == 3 and likelihood.summed:
            sum_triples(self.keys, of, self.count, strides, values, stats.data())
            cells = 0
        for cell in range(cells):
            block = 0
            for argument in range(self.arity):
                slot = of[argument][self.keys[argument][cell]]
                if slot < 0:
                    break
                block += slot * strides[argument]
            else:
                if self.symmetric:
                    other = of[0][self.keys[0][cell]]
                    block = min(slot, other) * strides[0] + max(slot, other)
                if self.closed:
                    stats[block * width + 1] += 1 if values == NULL else values[cell]
                elif values[cell] == values[cell]:
                    likelihood.add(&stats[block * width], values[cell])
        if self.closed:
            self.count_closed(frame, extents, width, stats)
        return 0

    cdef int expose(self, Frame frame, int argument, vector[double]& sums) except -1 nogil:
        """Add each entity's exposure at an argument to the sum of its slot."""
        cdef Clusters* clusters = frame[self.domains[argument]]
        cdef int entity
        for entity in range(clusters.entities):
            if clusters.of[entity] >= 0:
                sums[clusters.of[entity]] += self.exposure[argument][entity]
        return 0

    cdef int count_closed(
        self, Frame frame, const int* extents, int width, vector[double]& stats
    ) except -1 nogil:
        """Count each block's cells from the sizes of its clusters, without visiting them."""
        cdef int64_t strides[MOST_ARGUMENTS]
        cdef int64_t block, blocks = self.lay_out(extents, strides)
        cdef vector[double] sums
        cdef int argument, entity, slot, other
        cdef Clusters* clusters = frame[self.domains[0]]
        for block in range(blocks):
            stats[block * width] = 1
        for argument in range(self.arity):
            sums.assign(extents[argument], 0)
            self.expose(frame, argument, sums)
            for block in range(blocks):
                stats[block * width] *= sums[block // strides[argument] % extents[argument]]
        if self.diagonal and not self.symmetric:
            return 0
        sums.assign(extents[0], 0)  # now the cells (e, e) of each slot
        for entity in range(clusters.entities):
            if clusters.of[entity] >= 0:
                sums[clusters.of[entity]] += self.exposure[0][entity] * self.exposure[1][entity]
        for slot in range(extents[0]):
            block = slot * strides[0] + slot
            stats[block * width] += sums[slot] if self.diagonal else -sums[slot]
            if self.symmetric:
                stats[block * width] /= 2
                for other in range(slot):
                    stats[(slot * strides[0] + other) * width] = 0
        return 0
