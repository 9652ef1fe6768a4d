# distutils: language = c++
"""A unary relation of levels or counts that effects may reach, or whose levels drive effects.

While no edge into it is on, it is an ordinary collapsed relation. Otherwise its clusters' rates
stay integrated out given an exponential variable per cell, which is then part of the state.
"""

from libc.math cimport exp, pow

from hirmdb._ext.buffers cimport address
from hirmdb._ext.gamma_tables cimport LEAST_STRENGTH, restrength
from hirmdb._ext.odds cimport MOST_LEVELS
from hirmdb._ext.partition cimport Clusters
from hirmdb._ext.vector cimport log

cdef enum:
    STRENGTH_MOVES = 2


cdef class OddsColumn(Relation):
    def take(self, Odds odds, swayed_term, levels, missing):
        """With `levels`, every entity has a cell, and this column may change those `missing`."""
        self.odds, self.sway, self.levels, self._missing = odds, odds, levels, missing
        self.level_of = <int*>address(levels, "int32")
        self.missing = <unsigned char*>address(missing, "bool")
        self.plain_terms, self.swayed_terms = self.terms, (swayed_term, swayed_term)
        if odds is not None and not odds.counted:
            self.likelihood.least = LEAST_STRENGTH

    def choose_terms(self):
        """Returns whether they changed."""
        before, self.terms = self.terms, self.swayed_terms if self.swayed else self.plain_terms
        return before is not self.terms

    def restart(self):
        """Forget the clusters that the exponential variables were drawn for."""
        cdef double[MOST_LEVELS] weights
        cdef int cell, level
        if self.odds is not None and not self.odds.counted:
            self.exposures.assign(self.cells.count, 0)
            for cell in range(self.cells.count):
                self.odds.weights(self.cells.keys[0][cell], weights)
                for level in range(self.odds.width):
                    self.exposures[cell] += weights[level]
                self.exposures[cell] = 1 / self.exposures[cell]

    cdef int tally(self, Frame frame) except -1 nogil:
        """A swayed count's cells are exposed by their effects."""
        cdef Clusters* clusters = frame[self.cells.domains[0]]
        cdef int cell, slot
        cdef double weight
        cdef double* stats
        Relation.tally(self, frame)
        for cell in range(self.cells.count if self.swayed else 0):
            slot = clusters.of[self.cells.keys[0][cell]]
            if slot >= 0:
                self.odds.weights(self.cells.keys[0][cell], &weight)
                stats = &self.context.stats[2 * slot]
                stats[0] += weight / self.odds.bases[0] - 1
        return 0

    cdef double update(self, Frame frame) except? -1 nogil:
        if not self.swayed:
            return Relation.update(self, frame)
        if self.odds.counted:
            return Relation.update(self, frame) + self.log_fit
        return self.log_fit  # `move_effects` has moved the strength

    cdef int move_effects(self, Frame frame) except -1 nogil:
        """Draw the clusters' rates, which stay explicit until `expose`, and move every edge."""
        cdef Clusters* clusters = frame[self.cells.domains[0]]
        cdef double* hyper = self.likelihood.hyper
        cdef vector[double] scales
        cdef double old, ratio
        cdef int slot, cell, _
        cdef size_t e
        cdef bint counted = self.odds.counted
        if counted:
            self.odds.bases[0] = hyper[0] / hyper[1]
        elif not self.swayed:
            # With no effects, the variables need only each cluster's scale, which the prior gives.
            for _ in range(clusters.slots):
                scales.push_back(hyper[0] / self.context.gamma(hyper[0]))
            self.exposures.resize(self.cells.count)
            for cell in range(self.cells.count):
                slot = max(clusters.of[self.cells.keys[0][cell]], 0)
                self.exposures[cell] = -log(self.context.uniform()) * scales[slot]
        self.odds.cluster(clusters.of, clusters.slots, hyper[0])
        self.odds.expect(<double*>NULL if counted else self.exposures.data())
        self.odds.tally(&self.odds.rates, False)
        scales.assign(clusters.slots, 1)
        for _ in range(0 if counted else STRENGTH_MOVES):
            old, ratio = hyper[0], -self.likelihood.log_prior()
            hyper[0] *= exp(
                self.context.normal() * 1.5 * pow(clusters.slots + 2, -0.5 * self.context.uniform())
            )
            ratio += self.likelihood.log_prior()
            if not restrength(
                self.context, &self.odds.tallied, old, hyper[0], ratio, scales.data()
            ):
                hyper[0] = old
        self.odds.rates.strength = hyper[0]
        self.odds.draw(self.context, &self.odds.rates, scales.data(), False)
        for e in range(self.odds.edges.size()):
            if self.odds.edges[e].usable:
                self.odds.move(self.context, &self.odds.edges[e])
        self.odds.release()
        self.swayed = self.odds.on()
        return 0

    cdef int expose(self) except -1 nogil:
        """Draw the exponential variables anew, after which the rates are no longer needed."""
        cdef double[MOST_LEVELS] weights
        cdef vector[double] scales
        cdef int cell, slot, level, entity, _, width = self.odds.width
        cdef double total, strength = self.likelihood.hyper[0]
        cdef const float* rates
        self.log_fit = 0
        for _ in range(self.odds.rates.codes):
            scales.push_back(strength / self.context.gamma(strength))
        for cell in range(self.cells.count):
            entity = self.cells.keys[0][cell]
            slot = self.odds.rates.unit_of[entity]
            if slot < 0:
                continue
            self.odds.weights(entity, weights)
            if self.odds.counted:
                self.log_fit += self.values[cell] * log(weights[0] / self.odds.bases[0])
                continue
            rates, total = self.odds.rates.table + <size_t>slot * width, 0
            for level in range(width):
                total += weights[level] * rates[level]
            level = <int>self.values[cell]
            self.log_fit += log(weights[level] * rates[level] / total)
            self.exposures[cell] = -log(self.context.uniform()) * scales[slot] / total
        return 0
