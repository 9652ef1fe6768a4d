# distutils: language = c++
"""Student t cells, whose blocks have an explicit location and precision with a normal-gamma prior.

Parameters are filed under the tags of their block's clusters. Those of a block without cells are
not kept: they are drawn from the prior when first asked for, which is also what gives a fresh
cluster its auxiliary parameters.
"""

from libc.math cimport exp, lgamma, log, log1p, pi, sqrt
from libc.stdint cimport uint64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from hirmdb._ext.cells cimport MOST_ARGUMENTS
from hirmdb._ext.context cimport Context
from hirmdb._ext.likelihood cimport Stats
from hirmdb._ext.normal cimport Normal, NormalGamma, posterior
from hirmdb._ext.partition cimport Frame
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.subsystem cimport Subsystem
from hirmdb._ext.term cimport Term

import numpy as np

from hirmdb.core.system import ROBUST_DEGREES

cdef double DEGREES = ROBUST_DEGREES
cdef double LOG_PEAK = lgamma((DEGREES + 1) / 2) - lgamma(DEGREES / 2) - log(DEGREES * pi) / 2
cdef double[3] NO_CELLS = [0, 0, 0]


cdef struct Parameters:
    double location
    double precision


cdef inline double log_student(double value, Parameters at) noexcept nogil:
    cdef double gap = value - at.location
    return LOG_PEAK + (
        log(at.precision) - (DEGREES + 1) * log1p(at.precision * gap * gap / DEGREES)
    ) / 2


cdef double log_density(NormalGamma belief, Parameters at) noexcept nogil:
    cdef double gap = at.location - belief.centre
    return (
        belief.shape * log(belief.rate * at.precision) - lgamma(belief.shape)
        + log(belief.kappa / (2 * pi * at.precision)) / 2
        - at.precision * (belief.rate + belief.kappa * gap * gap / 2)
    )


cdef Parameters draw(Context context, NormalGamma belief) noexcept nogil:
    cdef double precision = context.gamma(belief.shape) / belief.rate
    return Parameters(belief.centre + context.normal() / sqrt(belief.kappa * precision), precision)


cdef class StudentPrior(Normal):
    """The hyperparameters answer to the blocks' parameters. Starts score the cells as normal."""

    cdef double log_total(self, Stats blocks, int n) except? -1 nogil:
        cdef NormalGamma prior = posterior(self.hyper, NO_CELLS)
        cdef double total = 0
        cdef int i
        for i in range(n):
            total += log_density(prior, (<const Parameters*>blocks)[i])
        return total


cdef class RobustRelation(Relation):
    cdef unordered_map[uint64_t, Parameters] filed, shortlisted
    # The blocks that have cells, as `survey` last found them.
    cdef vector[int] block_of  # (cell)
    cdef vector[uint64_t] names
    cdef vector[double] moments  # (block, 3)
    cdef vector[Parameters] trial

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.collapsible = False

    def parameters(self, Subsystem subsystem):
        """(cluster, ..., cluster, 2): each block's location and precision."""
        cdef int slots[MOST_ARGUMENTS]
        cdef Parameters found
        table = np.empty([subsystem.partitions[domain].count for domain in self.domains] + [2])
        for block in np.ndindex(table.shape[:self.cells.arity]):
            for argument, slot in enumerate(block):
                slots[argument] = slot
            found = self.look_up(self.name(subsystem.frame.data(), slots))
            table[block] = found.location, found.precision
        return table

    cdef uint64_t name(self, Frame frame, const int* slots) noexcept nogil:
        cdef uint64_t name = 0
        cdef int argument
        for argument in range(self.cells.arity):
            if not self.cells.symmetric:
                name *= 0x9E3779B97F4A7C15ULL
            name += frame[self.cells.domains[argument]].tags[slots[argument]]
        return name

    cdef Parameters look_up(self, uint64_t name) noexcept nogil:
        if not self.filed.count(name):
            self.filed[name] = draw(self.context, posterior(self.likelihood.hyper, NO_CELLS))
        return self.filed[name]

    cdef int survey(self, Frame frame) except -1 nogil:
        """Find the blocks that have cells, and put their present parameters on trial."""
        cdef unordered_map[uint64_t, int] numbers
        cdef int slots[MOST_ARGUMENTS]
        cdef int cell, argument
        cdef uint64_t name
        cdef size_t block
        self.block_of.assign(self.cells.count, -1)
        self.names.clear()
        self.moments.clear()
        for cell in range(self.cells.count):
            for argument in range(self.cells.arity):
                slots[argument] = frame[self.cells.domains[argument]].of[
                    self.cells.keys[argument][cell]
                ]
                if slots[argument] < 0:
                    break
            else:
                name = self.name(frame, slots)
                if not numbers.count(name):
                    numbers[name] = self.names.size()
                    self.names.push_back(name)
                    self.moments.resize(3 * self.names.size())
                self.block_of[cell] = numbers[name]
                self.likelihood.observe(&self.moments[3 * self.block_of[cell]], self.values[cell])
        self.trial.resize(self.names.size())
        for block in range(self.names.size()):
            # A block that has cells but no parameters comes from a start, or another subsystem.
            self.trial[block] = (
                self.filed[self.names[block]] if self.filed.count(self.names[block])
                else draw(self.context, self.guess(block))
            )
        return 0

    cdef NormalGamma guess(self, size_t block) noexcept nogil:
        """The normal's posterior from half of the evidence: a wide proposal for the parameters."""
        cdef double[3] half
        cdef int j
        for j in range(3):
            half[j] = self.moments[3 * block + j] / 2
        return posterior(self.likelihood.hyper, half)

    cdef int fit_by_block(self, vector[Parameters]& at, vector[double]& fits) except -1 nogil:
        """Each block's log prior plus log likelihood."""
        cdef NormalGamma prior = posterior(self.likelihood.hyper, NO_CELLS)
        cdef int cell, block
        fits.resize(at.size())
        for block in range(<int>at.size()):
            fits[block] = log_density(prior, at[block])
        for cell in range(self.cells.count):
            block = self.block_of[cell]
            if block >= 0:
                fits[block] += log_student(self.values[cell], at[block])
        return 0

    cdef double total(self) except? -1 nogil:
        cdef vector[double] fits
        cdef double fit, total = 0
        self.fit_by_block(self.trial, fits)
        for fit in fits:
            total += fit
        return total

    cdef double log_likelihood(self, Frame frame) except? -1 nogil:
        self.survey(frame)
        return self.total()

    cdef double update(self, Frame frame) except? -1 nogil:
        cdef int step
        self.survey(frame)
        for step in range(4):
            self.walk(step % 2)
        self.likelihood.update(self.context, <Stats>self.trial.data(), self.trial.size())
        self.shortlist()
        self.adopt(frame)
        return self.total()

    cdef int walk(self, bint of_precision) except -1 nogil:
        """One random-walk Metropolis-Hastings step in every block."""
        cdef vector[Parameters] moved = self.trial
        cdef vector[double] before, after
        cdef size_t block
        cdef double step
        for block in range(moved.size()):
            step = self.context.normal() * 2.5 / sqrt(self.moments[3 * block] + 1)
            if of_precision:
                moved[block].precision *= exp(1.5 * step)
            else:
                moved[block].location += step / sqrt(moved[block].precision)
        self.fit_by_block(self.trial, before)
        self.fit_by_block(moved, after)
        for block in range(moved.size()):
            step = log(moved[block].precision / self.trial[block].precision)  # the Jacobian
            if log(self.context.uniform()) < after[block] - before[block] + step:
                self.trial[block] = moved[block]
        return 0

    cdef double weigh(self, Frame frame, bint current) except? -1 nogil:
        cdef double proposal = 0
        cdef size_t block
        self.survey(frame)
        for block in range(self.trial.size()):
            if not current:
                self.trial[block] = draw(self.context, self.guess(block))
            proposal += log_density(self.guess(block), self.trial[block])
        return self.total() - proposal

    cdef int shortlist(self) except -1 nogil:
        cdef size_t block
        self.shortlisted.clear()
        for block in range(self.trial.size()):
            self.shortlisted[self.names[block]] = self.trial[block]
        return 0

    cdef int adopt(self, Frame frame) except -1 nogil:
        self.filed = self.shortlisted
        return 0


cdef class RobustTerm(Term):
    joint = False

    cdef RobustRelation relation
    cdef int domain, entity

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.relation, = relations

    cdef void begin(self) noexcept nogil:
        self.relation.survey(self.frame)
        self.relation.shortlist()
        self.relation.adopt(self.frame)

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        self.domain, self.entity = domain, entity
        return 0

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef int at, cell, i
        for at in range(
            self.relation.cells.first(self.domain, self.entity),
            self.relation.cells.first(self.domain, self.entity + 1),
        ):
            cell = self.relation.cells.cell(self.domain, at)
            for i in range(count):
                out[slots[i]] += self.score_cell(cell, slots[i])
        return 0

    cdef double score_cell(self, int cell, int slot) noexcept nogil:
        cdef int slots[MOST_ARGUMENTS]
        cdef int argument, domain, other
        for argument in range(self.relation.cells.arity):
            domain = self.relation.cells.domains[argument]
            other = self.relation.cells.keys[argument][cell]
            if domain == self.domain and other == self.entity:
                slots[argument] = slot
            else:
                slots[argument] = self.frame[domain].of[other]
                if slots[argument] < 0:
                    return 0
        return log_student(
            self.relation.values[cell], self.relation.look_up(self.relation.name(self.frame, slots))
        )
