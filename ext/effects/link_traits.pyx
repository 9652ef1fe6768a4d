# distutils: language = c++
"""Popularity and tastes in a boolean relation of two arguments.

A pair has a Poisson number of sparks, at the rate sum(weights * p[a] * q[b]), and any spark makes
a link. Given the sparks everything is gamma. Only links have any, so a move costs the links.
"""

cimport cython
from libc.math cimport log

from hirmdb._ext.buffers cimport address


@cython.final
cdef class LinkTraits:
    def __init__(self, Context context, Cells cells, own, weights, shapes, weight_prior):
        """The moves write to `weights`, and to `own`, which has an array for each argument.

        A trait is gamma with mean 1 and its shape. `weight_prior` is a shape and a mean.
        """
        self.context, self.cells, self.width = context, cells, len(weights)
        self.repeated = cells.domains[0] == cells.domains[1]
        self.arrays = own, weights
        self.sparks.resize(2)
        for side in range(2):
            if own[side].shape != (context.entities[cells.domains[side]], self.width) or not (
                0 < self.width <= MOST_TRAITS
            ):
                raise ValueError("the traits do not suit the domain")
            self.own[side] = <float*>address(own[0 if cells.symmetric else side], "float32")
            self.sparks[side].assign(<size_t>own[side].size, 0)
        self.weights = <double*>address(weights, "float64")
        for k in range(self.width):
            self.shapes[k] = shapes[k]
        self.weight_shape, self.weight_rate = weight_prior[0], weight_prior[0] / weight_prior[1]

    cdef void spark(self, int cell, double rate, double time) noexcept nogil:
        """Count a cell's sparks: the arrivals before `rate`, of which the first is at `time`.

        Each trait has a stretch of that time as long as its share of the rate.
        """
        cdef size_t first = <size_t>self.cells.keys[0][cell] * self.width
        cdef size_t second = <size_t>self.cells.keys[1][cell] * self.width
        cdef double end = 0
        cdef int k
        for k in range(self.width if time < rate else 0):
            end += self.weights[k] * self.own[0][first + k] * self.own[1][second + k]
            while time < end:
                self.sparks[0][first + k] += 1
                self.sparks[not self.cells.symmetric][second + k] += 1
                time -= log(self.context.uniform())

    cdef int move(self, const unsigned char* shut) except -1 nogil:
        """Gibbs, given the sparks, which are then forgotten. `shut` cells could have had none."""
        cdef double totals[MOST_TRAITS]
        cdef double found[MOST_TRAITS]
        cdef double share = 0.5 if self.cells.symmetric else 1
        cdef size_t at
        cdef int k
        self.visit(0, shut, True, totals)
        self.visit(not self.cells.symmetric, shut, not self.cells.symmetric, totals)
        for k in range(self.width):
            found[k] = 0
        for at in range(self.sparks[0].size()):
            found[at % self.width] += self.sparks[0][at]
        for k in range(self.width):
            self.weights[k] = self.context.gamma(self.weight_shape + share * found[k]) / (
                self.weight_rate + share * totals[k]
            )
        for k in range(2):
            self.sparks[k].assign(self.sparks[k].size(), 0)
        return 0

    cdef int visit(
        self, int side, const unsigned char* shut, bint draw, double* totals
    ) except -1 nogil:
        """Sum p * q over the cells into `totals`, after a `draw` of each entity's traits."""
        cdef double everyone[MOST_TRAITS]  # if closed: the other argument's summed traits
        cdef double others[MOST_TRAITS]
        cdef int width = self.width, entity, k
        cdef bint closed = self.cells.closed
        cdef const double* exposure = self.cells.exposure[1 - side]
        cdef const float* opposite = self.own[1 - side]
        cdef float* traits
        cdef float drawn
        for k in range(width):
            totals[k] = everyone[k] = 0
        for entity in range(self.context.entities[self.cells.domains[1 - side]] * closed):
            for k in range(width):
                everyone[k] += exposure[entity] * opposite[<size_t>entity * width + k]
        for entity in range(self.context.entities[self.cells.domains[side]]):
            self.context.check()
            traits = self.own[side] + <size_t>entity * width
            if not closed:
                self.expose(side, entity, shut, others)
            for k in range(width):
                if closed:
                    others[k] = everyone[k]
                    if self.repeated:
                        others[k] -= exposure[entity] * opposite[<size_t>entity * width + k]
                    others[k] = max(others[k], 0.0) * self.cells.exposure[side][entity]
                if draw:
                    drawn = self.context.gamma(
                        self.shapes[k] + self.sparks[side][<size_t>entity * width + k]
                    ) / (self.shapes[k] + self.weights[k] * others[k])
                    drawn = max(drawn, 1e-15)  # so that no product of two is subnormal
                    if closed and self.cells.symmetric:
                        everyone[k] += exposure[entity] * (<double>drawn - traits[k])
                    traits[k] = drawn
                totals[k] += traits[k] * others[k]
        return 0

    cdef void expose(
        self, int side, int entity, const unsigned char* shut, double* out
    ) noexcept nogil:
        """Sum the traits of the entities that one meets in a relation that lists all its cells."""
        cdef int domain = self.cells.domains[side], width = self.width, at, cell, own, other, k
        cdef const float* opposite = self.own[1 - side]
        for k in range(width):
            out[k] = 0
        for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
            cell = self.cells.cell(domain, at)
            own, other = self.cells.keys[side][cell], self.cells.keys[1 - side][cell]
            if self.cells.symmetric and own != entity:
                own, other = other, own
            if own == entity and not shut[cell] and not (self.repeated and own == other):
                for k in range(width):
                    out[k] += opposite[<size_t>other * width + k]
