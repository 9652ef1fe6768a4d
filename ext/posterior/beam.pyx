# distutils: language = c++
"""The sum over an entity's cluster and its missing drivers.

Guesses start as the clusters, and are extended by one driver at a time. Whenever there are too
many, the likely ones stay and the others are sampled and reweighted (Fearnhead and Clifford 2003),
so sums are unbiased, and exact while there is room. The random numbers belong to the sample, so an
answer is repeatable and does not depend on the other rows.
"""

from libc.math cimport INFINITY, M_PI, NAN, cos, exp, sqrt
from libc.string cimport memcpy, memset

from hirmdb._ext.context cimport MOST_FACTORS
from hirmdb._ext.vector cimport kernel, log, sum_of
from hirmdb._ext.web cimport NUMBER, UNKNOWN, Node

cdef enum:
    LAST_ROOM = 4  # times as many guesses are kept when they need no further extending
    RAREST = 30  # a guess that is less likely than one in this many times the room is sampled


cdef kernel part_at(
    const double* weights, int count, double least, int* many, double* rest
) noexcept nogil:
    """How many weights reach the least, and the sum of the others."""
    cdef double[64] slight
    cdef int i, size, at = 0, sure = 0
    rest[0] = 0
    while at < count:
        size = min(count - at, 64)
        for i in range(size):
            sure += weights[at + i] >= least
            slight[i] = weights[at + i] if weights[at + i] < least else 0
        rest[0] += sum_of(slight, size)
        at += 64
    many[0] = sure


cdef class Beam(Network):
    def __init__(self, int most, uint64_t seed):
        self.most, self.seed = most, seed

    cdef double uniform(self) noexcept nogil:
        """SplitMix64."""
        self.state += 0x9E3779B97F4A7C15ULL
        cdef uint64_t bits = (self.state ^ (self.state >> 30)) * 0xBF58476D1CE4E5B9ULL
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
        return (<long long>((bits ^ (bits >> 31)) >> 12) + 0.5) * 2.0**-52

    cdef int prune(self, double* weights, int count, int most) except -1 nogil:
        """Of weights that add up to 1, list about `most` in `picked`, and reweigh those."""
        cdef double least = 1.0 / (RAREST * most), rest, mark = self.uniform(), total = 0
        cdef int i, sure, _
        if count > most:
            least = 1.0 / most
            for _ in range(2):
                part_at(weights, count, least, &sure, &rest)
                if sure < most:
                    least = max(rest / (most - sure), 1.0 / (RAREST * most))
        self.picked.clear()
        mark *= least
        for i in range(count):
            if weights[i] < least:
                mark -= weights[i]
                if mark >= 0:
                    continue
                mark += least
                weights[i] = least
            self.picked.push_back(i)
            total += weights[i]
        if not self.picked.size():  # rounding has left the mark just out of reach
            self.picked.push_back(count - 1)
            weights[count - 1] = total = 1
        for i in self.picked:
            weights[i] /= total
        return 0

    cdef int thin(self, Guesses* guesses, int most) except -1 nogil:
        cdef int at, places = self.places
        self.prune(guesses.weights.data(), guesses.weights.size(), most)
        for at in range(min(<int>self.picked.size(), most + 1)):
            if self.picked[at] != at:
                guesses.weights[at] = guesses.weights[self.picked[at]]
                memcpy(
                    &guesses.units[at * places], &guesses.units[self.picked[at] * places],
                    places * sizeof(int),
                )
        guesses.weights.resize(min(<int>self.picked.size(), most + 1))
        guesses.units.resize(guesses.weights.size() * places)
        return 0

    cdef double extend(self, Guesses* guesses, int driver, int most) except? -1 nogil:
        """Give the guesses a unit of the driver. Returns the log of what their sum gains.

        Leaves in `buffer` (former guess, unit) the weights before all but `most` were dropped.
        """
        cdef int count = guesses.weights.size(), width = self.nodes[driver].width
        cdef int at, unit, places = self.places
        cdef double top = -INFINITY, total = 0, scale
        cdef double* row
        self.buffer.resize(<size_t>count * width)
        self.tops.resize(count)
        for at in range(count):
            row = &self.buffer[<size_t>at * width]
            self.tops[at] = self.conditional(driver, &guesses.units[at * places], True, row)
            scale = 1e-300 + sum_of(row, width)
            self.tops[at] += log(scale * guesses.weights[at])
            top, scale = max(top, self.tops[at]), 1 / scale
            for unit in range(width):
                row[unit] *= scale
        for at in range(count):
            self.tops[at] = exp(self.tops[at] - top)
            total += self.tops[at]
        if self.telling[driver]:
            self.marginal.assign(width, 0)
        for at in range(count):
            row, scale = &self.buffer[<size_t>at * width], self.tops[at] / total
            for unit in range(width):
                row[unit] *= scale
            for unit in range(width if self.telling[driver] else 0):
                self.marginal[unit] += row[unit]
        self.prune(self.buffer.data(), count * width, most)
        self.spare.units.resize(self.picked.size() * places)
        self.spare.weights.resize(self.picked.size())
        for at in range(<int>self.picked.size()):
            self.spare.weights[at] = self.buffer[self.picked[at]]
            memcpy(
                &self.spare.units[at * places], &guesses.units[self.picked[at] // width * places],
                places * sizeof(int),
            )
            self.spare.units[at * places + self.nodes[driver].place] = self.picked[at] % width
        guesses.units.swap(self.spare.units)
        guesses.weights.swap(self.spare.weights)
        return top + log(total)

    cdef int tell(self) noexcept nogil:
        """Find the open drivers that observed cells tell of.

        If there is just one, and it is cheap to score all clusters once for each of its levels,
        returns it, to be summed over by `branch` and `gather`. Else returns -1, for `search`.
        """
        cdef int n, t, target, count = 0
        self.telling.assign(self.nodes.size(), False)
        self.last, self.drawn = -1, False
        for n in range(<int>self.nodes.size() - 1, -1, -1):
            for t in range(<int>self.leaving[n].size() if self.nodes[n].open else 0):
                target = self.ties[self.leaving[n][t]].target
                if self.telling[target] or self.nodes[target].value == self.nodes[target].value:
                    self.telling[n], self.last = True, max(self.last, n)
            count += self.telling[n]
        if count != 1 or self.sources[self.last].none >= 0:
            return -1
        return self.last if 2 * self.nodes[self.last].width <= self.most else -1

    cdef int branch(self, int level, const float* weights, double top) except -1 nogil:
        """Note the clusters' weights, short of exp(top), where that driver has this level."""
        cdef int k
        self.buffer.resize((level + 1) * self.clusters)
        self.tops.resize(level + 1)
        self.tops[level] = top
        for k in range(self.clusters):
            self.buffer[level * self.clusters + k] = weights[k]
        return 0

    cdef double gather(self, float* weights) except? -1 nogil:
        """As `search`, after a `branch` for each level."""
        cdef int at, level, k, levels = self.tops.size(), clusters = self.clusters
        cdef double top = -INFINITY, total = 0, scale
        cdef double* buffer = self.buffer.data()
        for level in range(levels):
            top = max(top, self.tops[level])
        self.marginal.resize(levels)
        for level in range(levels):
            self.tops[level], scale = exp(max(self.tops[level] - top, -200)), 0
            for k in range(clusters):
                scale += buffer[level * clusters + k]
            self.marginal[level] = scale * self.tops[level]
            total += self.marginal[level]
        for level in range(levels):
            self.marginal[level], scale = self.marginal[level] / total, self.tops[level] / total
            for k in range(clusters):
                buffer[level * clusters + k] *= scale
        if self.brief:
            return top + log(total)
        self.prune(buffer, levels * clusters, LAST_ROOM * self.most)
        self.informed.units.assign(self.picked.size() * self.places, UNKNOWN)
        self.informed.weights.resize(self.picked.size())
        for at in range(<int>self.picked.size()):
            k = self.picked[at]
            self.informed.weights[at] = buffer[k]
            self.informed.units[at * self.places] = k % clusters
            self.informed.units[at * self.places + self.nodes[self.last].place] = k // clusters
        self.settle(weights)
        return top + log(total)

    cdef double search(self, float* weights, double total, double cutoff) except? -1 nogil:
        """Sum over the open drivers that observed cells tell of, from the clusters' weights.

        Those then add up to 1. Returns the log of what their total has become.
        """
        cdef int n, k, at, places = self.places
        cdef double gain = log(total), kept = 0
        cdef bint first = True
        if self.last >= 0:
            cutoff = 1e-14
        elif self.brief:
            return gain
        self.informed.weights.clear()
        self.picked.clear()
        cutoff = min(cutoff, 0.5 / self.clusters) * total
        for k in range(self.clusters):
            if weights[k] > cutoff:
                self.picked.push_back(k)
                kept += weights[k]
        self.informed.units.assign(self.picked.size() * places, UNKNOWN)
        for at in range(<int>self.picked.size()):
            self.informed.units[at * places] = self.picked[at]
            self.informed.weights.push_back(weights[self.picked[at]] / kept)
        for n in range(self.last + 1):
            if self.telling[n]:
                if first:
                    self.thin(&self.informed, self.most)
                gain += self.extend(
                    &self.informed, n, self.most * (LAST_ROOM if n == self.last else 1)
                )
                first = False
        self.settle(weights)
        return gain

    cdef int settle(self, float* weights) except -1 nogil:
        """Number the informed guesses, and sum them by cluster."""
        cdef int at, places = self.places
        memset(weights, 0, self.width * sizeof(float))
        for at in range(<int>self.informed.weights.size()):
            self.informed.units[at * places + ORIGIN] = at
            weights[self.informed.units[at * places]] += self.informed.weights[at]
        self.states.clear()
        return 0

    cdef int draw(self, float* weights) except -1 nogil:
        """After `search`, settle on a cluster, a unit for every open driver, and the factors."""
        cdef int n, a, q = self.factors
        cdef double* state
        self.thin(&self.informed, 1)
        for n in range(<int>self.nodes.size()):
            if self.nodes[n].open and not self.telling[n]:
                self.extend(&self.informed, n, 1)
        self.informed.weights.assign(1, 1)
        self.informed.units[ORIGIN] = 0
        memset(weights, 0, self.width * sizeof(float))
        weights[self.informed.units[0]] = 1
        state = <double*>self.factors_of(0)
        for a in range(q):
            state[q * q + a] += sqrt(-2 * log(self.uniform())) * cos(2 * M_PI * self.uniform())
        self.drawn = True
        return 0

    cdef bint is_plain(self, int n) noexcept nogil:
        """Whether no driver is summed over for this node."""
        cdef int t
        for t in range(self.nodes[n].first, self.nodes[n].end):
            if self.nodes[self.ties[t].driver].open:
                return False
        return self.last < 0

    cdef Guesses* reach(self, int n) except NULL nogil:
        """The guesses, extended by the open drivers above a node that nothing tells of."""
        cdef int m, t, last = -1
        if self.drawn:
            return &self.informed
        self.needed.assign(n + 1, False)
        self.needed[n] = True
        for m in range(n, -1, -1):
            for t in range(self.nodes[m].first, self.nodes[m].end if self.needed[m] else 0):
                if self.nodes[self.ties[t].driver].open and not self.telling[self.ties[t].driver]:
                    self.needed[self.ties[t].driver], last = True, max(last, self.ties[t].driver)
        if last < 0:
            return &self.informed
        self.extended, self.state = self.informed, self.seed + n + 1
        self.thin(&self.extended, self.most)
        for m in range(last + 1):
            if self.needed[m]:
                self.extend(&self.extended, m, self.most * (LAST_ROOM if m == last else 1))
        return &self.extended

    cdef int add_levels_of(self, int n, double scale, double* totals) except -1 nogil:
        """Add the probability of each level of a node, times `scale`."""
        cdef const Node* node = &self.nodes[n]
        cdef Guesses* guesses = &self.extended
        cdef int at, level
        cdef double total
        if self.drawn and node.open:
            totals[self.informed.units[node.place]] += scale
            return 0
        if n == self.last:
            for level in range(node.width):
                totals[level] += scale * self.marginal[level]
            return 0
        if self.telling[n]:
            # Each guess's conditional has every level, which the guesses themselves may not.
            self.extended, self.state = self.informed, self.seed + n + 1
            self.thin(guesses, self.most)
        else:
            guesses = self.reach(n)
        self.buffer.resize(node.width)
        cdef double* odds = self.buffer.data()
        for at in range(<int>guesses.weights.size()):
            if self.telling[n]:
                self.conditional(n, &guesses.units[at * self.places], False, odds)
            else:
                self.parameters(node, &guesses.units[at * self.places], -1, odds)
            total = scale * guesses.weights[at] / (1e-300 + sum_of(odds, node.width))
            for level in range(node.width):
                totals[level] += total * odds[level]
        return 0

    cdef const double* factors_of(self, int origin) except NULL nogil:
        """`cholesky` and then `whitened` for a guess of `informed`, worked out once."""
        cdef int a, b, q = self.factors, size = q * q + q + 1
        if not self.states.size():
            self.states.assign(self.informed.weights.size() * size, NAN)
        cdef double* state = &self.states[origin * size]
        if q and state[0] != state[0]:
            self.log_numbers(&self.informed.units[origin * self.places], -1)
            for a in range(q):
                state[q * q + a] = self.whitened[a]
                for b in range(a + 1):
                    state[a * q + b] = self.cholesky[a][b]
        return state

    cdef int spell(self, int n) except -1 nogil:
        """Set `shares` and `components` to the mixture for a number or a count."""
        cdef Guesses* guesses = self.reach(n)
        cdef const Node* node = &self.nodes[n]
        cdef int at, a, b, q = self.factors if node.kind == NUMBER else 0
        cdef double[MOST_FACTORS] loadings
        cdef const double* state
        cdef double* own
        self.shares = guesses.weights
        self.components.resize(2 * self.shares.size())
        for at in range(<int>self.shares.size()):
            own = &self.components[2 * at]
            self.parameters(node, &guesses.units[at * self.places], -1, own)
            if q:
                state = self.factors_of(guesses.units[at * self.places + ORIGIN])
            for a in range(q):
                loadings[a] = node.loadings[a]
                for b in range(a):
                    loadings[a] -= state[a * q + b] * loadings[b]
                loadings[a] /= state[a * q + a]
                own[0] += loadings[a] * state[q * q + a]
                own[1] += 0 if self.drawn else loadings[a] * loadings[a]
        return 0
