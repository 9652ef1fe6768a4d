# distutils: language = c++
"""The term for a unary relation of levels or counts that effects reach.

For a count it is exact. For levels, a cluster is scored as if its rates were at their means, and
the cell's exponential variable is proposed from a Lomax distribution to match. `amend` gives the
factor by which the true density differs, which is 1 where the effects are.
"""

from libc.math cimport expm1, log1p
from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.odds cimport MOST_LEVELS, add_log_shares
from hirmdb._ext.odds_column cimport OddsColumn
from hirmdb._ext.term cimport DRAW_ANEW, KEEP, Term
from hirmdb._ext.vector cimport floats, kernel, log, padded, rising, stirling, sum_of

cdef double LEAST = 1e-12  # rate or weight, relative to the others


cdef kernel add_counts(
    const double* shapes, const double* rates, double weight, double count, int slots, floats out
) noexcept nogil:
    cdef int slot
    cdef double part
    for slot in range(slots if not count else 0):
        out[slot] -= <float>(shapes[slot] * log(1 + weight / rates[slot]))
    for slot in range(slots if count else 0):
        part = 1 / (rates[slot] + weight)
        out[slot] += <float>(
            stirling(shapes[slot] + count) - stirling(shapes[slot])
            - log(rising(shapes[slot] + count) / rising(shapes[slot]))
            + count * log(weight * part) + shapes[slot] * log(rates[slot] * part)
        )


cdef kernel set_means(
    const double* shapes, const double* rates, int width, int stride, floats out
) noexcept nogil:
    cdef double[MOST_LEVELS] means
    cdef int level
    for level in range(width):
        means[level] = shapes[level] / rates[level]
    cdef double scale = 1 / sum_of(means, width)
    for level in range(width):
        out[level * stride] = max(means[level] * scale, LEAST)


cdef class OddsTable(Term):
    joint = False

    cdef OddsColumn column
    cdef int domain, width
    cdef bint counted
    cdef int stride  # the capacity, padded
    cdef vector[int] cells  # (slot)
    cdef vector[double] shapes, rates  # (slot, level): of the gamma posterior of its rate
    cdef vector[float] means  # (level, slot): of the rates, relative to the slot's others
    cdef vector[double] kept  # (cell): the exponential variable, to be recalled
    cdef double priors[MOST_LEVELS]
    # Of the entity in hand:
    cdef int cell
    cdef double exposure
    cdef double weights[MOST_LEVELS]

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.column, = relations
        self.domain = self.column.domains[0]
        self.width, self.counted = self.column.odds.width, self.column.odds.counted
        self.amends = not self.counted
        self.kept.resize(self.column.cells.count * self.amends)

    cdef int load(self) except -1 nogil:
        cdef int slot, level, cell
        self.stride = padded(self.frame[self.domain].capacity)
        self.cells.assign(self.stride, 0)
        self.shapes.resize(self.stride * self.width)
        self.rates.resize(self.stride * self.width)
        self.means.resize(self.stride * self.width)
        if self.counted:
            self.column.odds.bases[0] = (
                self.column.likelihood.hyper[0] / self.column.likelihood.hyper[1]
            )
        for level in range(self.width):
            self.priors[level] = self.column.likelihood.hyper[0] * self.column.odds.spreads[level]
        for slot in range(self.stride):
            self.empty(slot)
        for cell in range(self.column.cells.count):
            slot = self.frame[self.domain].of[self.column.cells.keys[0][cell]]
            if slot >= 0:
                self.hold(cell)
                self.shift(slot, 1)
        for slot in range(self.stride):
            self.refresh(slot)
        return 0

    cdef inline void empty(self, int slot) noexcept nogil:
        cdef int level
        for level in range(self.width):
            self.shapes[slot * self.width + level] = self.priors[level]
            self.rates[slot * self.width + level] = self.priors[level]

    cdef inline void hold(self, int cell) noexcept nogil:
        self.cell = cell
        self.column.odds.weights(self.column.cells.keys[0][cell], self.weights)
        self.exposure = 1 if self.counted else self.column.exposures[cell]

    cdef inline void shift(self, int slot, int sign) noexcept nogil:
        cdef double value = self.column.values[self.cell], exposure = sign * self.exposure
        cdef double* rates = &self.rates[slot * self.width]
        cdef int level
        self.cells[slot] += sign
        if not self.cells[slot]:
            self.empty(slot)
            return
        if self.counted:
            self.shapes[slot] += sign * value
        else:
            self.shapes[slot * self.width + <int>value] += sign
        for level in range(self.width):
            rates[level] = max(rates[level] + exposure * self.weights[level], self.priors[level])

    cdef inline void refresh(self, int slot) noexcept nogil:
        cdef int at = slot * self.width
        if not self.counted:
            set_means(&self.shapes[at], &self.rates[at], self.width, self.stride, &self.means[slot])

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        self.cell = self.column.cells.cell_of(entity)
        if self.cell >= 0:
            self.hold(self.cell)
            if own >= 0:
                self.shift(own, -1)
                self.refresh(own)
        return 0

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef int level, used = self.frame[self.domain].slots
        cdef float[MOST_LEVELS] odds
        cdef double total
        if self.cell < 0:
            return 0
        cdef double value = self.column.values[self.cell]
        if self.counted:
            used = padded(used)
            add_counts(self.shapes.data(), self.rates.data(), self.weights[0], value, used, out)
            return 0
        total = 1 / sum_of(self.weights, self.width)
        for level in range(self.width):
            odds[level] = max(self.weights[level] * total, LEAST)
        add_log_shares(
            self.means.data(), self.stride, odds, self.width, <int>value, padded(used), out
        )
        return 0

    cdef double amend(self, int slot, int how) noexcept nogil:
        if self.cell < 0:
            return 0
        if how != KEEP and how != DRAW_ANEW:
            self.exposure = self.kept[self.cell]
            return 0
        cdef const double* shapes = &self.shapes[slot * self.width]
        cdef double[MOST_LEVELS] parts
        cdef double shape = 0, mean = 0
        cdef int level
        for level in range(self.width):
            parts[level] = self.weights[level] / self.rates[slot * self.width + level]
            shape += shapes[level]
            mean += shapes[level] * parts[level]
        mean /= shape
        if how == KEEP:
            self.kept[self.cell] = self.exposure
        else:
            self.exposure = expm1(-log(self.context.uniform()) / shape) / mean
        cdef double total = (shape + 1) * log1p(self.exposure * mean)
        total -= log1p(self.exposure * parts[<int>self.column.values[self.cell]])
        for level in range(self.width):
            total -= shapes[level] * log(1 + self.exposure * parts[level])
        return total

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        if self.cell >= 0 and slot >= 0:
            if not self.counted:
                self.column.exposures[self.cell] = self.exposure
            self.shift(slot, 1)
            self.refresh(slot)
