# distutils: language = c++
"""The moves of one subsystem's effects in one domain, and of its missing drivers.

The clusters' parameters are drawn, every edge moves given them, and each missing driver is drawn
with the entity's factors integrated out. Then the parameters are forgotten again.
"""

from libc.math cimport NAN, sqrt
from libcpp.vector cimport vector

from hirmdb._ext.context cimport MOST_FACTORS, Context
from hirmdb._ext.loadings cimport NumberColumn
from hirmdb._ext.normal cimport NormalGamma, posterior
from hirmdb._ext.odds cimport Odds
from hirmdb._ext.odds_column cimport OddsColumn
from hirmdb._ext.partition cimport Clusters, Partition
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.shifts cimport Shifts
from hirmdb._ext.subsystem cimport Subsystem
from hirmdb._ext.sway cimport Edge, Sway, code_at, size_at, unit_at
from hirmdb._ext.web cimport COUNT, LEVEL, NUMBER, UNKNOWN, Node, Tie, Web


cdef class EffectMover(Web):
    cdef Context context
    cdef list columns
    cdef int domain
    cdef Clusters** frame
    cdef vector[void*] members, sways  # (node): its relation, and its sway or NULL
    cdef vector[int] node_of  # (relation): its node if it is an imputed driver, else -1
    cdef vector[vector[float]] rates, constants  # (node): by cluster; its prior or its loadings
    cdef vector[double] chances

    def __init__(self, Context context, list columns, dict given, int relations):
        """`columns` are all the subsystem's NumberColumns and OddsColumns of one domain.

        `given` has the units of the drivers that serve it and are not imputed.
        """
        cdef Relation column
        self.context, self.columns, self.domain = context, columns, columns[0].domains[0]
        self.node_of.assign(relations, -1)
        units = dict(given)
        for node, column in enumerate(columns):
            self.members.push_back(<void*>column)
            self.sways.push_back(NULL if column.sway is None else <void*><Sway?>column.sway)
            self.nodes.push_back(Node(NUMBER, 1, 2, NULL, 1, 2, NULL, NULL, 0, 0, -1, NAN, False,
                                      NULL, NULL))
            if isinstance(column, NumberColumn):
                self.factors = (<NumberColumn>column).factors
            elif column.odds is not None and column.odds.counted:
                self.nodes[node].kind = COUNT
            else:
                self.nodes[node].kind = LEVEL
                self.nodes[node].width = self.nodes[node].depth = column.likelihood.width - 1
                self.nodes[node].per_cluster = self.nodes[node].depth
                self.chances.resize(max(<int>self.chances.size(), self.nodes[node].width))
                if column.levels is not None:
                    units[column.number] = column.levels
                    self.node_of[column.number], self.nodes[node].place = node, 1
        for column in columns:
            if column.sway is not None:
                column.sway.connect(units)
        self.rates.resize(len(columns))
        self.constants.resize(len(columns))

    def move(self, Subsystem subsystem):
        """Returns the relations that an edge now holds in this subsystem."""
        cdef size_t n
        self.frame = subsystem.frame.data()
        with nogil:
            (<Partition>subsystem.parts[self.domain]).compact()
            if self.frame[self.domain].slots:
                for n in range(self.nodes.size()):
                    self.context.check()
                    if self.nodes[n].kind == NUMBER:
                        self.move_number(n, <NumberColumn>self.members[n])
                    else:
                        self.move_odds(n, <OddsColumn>self.members[n])
                self.tie()
                self.impute()
                for n in range(self.nodes.size()):
                    self.forget(n)
        held = set()
        for column in self.columns:
            if isinstance(column, OddsColumn):
                if column.choose_terms():
                    subsystem.mode = -1
                if (<OddsColumn>column).swayed:
                    held.add(column.number)
            if column.sway is not None:
                for predictor, strength in zip(column.sway.predictors, column.sway.strengths):
                    if strength and not predictor.driver.everywhere:
                        held.update([column.number, predictor.driver.relation])
        return held

    cdef int move_number(self, int n, NumberColumn column) except -1 nogil:
        cdef Clusters* clusters = self.frame[self.domain]
        cdef NormalGamma belief
        cdef double* hyper = column.likelihood.hyper
        cdef double precision, common = 0
        cdef int slot, cell
        column.tally(self.frame)
        self.rates[n].resize(2 * clusters.slots)
        cdef float* rates = self.rates[n].data()
        for slot in range(clusters.slots):
            belief = posterior(hyper, &self.context.stats[3 * slot])
            precision = min(max(self.context.gamma(belief.shape) / belief.rate, 1e-10), 1e10)
            rates[2 * slot] = belief.centre + self.context.normal() / sqrt(precision * belief.kappa)
            rates[2 * slot + 1] = 1 / precision
        self.constants[n].assign(column.weights, column.weights + MOST_FACTORS)
        self.nodes[n].rates, self.nodes[n].loadings = rates, self.constants[n].data()
        if self.sways[n] == NULL:
            return 0
        (<Shifts>self.sways[n]).precisions.assign(column.cells.count, 0)
        (<Shifts>self.sways[n]).residuals.assign(column.cells.count, 0)
        for cell in range(column.cells.count):
            slot = clusters.of[column.cells.keys[0][cell]]
            if slot >= 0:
                (<Shifts>self.sways[n]).precisions[cell] = 1 / rates[2 * slot + 1]
                (<Shifts>self.sways[n]).residuals[cell] = column.residuals[cell] - rates[2 * slot]
        common = (<Shifts>self.sways[n]).move(
            self.context, hyper[0], column.likelihood.prior_mean[0]
        )
        hyper[0] += common
        for slot in range(clusters.slots):
            rates[2 * slot] += common
        return 0

    cdef int move_odds(self, int n, OddsColumn column) except -1 nogil:
        """Rates that no effect reaches stay integrated out, as counts and a prior."""
        cdef Clusters* clusters = self.frame[self.domain]
        cdef Node* node = &self.nodes[n]
        cdef int slot, entity, level
        if self.sways[n] != NULL:
            column.move_effects(self.frame)
            node.rates = column.odds.rates.table
            node.prior = NULL
        if node.kind == COUNT:
            self.rates[n].assign(2 * clusters.slots, 0)
            for slot in range(clusters.slots):
                self.rates[n][2 * slot] = node.rates[slot]
            node.rates = self.rates[n].data()
        elif not column.swayed and node.place >= 0:
            self.rates[n].assign(<size_t>clusters.slots * node.width, 0)
            for entity in range(clusters.entities):
                if clusters.of[entity] >= 0:
                    self.rates[n][clusters.of[entity] * node.width + column.level_of[entity]] += 1
            self.constants[n].resize(node.width)
            for level in range(node.width):
                self.constants[n][level] = column.likelihood.pseudocount(level)
            node.rates, node.prior = self.rates[n].data(), self.constants[n].data()
        return 0

    cdef int tie(self) except -1 nogil:
        cdef const Edge* edge
        cdef size_t n, e
        self.ties.clear()
        for n in range(self.nodes.size()):
            self.nodes[n].first = self.ties.size()
            for e in range(0 if self.sways[n] == NULL else (<Sway>self.sways[n]).edges.size()):
                edge = &(<Sway>self.sways[n]).edges[e]
                if edge.strength and edge.driver >= 0 and self.node_of[edge.driver] >= 0:
                    self.ties.push_back(
                        Tie(self.node_of[edge.driver], n, edge.table, 0, 0, -1, NULL)
                    )
            self.nodes[n].end = self.ties.size()
        return self.finish()

    cdef void take(self, int n, int entity, int but) noexcept nogil:
        """The entity's cell in a node, and the effects on it from all drivers `but` a relation."""
        cdef Node* node = &self.nodes[n]
        cdef int cell = (<Relation>self.members[n]).cells.cell_of(entity), level, unit
        cdef const Edge* edge
        cdef const float* row
        cdef size_t e
        node.value = NAN
        if cell < 0 or node.prior != NULL:
            return
        if node.kind == NUMBER:
            node.base[0] = node.base[1] = 0
        else:
            for level in range(node.width):
                node.base[level] = (<Odds>self.sways[n]).bases[level]
        if self.sways[n] == NULL:
            node.value = (<NumberColumn>self.members[n]).scores[cell]
            return
        node.value = (<Sway>self.sways[n]).values[cell]
        for e in range((<Sway>self.sways[n]).edges.size()):
            edge = &(<Sway>self.sways[n]).edges[e]
            if edge.strength and edge.driver != but:
                unit = unit_at(edge, entity)
                row = edge.table + <size_t>code_at(edge, unit) * node.width
                if node.kind == NUMBER:
                    node.base[0] += row[0] * size_at(edge, unit)
                else:
                    for level in range(node.width):
                        node.base[level] *= row[level]

    cdef int impute(self) except -1 nogil:
        cdef Clusters* clusters = self.frame[self.domain]
        cdef int entity, n, t
        cdef bint numbers
        for n in range(<int>self.nodes.size()):
            if self.nodes[n].place < 0:
                continue
            self.context.check()
            numbers = False
            for t in self.leaving[n]:
                numbers |= self.nodes[self.ties[t].target].kind == NUMBER
            self.nodes[n].open = True
            for entity in range(clusters.entities):
                if (<OddsColumn>self.members[n]).missing[entity] and clusters.of[entity] >= 0:
                    self.impute_cell(n, <OddsColumn>self.members[n], entity, numbers)
            self.nodes[n].open = False
        return 0

    cdef void impute_cell(self, int n, OddsColumn column, int entity, bint numbers) noexcept nogil:
        cdef Clusters* clusters = self.frame[self.domain]
        cdef int[2] guess = [clusters.of[entity], UNKNOWN]
        cdef int t, a, b, width = self.nodes[n].width
        cdef float* counts = NULL
        cdef double mark = 0
        self.take(n, entity, column.number)
        for t in self.leaving[n]:
            if self.nodes[self.ties[t].target].kind != NUMBER:
                self.take(self.ties[t].target, entity, column.number)
        if numbers:
            for t in self.numbers:
                self.take(t, entity, column.number)
        if self.nodes[n].prior != NULL:
            counts = &self.rates[n][guess[0] * width]
            counts[column.level_of[entity]] -= 1
        self.conditional(n, guess, False, self.chances.data())
        for a in range(width):
            mark += self.chances[a]
        mark *= self.context.uniform()
        guess[1] = 0
        while guess[1] < width - 1 and mark >= self.chances[guess[1]]:
            mark -= self.chances[guess[1]]
            guess[1] += 1
        if counts != NULL:
            counts[guess[1]] += 1
        # A level that stays leaves its factors a draw from their conditional.
        if guess[1] == column.level_of[entity]:
            return
        column.level_of[entity] = guess[1]
        (<double*>column.values)[entity] = guess[1]
        if numbers and self.factors:
            self.log_numbers(guess, -1)
            for a in range(self.factors - 1, -1, -1):
                self.whitened[a] += self.context.normal()
                for b in range(a + 1, self.factors):
                    self.whitened[a] -= self.cholesky[b][a] * self.whitened[b]
                self.whitened[a] /= self.cholesky[a][a]
                clusters.factors[<size_t>entity * self.factors + a] = self.whitened[a]

    cdef int forget(self, int n) except -1 nogil:
        """Put the node's relation in the state that the other moves expect."""
        cdef int cell
        if self.nodes[n].kind != NUMBER:
            return (<OddsColumn>self.members[n]).expose() if (
                (<OddsColumn>self.members[n]).swayed
            ) else 0
        for cell in range(0 if self.sways[n] == NULL else (<Sway>self.sways[n]).count):
            (<double*>(<NumberColumn>self.members[n]).scores)[cell] = (
                (<Sway>self.sways[n]).values[cell]
                - (<Shifts>self.sways[n]).shift((<Sway>self.sways[n]).entities[cell])
            )
        (<NumberColumn>self.members[n]).subtract(
            self.frame, (<NumberColumn>self.members[n]).weights
        )
        return 0
