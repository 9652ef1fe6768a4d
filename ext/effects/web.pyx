# distutils: language = c++
"""One subsystem's columns of one domain, with the effects between them, and an entity in hand.

The entity's missing drivers are open, and a guess gives it a cluster and a unit for each. This is
what the sampler and the posterior share: the odds of one driver's units, given the rest of a guess.
A driver that a guess leaves UNKNOWN does nothing to levels, and adds noise to numbers.
"""

from libc.math cimport INFINITY, log1p, sqrt

from hirmdb._ext.odds cimport MOST_LEVELS
from hirmdb._ext.vector cimport (
    doubles, exp, floats, kernel, lgamma, log, mix_rows, padded, sum_of,
)


cdef double log_count(const double* parameters, double scale, double count) noexcept nogil:
    """Negative binomial, or Poisson if the shape is 0, with the mean scaled. No factorial."""
    cdef double mean = parameters[0] * scale, shape = parameters[1]
    if not shape:
        return count * log(mean) - mean
    return (
        lgamma(shape + count) - lgamma(shape) + count * log(mean / (shape + mean))
        - shape * log1p(mean / shape)
    )


cdef kernel weigh_units(
    const float* turned,  # (level, padded unit): a tie's table
    const float* shares,  # (level): the target's probabilities without the tie
    int width,
    int level,
    int units,
    floats totals,  # (padded unit): scratch
    doubles out,  # (unit): multiplied by how many times likelier the unit makes that level
) noexcept nogil:
    cdef int unit, stride = padded(units)
    mix_rows(turned, stride, shares, width, stride, totals)
    for unit in range(units):
        out[unit] *= turned[level * stride + unit] / (totals[unit] + <float>1e-37)


cdef kernel add_shifts(
    const Pull* pulls, int count, const double* whitened, int q, int units, doubles pulled,
    doubles logs,
) noexcept nogil:
    """Add to each unit's log how much better its shifts suit the numbers, factors summed out."""
    cdef int t, a, unit
    cdef double weight, residual
    cdef const float* shifts
    for t in range(count):
        shifts, weight, residual = pulls[t].shifts, pulls[t].precision, pulls[t].residual
        for unit in range(units):
            logs[unit] += weight * shifts[unit] * (residual - 0.5 * shifts[unit])
    for a in range(q):
        for unit in range(units):
            pulled[unit] = 0
        for t in range(count):
            shifts, weight = pulls[t].shifts, pulls[t].precision * pulls[t].direction[a]
            for unit in range(units):
                pulled[unit] += weight * shifts[unit]
        weight = whitened[a]
        for unit in range(units):
            logs[unit] += pulled[unit] * (0.5 * pulled[unit] - weight)


cdef kernel multiply_by_exp(const double* logs, double top, int units, doubles out) noexcept nogil:
    cdef int unit
    for unit in range(units):
        out[unit] *= exp(logs[unit] - top)


cdef class Web:
    cdef int finish(self) except -1 nogil:
        """Make room for an entity, once the nodes and ties are in place."""
        cdef size_t n, t, room = 0
        cdef int widest = 2
        self.leaving.clear()
        self.leaving.resize(self.nodes.size())
        self.seen.resize(self.nodes.size())
        self.pulls.resize(self.nodes.size())
        self.turned.clear()
        self.numbers.clear()
        for t in range(self.ties.size()):
            self.leaving[self.ties[t].driver].push_back(t)
            self.turned.push_back(Turned(room, False, -1))
            room += (
                <size_t>padded(self.nodes[self.ties[t].driver].width)
                * self.nodes[self.ties[t].target].width
            )
        self.tables.resize(room)
        room = 0
        for n in range(self.nodes.size()):
            room += self.nodes[n].depth
            widest = max(widest, self.nodes[n].depth)
            if self.nodes[n].kind == NUMBER:
                self.numbers.push_back(n)
        self.bases.assign(room, 1)
        self.homes.assign(room, 1)
        self.logs.resize(widest)
        self.odds.resize(widest)
        self.totals.resize(padded(widest))
        room, self.home = 0, -1
        for n in range(self.nodes.size()):
            self.nodes[n].base, self.nodes[n].home = &self.bases[room], &self.homes[room]
            room += self.nodes[n].depth
        return 0

    cdef void parameters(
        self, const Node* node, const int* guess, int but, double* out
    ) noexcept nogil:
        """The node's parameters under a guess, without the effect of the driver `but`."""
        cdef int p, t, unit, step = node.per_level, depth = node.depth
        cdef const float* rates = node.rates + <size_t>guess[0] * node.per_cluster
        cdef const float* row
        cdef const Tie* tie
        if guess[0] == self.home and node.per_cluster:
            rates, step = node.home, 1
        for p in range(depth):
            out[p] = rates[p * step]
        if node.prior != NULL:
            for p in range(depth):
                out[p] += node.prior[p]
        if node.kind == NUMBER:
            out[0] += node.base[0]
            out[1] += node.base[1]
        else:
            for p in range(node.width):
                out[p] *= node.base[p]
        for t in range(node.first, node.end):
            tie = &self.ties[t]
            if tie.driver == but or not self.nodes[tie.driver].open:
                continue
            unit = guess[self.nodes[tie.driver].place]
            if unit == UNKNOWN:
                if node.kind == NUMBER:
                    out[0] += tie.mean
                    out[1] += tie.variance
            elif node.kind == NUMBER:
                out[0] += row_of(tie, unit, 1)[0]
            else:
                row = row_of(tie, unit, node.width)
                for p in range(node.width):
                    out[p] *= row[p]

    cdef double log_numbers(self, const int* guess, int but) noexcept nogil:
        """The log density of the observed numbers, but for a constant, with factors summed out.

        Leaves what they say of the factors in `cholesky` and `whitened`.
        """
        cdef int n, a, b, c, q = self.factors
        cdef double[2] normal
        cdef double squares = 0, product = 1, weight
        cdef Seen* seen
        for a in range(q):
            self.whitened[a] = 0
            for b in range(a + 1):
                self.cholesky[a][b] = a == b
        for n in self.numbers:
            if self.nodes[n].value == self.nodes[n].value:
                self.parameters(&self.nodes[n], guess, but, normal)
                seen = &self.seen[n]
                seen[0] = Seen(
                    self.nodes[n].value - normal[0], 1 / normal[1], self.nodes[n].loadings
                )
                squares += seen.residual * seen.residual * seen.precision
                product *= normal[1]
                if not 1e-100 < product < 1e100:
                    squares += log(product)
                    product = 1
                for a in range(q):
                    weight = seen.precision * seen.loadings[a]
                    self.whitened[a] += weight * seen.residual
                    for b in range(a + 1):
                        self.cholesky[a][b] += weight * seen.loadings[b]
        for a in range(q):
            for b in range(a + 1):
                weight = self.cholesky[a][b]
                for c in range(b):
                    weight -= self.cholesky[a][c] * self.cholesky[b][c]
                if b < a:
                    self.cholesky[a][b] = weight * self.inverses[b]
                    self.whitened[a] -= self.cholesky[a][b] * self.whitened[b]
                else:
                    product *= max(weight, 1)
                    self.cholesky[a][a] = sqrt(max(weight, 1))
            self.inverses[a] = 1 / self.cholesky[a][a]
            self.whitened[a] *= self.inverses[a]
            squares -= self.whitened[a] * self.whitened[a]
        return -(squares + log(product)) / 2

    cdef void whiten(self, const float* loadings, double* out) noexcept nogil:
        """The inverse of L, times the loadings."""
        cdef int a, b
        for a in range(self.factors):
            out[a] = loadings[a]
            for b in range(a):
                out[a] -= self.cholesky[a][b] * out[b]
            out[a] *= self.inverses[a]

    cdef void add_numbers(self, int driver) noexcept nogil:
        """Add to `logs` what each unit changes in `log_numbers`, as last worked out without it."""
        cdef int t, n, count = 0
        cdef Pull* pull
        for t in self.leaving[driver]:
            n = self.ties[t].target
            if self.nodes[n].kind == NUMBER and self.nodes[n].value == self.nodes[n].value:
                pull = &self.pulls[count]
                pull.shifts = self.turn(t)
                pull.precision, pull.residual = self.seen[n].precision, self.seen[n].residual
                self.whiten(self.seen[n].loadings, pull.direction)
                count += 1
        add_shifts(
            self.pulls.data(), count, self.whitened, self.factors, self.nodes[driver].width,
            self.odds.data(), self.logs.data(),
        )

    cdef const float* turn(self, int t) noexcept nogil:
        """A tie's table as (level, padded unit), with the entity's own row in its place."""
        cdef const Tie* tie = &self.ties[t]
        cdef Turned* turned = &self.turned[t]
        cdef int units = self.nodes[tie.driver].width, width = self.nodes[tie.target].width
        cdef int unit, level, stride = padded(units)
        cdef float* table = &self.tables[turned.start]
        if not turned.ready:
            for unit in range(units):
                for level in range(width):
                    table[level * stride + unit] = tie.table[<size_t>unit * width + level]
        elif turned.home >= 0:
            for level in range(width):
                table[level * stride + turned.home] = tie.table[<size_t>turned.home * width + level]
        turned.ready, turned.home = True, tie.home if tie.home < units else -1  # "none" is no unit
        for level in range(width if turned.home >= 0 else 0):
            table[level * stride + turned.home] = tie.own[level]
        return table

    cdef double conditional(
        self, int driver, int* guess, bint relative, double* out
    ) noexcept nogil:
        """Each unit's probability, times that of the cells that the driver sways.

        Returns the log of a factor that is left out. If `relative`, that is divided by those
        cells' probability with the driver UNKNOWN, as the guess must then have it.
        """
        cdef int unit, t, level, children = 0, units = self.nodes[driver].width
        cdef const Node* child
        cdef const Tie* tie
        cdef float[MOST_LEVELS] shares
        cdef double* odds = self.odds.data()
        cdef double total = 0, factor = 0, top = -INFINITY, value
        cdef bint numbers = False, logs = False
        self.parameters(&self.nodes[driver], guess, -1, out)
        for unit in range(units):
            self.logs[unit] = 0
        factor -= log(sum_of(out, units))
        for t in self.leaving[driver]:
            tie = &self.ties[t]
            child = &self.nodes[tie.target]
            value = guess[child.place] if child.open else child.value
            if value != value or (child.open and value == UNKNOWN):
                continue
            if child.kind == NUMBER:
                numbers = logs = True
                continue
            self.parameters(child, guess, driver, odds)
            if child.kind == COUNT:
                logs = True
                factor -= log_count(odds, 1, value) if relative else 0
                for unit in range(units):
                    self.logs[unit] += log_count(odds, row_of(tie, unit, 1)[0], value)
                continue
            level, total = <int>value, 1 / sum_of(odds, child.width)
            for unit in range(child.width):
                shares[unit] = max(odds[unit] * total, 1e-20)
            weigh_units(self.turn(t), shares, child.width, level, units, self.totals.data(), out)
            children += 1
            if children % 4 == 0:  # keep the product within range
                total = 1 / sum_of(out, units)
                factor -= log(total)
                for unit in range(units):
                    out[unit] *= total
        if numbers:
            factor -= self.log_numbers(guess, -1) if relative else 0
            factor += self.log_numbers(guess, driver)
            self.add_numbers(driver)
        if not logs:
            return factor
        for unit in range(units):
            top = max(top, self.logs[unit])
        multiply_by_exp(self.logs.data(), top, units, out)
        return factor + top
