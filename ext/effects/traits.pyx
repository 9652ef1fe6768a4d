# distutils: language = c++
"""A REAL relation of two arguments, in which each entity has traits of its own at each argument.

score(a, b) = p[a, 0] + q[b, 0] + p[a, 1:] . q[b, 1:] + residual, and the residuals follow the
paper's model. The traits belong to the relation, so to every other move the residuals are the data.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector

from hirmdb._ext.buffers cimport address
from hirmdb._ext.normal cimport NormalGamma, posterior
from hirmdb._ext.partition cimport Frame
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.subsystem cimport Subsystem
from hirmdb._ext.vector cimport kernel

import numpy as np

cdef enum:
    SIZE = 12  # the most traits, and a place for the response
    HELD_MOVES = 5  # of a start, before the traits' variances may shrink
    FREE_MOVES = 25

cdef double START_VARIANCE = 0.1


cdef struct Moments:
    double sums[SIZE][SIZE]  # weighted products of the regressors, and then of the response


cdef kernel add_cell(Moments* moments, const double* row, double weight, int width) noexcept nogil:
    cdef double weighted[SIZE]
    cdef double factor
    cdef int a, b
    for b in range(SIZE):
        weighted[b] = weight * row[b]
    for a in range(width + 1):
        factor = row[a]
        for b in range(SIZE):
            moments.sums[a][b] += factor * weighted[b]


cdef class TraitRelation(Relation):
    """It has no traits, and is the paper's relation, until `take` or `start` gives it some."""

    cdef int width
    cdef double shape, rate  # of the gamma prior on each trait's precision
    cdef const double* scores  # (cell)
    cdef vector[double] residuals  # (cell): `values` points here
    cdef vector[vector[float]] own  # (argument)(entity, trait)
    cdef vector[double] means, precisions  # (block): explicit for the length of a move

    @property
    def traits(self):
        if not self.width:
            return None
        arrays = []
        for side in range(2):
            array = np.empty((self.own[side].size() // self.width, self.width), np.float32)
            memcpy(address(array, "float32"), self.own[side].data(), array.nbytes)
            arrays.append(array)
        return tuple(arrays)

    def take(self, traits, prior):
        """Set both arguments' traits, and the shape and the rate of their precisions' prior."""
        cdef const float* first
        cdef int side, width = traits[0].shape[1]
        self.own.resize(2)
        for side in range(2):
            array = np.ascontiguousarray(traits[side], np.float32)
            entities = self.context.entities[self.cells.domains[side]]
            if array.shape != (entities, width) or not 0 < width < SIZE:
                raise ValueError("the traits do not suit the domain")
            first = <float*>address(array, "float32")
            self.own[side].assign(first, first + <size_t>array.size)
        self.width = width
        self.shape, self.rate = prior
        if self.scores == NULL:
            self.scores = self.values
            self.residuals.resize(self.cells.count)
            self.values = self.residuals.data()
            self.varying = True
        self.subtract()

    def start(self, Subsystem subsystem, int width, prior):
        """No move: fit new traits to what the subsystem's clusters leave unexplained."""
        cdef size_t at
        cdef int step
        domains = self.domains
        self.take([np.zeros((self.context.entities[domain], width)) for domain in domains], prior)
        with nogil:
            for at in range(self.own[1].size()):
                if at % width:
                    self.own[1][at] = self.context.normal() * sqrt(START_VARIANCE)
            for step in range(HELD_MOVES + FREE_MOVES):
                self.move(subsystem.frame.data(), step < HELD_MOVES)

    cdef double update(self, Frame frame) except? -1 nogil:
        if self.width:
            self.move(frame, False)
        return Relation.update(self, frame)

    cdef int move(self, Frame frame, bint held) except -1 nogil:
        """Gibbs: the blocks' parameters, then each argument's precisions and traits."""
        cdef NormalGamma belief
        cdef double priors[SIZE]
        cdef size_t block
        cdef int side, entity, a
        self.tally(frame)
        self.means.resize(self.context.stats.size() // 3)
        self.precisions.resize(self.means.size())
        for block in range(self.means.size()):
            if self.context.stats[3 * block]:
                belief = posterior(self.likelihood.hyper, &self.context.stats[3 * block])
                self.precisions[block] = self.context.gamma(belief.shape) / belief.rate
                self.means[block] = belief.centre + self.context.normal() / sqrt(
                    belief.kappa * self.precisions[block]
                )
        for side in range(2):
            for a in range(self.width):
                priors[a] = 1 / START_VARIANCE if held else self.draw_precision(side, a)
            for entity in range(frame[self.cells.domains[side]].entities):
                self.context.check()
                self.draw_entity(frame, side, entity, priors)
        self.subtract()
        return 0

    cdef double draw_precision(self, int side, int trait) noexcept nogil:
        cdef size_t entity, entities = self.own[side].size() // self.width
        cdef double squares = 0, value
        for entity in range(entities):
            value = self.own[side][entity * self.width + trait]
            squares += value * value
        return self.context.gamma(self.shape + entities / 2.0) / (self.rate + squares / 2)

    cdef void regress(self, Frame frame, int side, int entity, Moments* moments) noexcept nogil:
        """Sum the entity's cells as a regression on the other entities' traits."""
        cdef int domain = self.cells.domains[side], width = self.width, at, cell, a, first, second
        cdef size_t block
        cdef const float* other
        cdef double row[SIZE]
        memset(moments, 0, sizeof(Moments))
        memset(row, 0, sizeof(row))
        row[0] = 1
        for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
            cell = self.cells.cell(domain, at)
            first = frame[self.cells.domains[0]].of[self.cells.keys[0][cell]]
            second = frame[self.cells.domains[1]].of[self.cells.keys[1][cell]]
            if self.cells.keys[side][cell] != entity or min(first, second) < 0:
                continue
            block = <size_t>first * frame[self.cells.domains[1]].slots + second
            other = &self.own[1 - side][<size_t>self.cells.keys[1 - side][cell] * width]
            for a in range(1, width):
                row[a] = other[a]
            row[width] = self.scores[cell] - self.means[block] - other[0]
            add_cell(moments, row, self.precisions[block], width)

    cdef void draw_entity(
        self, Frame frame, int side, int entity, const double* priors
    ) noexcept nogil:
        cdef Moments moments
        cdef int width = self.width, a, b, c
        cdef float* traits = &self.own[side][<size_t>entity * width]
        cdef double entry
        self.regress(frame, side, entity, &moments)
        # Cholesky, L L'. Carried through the last row, it leaves there L' times the mean.
        for a in range(width + 1):
            for b in range(min(a + 1, width)):
                entry = moments.sums[a][b]
                for c in range(b):
                    entry -= moments.sums[a][c] * moments.sums[b][c]
                moments.sums[a][b] = (
                    sqrt(max(entry + priors[a], priors[a])) if a == b
                    else entry / moments.sums[b][b]
                )
        for a in range(width - 1, -1, -1):
            entry = moments.sums[width][a] + self.context.normal()
            for b in range(a + 1, width):
                entry -= moments.sums[b][a] * traits[b]
            traits[a] = entry / moments.sums[a][a]

    cdef void subtract(self) noexcept nogil:
        cdef const float* first
        cdef const float* second
        cdef double explained
        cdef int cell, a
        for cell in range(self.cells.count):
            first = &self.own[0][<size_t>self.cells.keys[0][cell] * self.width]
            second = &self.own[1][<size_t>self.cells.keys[1][cell] * self.width]
            explained = <double>first[0] + second[0]
            for a in range(1, self.width):
                explained += <double>first[a] * second[a]
            self.residuals[cell] = self.scores[cell] - explained
