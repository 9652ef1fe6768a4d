# distutils: language = c++
"""One sample's effects in one subsystem and domain, and what they do to a row of a batch.

A stored entity is first taken out of every table: each entry that it fell in is moved by as much
as the entry's conditional mean would move. So a cell is no evidence for itself.
"""

from libc.math cimport NAN

from hirmdb._ext.buffers cimport address
from hirmdb._ext.odds cimport MOST_LEVELS, Held, Odds, add_log_shares
from hirmdb._ext.shifts cimport Shifts, Sums
from hirmdb._ext.sway cimport Edge, Sway, code_at, size_at, unit_at
from hirmdb._ext.vector cimport floats, kernel, lgamma, log, logf, padded, rising, stirling
from hirmdb._ext.web cimport COUNT, LEVEL, NUMBER, Tie, log_count


cdef kernel add_logs(
    const float* counts, float prior, const float* totals, int width, floats score
) noexcept nogil:
    cdef int k
    for k in range(width):
        score[k] += logf((counts[k] + prior) / totals[k])


cdef kernel add_counts(
    const float* means, const float* shapes, double scale, double count, int width, floats score
) noexcept nogil:
    """Negative binomial, with the means scaled."""
    cdef int k
    cdef double factorial = lgamma(count + 1), part
    for k in range(width):
        part = 1 / (shapes[k] + means[k] * scale)
        score[k] += <float>(
            stirling(shapes[k] + count) - stirling(shapes[k]) - factorial
            - log(rising(shapes[k] + count) / rising(shapes[k]))
            + count * log(means[k] * scale * part) + shapes[k] * log(shapes[k] * part)
        )


def padded_length(int clusters):
    return padded(clusters)


cdef class Network(Web):
    def __init__(self, RealTables reals, int clusters, int columns):
        """Nodes are added in order, each followed by its ties and wires."""
        self.arrays, self.reals = [], reals
        self.clusters, self.width, self.places = clusters, padded(clusters), 2
        self.factors = 0 if reals is None else reals.factors
        self.node_of.assign(columns, -1)

    def add_given(self, int column, odds, stored, int none):
        """A driver that is not imputed. While it is open, its units have these odds.

        They are (unit), or (cluster, unit) for a driver that only a new entity has open.
        """
        self._add(LEVEL, odds.shape[odds.ndim - 1], column, odds, stored, None)
        self.nodes.back().per_level = 1
        self.nodes.back().per_cluster = self.nodes.back().width if odds.ndim > 1 else 0
        self.sources.back().none = none

    def add_levels(self, int column, rates, stored, Odds odds, prior, totals):
        """`rates` are (level, padded cluster). Without `odds` they are counts, with a `prior`."""
        self._add(LEVEL, len(rates), column, rates, stored, odds)
        self.arrays += [prior, totals]
        self.nodes.back().prior = <float*>address(prior, "float32")
        self.sources.back().totals = <float*>address(totals, "float32")

    def add_count(self, int column, rates, Odds odds):
        self._add(COUNT, 1, column, rates, None, odds)

    def add_number(self, int column, int real, Shifts shifts):
        self._add(NUMBER, 1, column, None, None, shifts)
        self.nodes.back().rates = self.reals.normals + 2 * real * self.width
        self.nodes.back().loadings = self.reals.loadings + real * self.factors
        self.sources.back().real = real

    def _add(self, int kind, int width, int column, rates, stored, Sway sway):
        cdef bint drives = stored is not None or column < 0
        self.arrays += [rates, stored, sway]
        if column >= 0:
            self.node_of[column] = self.nodes.size()
        self.nodes.push_back(Node(
            kind, width, width if kind == LEVEL else 2, <float*>address(rates, "float32"),
            self.width, 1, NULL, NULL, self.ties.size(), self.ties.size(),
            self.places if drives else -1, NAN, False, NULL, NULL,
        ))
        self.sources.push_back(Source(
            column, -1, NULL, self.wires.size(),
            <int*>address(stored, "int32"), -1, NULL, NULL, False, -1,
        ))
        if sway is not None:
            self.sources.back().sway = <void*>sway
        self.places += drives

    def add_tie(self, int driver, table, double mean, double variance, bint whole):
        """Into the last node. Returns its number."""
        self.arrays.append(table)
        self.ties.push_back(Tie(
            driver, self.nodes.size() - 1, <float*>address(table, "float32"), mean, variance, -1,
            NULL,
        ))
        self.whole.push_back(whole)
        self.nodes.back().end = self.ties.size()
        return self.ties.size() - 1

    def add_wire(self, int driver, int tie):
        """For the next edge of the last node's sway."""
        self.wires.push_back(Wire(driver, tie, NULL, NULL, -1, NULL, 0))

    def copy_from(self, Network other, known, stored):
        """Become a copy for one thread, to work on a batch whose cells are (column, row)."""
        cdef size_t n
        self.arrays, self.reals = [other, known, stored], other.reals
        self.nodes, self.sources, self.node_of = other.nodes, other.sources, other.node_of
        self.ties, self.whole, self.wires = other.ties, other.whole, other.wires
        self.clusters, self.width = other.clusters, other.width
        self.places, self.factors = other.places, other.factors
        self.known, self.rows = <double*>address(known, "float64"), known.shape[1]
        self.stored = <double*>address(stored, "float64")
        self.assumed = -1
        self.finish()
        self.owns.resize(MOST_LEVELS * (self.wires.size() + self.ties.size()))
        for n in range(self.wires.size()):
            self.wires[n].own = &self.owns[MOST_LEVELS * n]
        for n in range(self.ties.size()):
            self.ties[n].own = &self.owns[MOST_LEVELS * (self.wires.size() + n)]
        self.shifts.resize(2 * self.numbers.size() + 2)

    def give(self, int wire, codes, sizes):
        """Each row's code and size for a wire that is part of no tie."""
        self.arrays += [codes, sizes]
        self.wires[wire].codes = <int*>address(codes, "int32")
        self.wires[wire].sizes = <float*>address(sizes, "float32")

    def lean(self, int column, leans):
        self.arrays.append(leans)
        self.sources[self.node_of[column]].leans = <double*>address(leans, "float64")

    def force_open(self, int column):
        self.sources[self.node_of[column]].forced = True

    cdef void take(self, const Entity* entity, int row) noexcept nogil:
        """Take a row in hand."""
        cdef Node* node
        cdef Source* source
        cdef int n, w, level, key = entity.key
        cdef double stored
        self.home = entity.home
        for n in range(<int>self.nodes.size()):
            node, source = &self.nodes[n], &self.sources[n]
            node.value = stored = NAN if key < 0 else key
            if source.column >= 0:
                node.value = self.known[source.column * self.rows + row]
                stored = self.stored[source.column * self.rows + row]
            if n == self.assumed:
                node.value = self.assumption
            if node.place >= 0:
                source.unit = <int>node.value if node.value == node.value else -1
                if source.none >= 0 and source.unit < 0 and key >= 0 and stored != stored:
                    source.unit = source.none
                if source.forced:
                    source.unit = -1
                node.open = source.unit < 0
                if key >= 0 and source.stored != NULL:
                    stored = source.stored[key]
            if source.none >= 0:
                if source.leans != NULL:
                    for level in range(node.width):
                        node.base[level] = source.leans[<size_t>row * node.width + level]
            elif node.prior != NULL:
                w = node.width if node.open else source.unit + 1
                for level in range(max(source.unit, 0), w if key >= 0 else 0):
                    node.home[level] = node.rates[level * self.width + self.home] - (
                        level == stored
                    )
            else:
                for w in range(0 if source.sway == NULL else <int>(<Sway>source.sway).edges.size()):
                    self.wires[source.edges + w].home = -1
                if node.kind == NUMBER:
                    self.leave_number(n, entity)
                elif key >= 0:
                    self.leave_odds(n, key, stored)
                self.fold(n, key, row)

    cdef void leave_odds(self, int n, int key, double value) noexcept nogil:
        """Take the stored cell, if it is not NaN, out of the rates and the effects."""
        cdef Node* node = &self.nodes[n]
        cdef void* odds = self.sources[n].sway
        cdef int e, level, code, width = node.width, edges = (<Odds>odds).edges.size()
        cdef double[MOST_LEVELS] expected
        cdef double total = 0, count, shape
        cdef const Edge* edge
        cdef const Held* held
        cdef const float* row
        cdef float* own
        for level in range(node.depth):
            node.home[level] = node.rates[level * self.width + self.home]
        if value != value:
            return
        (<Odds>odds).weights(key, expected)
        for level in range(width):
            expected[level] *= node.home[level]
            total += expected[level]
        total = 1 if node.kind == COUNT else 1 / total
        for e in range(edges + 1):
            edge, own = &(<Odds>odds).rates, node.home
            if e < edges:
                edge = &(<Odds>odds).edges[e]
                own = self.wires[self.sources[n].edges + e].own
            code = code_at(edge, unit_at(edge, key))
            if e < edges:
                self.wires[self.sources[n].edges + e].home = code
            row = edge.table + <size_t>code * width
            held = &(<Odds>odds).held[e][<size_t>code * width]
            for level in range(width):
                count = value if node.kind == COUNT else level == value
                shape = edge.strength * (<Odds>odds).spreads[level]
                own[level] = (
                    row[level] * max(held[level].shape - count, shape) / held[level].shape
                    * held[level].expected
                    / max(held[level].expected - expected[level] * total, shape * row[level])
                )
        if node.kind == COUNT:
            node.home[1] = max(node.home[1] - value, (<Odds>odds).rates.strength)

    cdef void leave_number(self, int n, const Entity* entity) noexcept nogil:
        cdef Node* node = &self.nodes[n]
        cdef Source* source = &self.sources[n]
        cdef size_t at = self.reals.columns[source.real] * entity.stride
        cdef const Edge* edge
        cdef const Sums* sums
        cdef Wire* wire
        cdef int e, unit
        cdef double size, effect, full, rest, moment
        node.value = entity.scores[at]
        node.base[0], node.base[1] = 0, entity.noises[at] if node.value == node.value else 0
        if entity.key < 0:
            return
        cdef double residual = self.reals.at_home(source.real, entity, node.home)
        if source.sway == NULL or residual != residual:
            return
        cdef double precision = 1 / node.rates[self.width + self.home]
        residual -= node.rates[self.home]
        for e in range(<int>(<Sway>source.sway).edges.size()):
            edge, wire = &(<Sway>source.sway).edges[e], &self.wires[source.edges + e]
            unit = unit_at(edge, entity.key)
            wire.home, size = code_at(edge, unit), size_at(edge, unit)
            sums, effect = &(<Shifts>source.sway).sums[e][wire.home], edge.table[wire.home]
            full, moment = 1 / edge.strength + sums.wxx, sums.wxr + sums.wxx * effect
            rest = max(full - precision * size * size, 1 / edge.strength)
            wire.own[0] = effect - moment / full + (
                (moment - precision * size * (residual + size * effect)) / rest
            )
            wire.variance = 1 / rest - 1 / full

    cdef void fold(self, int n, int key, int row) noexcept nogil:
        """Put the effects of the drivers that are known into the base, and ready the other ties."""
        cdef Node* node = &self.nodes[n]
        cdef void* sway = self.sources[n].sway
        cdef const Edge* edge
        cdef const Wire* wire
        cdef const float* effects
        cdef float* own
        cdef Tie* tie
        cdef int e, level, code, unit, width = node.width
        cdef double size
        if sway == NULL:
            return
        for level in range(0 if node.kind == NUMBER else width):
            node.base[level] = (<Odds>sway).bases[level]
        for e in range(node.first, node.end):
            self.ties[e].home = -1
        for e in range(<int>(<Sway>sway).edges.size()):
            edge, wire = &(<Sway>sway).edges[e], &self.wires[self.sources[n].edges + e]
            unit = self.sources[wire.driver].unit
            if wire.tie >= 0 and unit < 0:
                if wire.home >= 0 and self.whole[wire.tie]:
                    tie, unit = &self.ties[wire.tie], unit_at(edge, key)
                    own, size = <float*>tie.own, size_at(edge, unit)
                    for level in range(width):
                        if node.kind == NUMBER:
                            own[0] = own[0] * (tie.home >= 0) + wire.own[0] * size
                        else:
                            own[level] = wire.own[level] * (own[level] if tie.home >= 0 else 1)
                    tie.home = unit
                continue
            if wire.tie >= 0:
                code, size = code_at(edge, unit), size_at(edge, unit)
            else:
                code, size = wire.codes[row], 1 if wire.sizes == NULL else wire.sizes[row]
            effects = wire.own if code == wire.home else edge.table + <size_t>code * width
            if node.kind != NUMBER:
                for level in range(width):
                    node.base[level] *= effects[level]
                continue
            node.base[0] += effects[0] * size
            if code == wire.home:
                node.base[1] += wire.variance * size * size
            elif not (<Shifts>sway).sums[e][code].wxx:
                node.base[1] += edge.strength * size * size

    cdef void score(self, float* score) noexcept nogil:
        """Add to each cluster the log probability of the known levels and counts, with every open
        driver UNKNOWN. For the numbers, set `shifts` to what the effects then add."""
        cdef const Node* node
        cdef const Tie* tie
        cdef float[MOST_LEVELS] odds
        cdef double[2] count
        cdef double total, own
        cdef float at_home = score[max(self.home, 0)]
        cdef int n, t, level, k
        for n in range(<int>self.nodes.size()):
            node = &self.nodes[n]
            if node.value != node.value or self.sources[n].none >= 0:
                continue
            if node.kind == NUMBER:
                k = 2 * self.sources[n].real
                self.shifts[k], self.shifts[k + 1] = node.base[0], node.base[1]
                for t in range(node.first, node.end):
                    tie = &self.ties[t]
                    if self.nodes[tie.driver].open:
                        self.shifts[k] += tie.mean
                        self.shifts[k + 1] += tie.variance
                continue
            if node.kind == COUNT:
                total = lgamma(node.value + 1)
                add_counts(
                    node.rates, node.rates + self.width, node.base[0], node.value, self.width, score
                )
                count[0], count[1] = node.home[0], node.home[1]
                at_home += log_count(count, node.base[0], node.value) - total
                continue
            k = <int>node.value
            if node.prior != NULL:
                add_logs(
                    node.rates + <size_t>k * self.width, node.prior[k], self.sources[n].totals,
                    self.width, score,
                )
                if self.home >= 0:
                    total = self.sources[n].totals[self.home] - 1
                    at_home += log((node.home[k] + node.prior[k]) / max(total, node.prior[k]))
                continue
            total = own = 0
            for level in range(node.width):
                total += node.base[level]
                own += node.base[level] * node.home[level]
            for level in range(node.width):
                odds[level] = max(node.base[level] / total, 1e-15)
            add_log_shares(node.rates, self.width, odds, node.width, k, self.width, score)
            at_home += log(node.base[k] * node.home[k] / own)
        if self.home >= 0:
            score[self.home] = at_home
