# distutils: language = c++
"""Effects on a number: each edge adds a normal amount to its score.

An edge's variance lies on a grid, or is 0. Gibbs sampling draws it with the edge's effects and a
common shift of all clusters integrated out, so an edge comes and goes freely.
"""

from libc.math cimport INFINITY, sqrt

from hirmdb._ext.sway cimport code_at, size_at, unit_at
from hirmdb._ext.vector cimport doubles, kernel, log

import numpy as np

cdef enum:
    GRID = 16

# The first is for an edge that is off. The prior keeps the others away from that: a variance near 0
# would only shrink a weak effect a second time. Their root has its mode near 1/4, and a long tail.
VARIANCES = np.append(0, 2.0 ** np.arange(-12, GRID - 13))
CHANCES = VARIANCES / (1 + 9 * VARIANCES) ** 1.5
CHANCES /= CHANCES.sum()
cdef double[GRID] variances = VARIANCES
cdef double[GRID] log_chances = np.log([1, *CHANCES[1:]])


cdef kernel integrate(
    const Sums* sums, int codes, doubles fit, doubles precision, doubles pull
) noexcept nogil:
    """By variance: add twice the log marginal, and take from the common shift what effects do."""
    cdef int code, g
    cdef double share
    cdef Sums own
    for code in range(codes):
        own = sums[code]
        if own.wxx > 0:
            for g in range(GRID):
                share = variances[g] / (1 + variances[g] * own.wxx)
                fit[g] += own.wxr * own.wxr * share - log(1 + variances[g] * own.wxx)
                precision[g] -= own.wx * own.wx * share
                pull[g] -= own.wx * own.wxr * share


cdef double redraw(
    Context context,
    Edge* edge,
    const double* weights,  # (unit): the precision of its residual
    double* residuals,  # (unit): after all effects; brought up to date
    double centre,  # of the clusters' means, whose prior is normal about 0 with this `spread`
    double spread,
) except? -1 nogil:
    """Draw the edge's variance and effects. Returns the common shift that goes with them."""
    cdef vector[Sums] sums
    cdef double[GRID] fit, precision, pull
    cdef double size, score, best = -INFINITY, total = 1 / (spread * spread)
    cdef double moment = -centre * total
    cdef int unit, code, g, chosen = 0
    sums.assign(edge.codes, Sums(0, 0, 0))
    for unit in range(edge.units):
        code, size = code_at(edge, unit), size_at(edge, unit)
        if edge.strength:
            residuals[unit] += edge.table[code] * size
        total += weights[unit]
        moment += weights[unit] * residuals[unit]
        sums[code].wx += weights[unit] * size
        sums[code].wxx += weights[unit] * size * size
        sums[code].wxr += weights[unit] * size * residuals[unit]
    for g in range(GRID):
        fit[g], precision[g], pull[g] = 0, total, moment
    integrate(sums.data(), edge.codes, fit, precision, pull)
    for g in range(GRID):
        precision[g] = max(precision[g], 1 / (spread * spread))
        score = (fit[g] + pull[g] * pull[g] / precision[g] - log(precision[g])) / 2
        score += log_chances[g] + edge.log_odds * (g > 0) - log(-log(context.uniform()))
        if score > best:
            best, chosen = score, g
    cdef double common = (
        pull[chosen] / precision[chosen] + context.normal() / sqrt(precision[chosen])
    )
    cdef double share
    edge.strength = variances[chosen]
    for code in range(edge.codes if chosen else 0):
        share = edge.strength / (1 + edge.strength * sums[code].wxx)
        edge.table[code] = (
            (sums[code].wxr - common * sums[code].wx) * share + context.normal() * sqrt(share)
        )
    for unit in range(edge.units):
        residuals[unit] -= common
        if chosen:
            residuals[unit] -= edge.table[code_at(edge, unit)] * size_at(edge, unit)
    return common


cdef class Shifts(Sway):
    cdef double shift(self, int entity) noexcept nogil:
        cdef double total = 0
        cdef const Edge* edge
        cdef size_t e
        cdef int unit
        for e in range(self.edges.size()):
            edge = &self.edges[e]
            if edge.strength:
                unit = unit_at(edge, entity)
                total += edge.table[code_at(edge, unit)] * size_at(edge, unit)
        return total

    cdef int tally(self) except -1 nogil:
        """Sum the cells by each edge's codes. An effect that has no cell is set to its mean."""
        cdef vector[double] none, neither
        cdef const Edge* edge
        cdef Sums* own
        cdef size_t e
        cdef int cell, unit
        self.sums.resize(self.edges.size())
        for e in range(self.edges.size()):
            edge = &self.edges[e]
            self.sums[e].assign(edge.codes, Sums(0, 0, 0))
            for cell in range(self.count):
                unit = unit_at(edge, self.entities[cell])
                own = &self.sums[e][code_at(edge, unit)]
                own.wxx += self.precisions[cell] * size_at(edge, unit) * size_at(edge, unit)
                own.wxr += self.precisions[cell] * size_at(edge, unit) * self.residuals[cell]
            for cell in range(edge.codes):
                if not self.sums[e][cell].wxx:
                    edge.table[cell] = 0
        self.precisions.swap(none)
        self.residuals.swap(neither)
        return 0

    cdef double move(self, Context context, double centre, double spread) except? -1 nogil:
        """Move every edge. Returns how far all clusters' means and their `centre` must follow."""
        cdef size_t first = 0, last
        cdef double common = 0
        for last in range(self.edges.size()):
            if last + 1 == self.edges.size() or (
                self.edges[last + 1].driver != self.edges[last].driver
            ):
                if self.edges[last].usable:
                    common += self.move_driver(
                        context, &self.edges[first], &self.edges[last], centre + common, spread
                    )
                first = last + 1
        return common

    cdef double move_driver(
        self, Context context, Edge* first, Edge* last, double centre, double spread
    ) except? -1 nogil:
        """Move one driver's edges, on the cells' means by unit.

        If the last has an effect per unit, as a foreign key does, that is integrated out while the
        others move. Or it would keep all that the parents' columns could explain.
        """
        cdef vector[double] weights, damped, before, residuals
        cdef int cell, unit, e, edges = last - first + 1
        cdef double common = 0
        cdef bint own = last.code_of == NULL and last.size_of == NULL
        weights.assign(last.units, 0)
        before.assign(last.units, 0)
        for cell in range(self.count):
            unit = unit_at(last, self.entities[cell])
            weights[unit] += self.precisions[cell]
            before[unit] += self.precisions[cell] * self.residuals[cell]
        for unit in range(last.units):
            before[unit] /= weights[unit] or 1
        residuals, damped = before, weights
        if own and last.strength:
            for unit in range(last.units):
                residuals[unit] += last.table[unit]
                last.table[unit] = 0
                damped[unit] /= 1 + last.strength * weights[unit]
        for e in range(edges):
            common += redraw(
                context, first + e, weights.data() if own and e == edges - 1 else damped.data(),
                residuals.data(), centre + common, spread,
            )
        for cell in range(self.count):
            unit = unit_at(last, self.entities[cell])
            self.residuals[cell] += residuals[unit] - before[unit]
        return common
