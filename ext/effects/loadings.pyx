# distutils: language = c++
"""A unary REAL relation whose numbers may be correlated with others within a cluster.

score = loadings . factors[entity] + residual, and the residuals follow the paper's model. The
factors belong to the subsystem, so relations in different subsystems stay independent.
"""

from libc.math cimport log, sqrt
from libc.string cimport memcpy, memset

from hirmdb._ext.normal cimport NormalGamma, posterior
from hirmdb._ext.partition cimport Clusters


cdef class NumberColumn(Relation):
    def load_on(self, loadings, double spread):
        """Set the loadings and their prior. Joining a subsystem brings the residuals in line."""
        self.factors = self.context.factors
        self.loaded = self.factors > 0
        self.spread = spread
        for a in range(self.factors):
            self.weights[a] = self.chosen[a] = loadings[a]
        if self.scores == NULL:
            self.scores = self.values
            self.residuals.assign(self.scores, self.scores + self.cells.count)
            self.values = self.residuals.data()

    @property
    def loadings(self):
        return [self.weights[a] for a in range(self.factors)]

    cdef void subtract(self, Frame frame, const double* weights) noexcept nogil:
        cdef const float* factors
        cdef double residual
        cdef int cell, a
        for cell in range(self.cells.count):
            factors = frame[self.cells.domains[0]].factors + (
                <size_t>self.cells.keys[0][cell] * self.factors
            )
            residual = self.scores[cell]
            for a in range(self.factors):
                residual -= weights[a] * factors[a]
            self.residuals[cell] = residual

    cdef double regress(self, Frame frame, double* weights, bint draw) except? -1 nogil:
        """The loadings' normal conditional given `precisions`, with the clusters' means
        integrated out. Draws `weights` from it if asked, and returns log(prior / conditional).

        Entities without a cluster count as being in the first.
        """
        cdef Clusters* clusters = frame[self.cells.domains[0]]
        cdef int q = self.factors, cell, entity, slot, a, b
        cdef double moments[MOST_FACTORS + 1][MOST_FACTORS + 1]  # of the factors, then the score
        cdef double row[MOST_FACTORS + 1]
        cdef double* sums
        cdef double weight
        memset(moments, 0, sizeof(moments))
        self.sums.assign(self.precisions.size() * (q + 2), 0)
        for cell in range(self.cells.count):
            entity = self.cells.keys[0][cell]
            slot = max(clusters.of[entity], 0)
            sums = &self.sums[slot * (q + 2)]
            for a in range(q):
                row[a] = clusters.factors[<size_t>entity * q + a]
            row[q] = self.scores[cell] - self.likelihood.hyper[0]
            sums[q + 1] += 1
            for a in range(q + 1):
                sums[a] += row[a]
                weight = self.precisions[slot] * row[a]
                for b in range(a + 1):
                    moments[a][b] += weight * row[b]
        for slot in range(<int>self.precisions.size()):
            sums = &self.sums[slot * (q + 2)]
            weight = self.precisions[slot] / (sums[q + 1] + self.likelihood.hyper[1])
            for a in range(q + 1):
                for b in range(a + 1):
                    moments[a][b] -= weight * sums[a] * sums[b]
        # Cholesky, L L'. Carried through the last row, it leaves there L' times the mean.
        for a in range(q + 1):
            moments[a][a] += 1 / (self.spread * self.spread)
            for b in range(min(a + 1, q)):
                for slot in range(b):
                    moments[a][b] -= moments[a][slot] * moments[b][slot]
                moments[a][b] = (
                    sqrt(max(moments[a][a], 1e-12)) if a == b else moments[a][b] / moments[b][b]
                )
        cdef double ratio = 0, noise
        for a in range(q - 1, -1, -1):
            weight = moments[q][a]
            for b in range(a + 1, q):
                weight -= moments[b][a] * weights[b]
            if draw:
                weights[a] = (weight + self.context.normal()) / moments[a][a]
            noise = weights[a] * moments[a][a] - weight
            weight = weights[a] / self.spread
            ratio += (noise * noise - weight * weight) / 2 - log(self.spread * moments[a][a])
        return ratio

    cdef double update(self, Frame frame) except? -1 nogil:
        cdef NormalGamma belief
        cdef int slot, slots = frame[self.cells.domains[0]].slots
        if self.loaded:
            self.tally(frame)
            self.precisions.resize(slots)
            for slot in range(slots):
                belief = posterior(self.likelihood.hyper, &self.context.stats[3 * slot])
                self.precisions[slot] = self.context.gamma(belief.shape) / belief.rate
            self.regress(frame, self.weights, True)
            self.subtract(frame, self.weights)
        return Relation.update(self, frame)

    cdef double propose(self, Frame frame, bint current) except? -1 nogil:
        """From the regression at a fixed precision, so that the proposal knows no old loadings."""
        if not self.loaded:
            return 0
        self.precisions.assign(max(frame[self.cells.domains[0]].slots, 1), 1.5)
        memcpy(self.trial, self.weights, sizeof(self.trial))
        return self.regress(frame, self.trial, not current)

    cdef double weigh(self, Frame frame, bint current) except? -1 nogil:
        """Leaves the residuals of the trial in place, until `adopt`."""
        cdef double ratio = self.propose(frame, current)
        if self.loaded:
            self.subtract(frame, self.trial)
        return ratio + self.log_likelihood(frame)

    cdef int shortlist(self) except -1 nogil:
        memcpy(self.chosen, self.trial, sizeof(self.trial))
        return 0

    cdef int adopt(self, Frame frame) except -1 nogil:
        if self.loaded:
            memcpy(self.weights, self.chosen, sizeof(self.chosen))
            self.subtract(frame, self.weights)
        return 0
