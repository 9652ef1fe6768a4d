"""The posterior of a tiny table with effects. Shares no code with the sampler.

Subsystems, clusters, edges and missing levels are enumerated. What is continuous is drawn from its
prior and averaged over, in several independent runs, whose spread tells the oracle's own error.
A *mark* is a fact about a continuous parameter, such as that an effect is positive.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, reduce
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from sampler_oracle import log_mixed_crp, partitions, shares
from scipy import special

RUNS = 10
VARIANCES = 2.0 ** np.arange(-12, 3)
LEAST_STRENGTH = 0.1
CONCENTRATION = 1.4  # the mean of its prior, for rows
NUMBER_PRIOR = 1.5, 3.0, 1.2  # kappa, shape, rate
COUNT_PRIOR = 1.6, 0.6  # shape, rate
STRENGTH = 0.8  # of a column of levels: the mean of its prior
CENTRE_SPREAD, LOADING_SPREAD = 0.7, 1.2
CUTS = {"strength": 2.0, "variance": 0.1, "own strength": STRENGTH, "odds": 1.0}  # or else 0


class Edge(NamedTuple):
    target: int
    predictor: int  # a column in the row, unless there are `codes`
    log_odds: float = 0.0
    codes: tuple | None = None  # (row)
    sizes: tuple | None = None  # (row)


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple  # of ("CATEGORY", "COUNT" or "REAL", values with None for missing)
    edges: tuple
    factor: bool = False
    strength_shape: float = 1e12  # of the prior on the strength of a column of levels
    held: dict = field(default_factory=dict)  # edges that stay on, and their (code, level) tables

    @property
    def rows(self):
        return len(self.columns[0][1])

    @property
    def gaps(self):
        """The (column, row) of each missing driver."""
        drivers = sorted({edge.predictor for edge in self.edges if edge.codes is None})
        return [(c, row) for c in drivers for row, x in enumerate(self.columns[c][1]) if x is None]

    def shares(self, column):
        seen = np.array([x for x in self.columns[column][1] if x is not None])
        return shares(seen, seen.max() + 1)


class Discrete(NamedTuple):
    homes: tuple  # (column)
    clusters: tuple  # (subsystem)(row)
    on: tuple  # (edge)
    imputed: tuple  # (gap)


def facts(state):
    """The state itself, and coarser facts, in which a small bias over many states adds up."""
    yield from (("state", state), ("homes", state.homes), ("edges", state.on))
    own = [("on", e) for e, on in enumerate(state.on) if on]
    own += [("imputed", gap, level) for gap, level in enumerate(state.imputed)]
    for home, labels in enumerate(state.clusters):
        where = state.homes.index(home)
        yield from (("partition", where, labels), ("clusters", where, max(labels) + 1))
        pairs = combinations(range(len(labels)), 2)
        own += [("together", where, a, b) for a, b in pairs if labels[a] == labels[b]]
    yield from combinations_with_replacement(own, 2)


class Oracle:
    def __init__(self, table, draws):
        self.table, self.size = table, RUNS * draws
        self.rng = rng = np.random.default_rng(0)
        self.factors = rng.normal(size=(table.rows, self.size))
        self.own = [self._own(column) for column in range(len(table.columns))]
        self.effects = [self._effects(edge) for edge in table.edges]
        self.averaged = cache(self._averaged)

    def _gammas(self, strength, spreads, count):
        """(code, level, draw), with a mean of 1."""
        shapes = strength * spreads[:, None]
        return self.rng.gamma(shapes, 1 / shapes, (count, len(spreads), self.size)) + 1e-70

    def _own(self, column):
        """A column's parameters, their prior weight, and its marks."""
        table, kind = self.table, self.table.columns[column][0]
        if kind == "REAL":
            centre, loading = self.rng.normal(size=(2, self.size))
            loaded = loading * LOADING_SPREAD * table.factor * self.factors
            marks = {("centre", column): centre}
            if table.factor:
                marks["loaded", column] = loaded[-1]
            return centre * CENTRE_SPREAD + loaded, 1, marks
        if kind == "COUNT":
            return None, 1, {}
        strength = self.rng.gamma(table.strength_shape, STRENGTH / table.strength_shape, self.size)
        rates = self._gammas(np.maximum(strength, 0.01), table.shares(column), table.rows)
        swayed = any(edge.target == column for edge in table.edges)
        marks = {("own strength", column): strength} if table.strength_shape < 100 else {}
        return rates, (strength >= LEAST_STRENGTH) | (not swayed), marks

    def _effects(self, edge):
        """An edge's table, its prior weight, and its marks."""
        table, kind, name = self.table, self.table.columns[edge.target][0], edge[:2]
        if edge in table.held:
            return np.array(table.held[edge])[:, :, None], 1, {}
        count = max(edge.codes) + 1 if edge.codes else len(table.shares(edge.predictor))
        if kind == "REAL":
            chances = VARIANCES / (1 + 9 * VARIANCES) ** 1.5
            variance = self.rng.choice(VARIANCES, self.size, p=chances / chances.sum())
            shifts = self.rng.normal(size=(count, self.size)) * np.sqrt(variance)
            return shifts, 1, {("variance", *name): variance, ("shift", *name): shifts[0]}
        spreads = np.ones(1) if kind == "COUNT" else table.shares(edge.target)
        strength = np.exp(self.rng.normal(math.log(5), 2, self.size))
        odds = self._gammas(np.maximum(strength, LEAST_STRENGTH), spreads, count)
        first = odds[0, 0] / (1 if kind == "COUNT" else spreads @ odds[0])
        marks = {("strength", *name): strength, ("odds", *name): first}
        return odds, strength >= LEAST_STRENGTH, marks

    def _of_cluster(self, column, edges, values):
        """The function from a cluster's rows to (draw) the probability of their cells."""
        kind, own, cells = self.table.columns[column][0], self.own[column][0], values[column]
        acting = [[] for _ in cells]
        for e, row in product(edges, range(len(cells))):
            edge = self.table.edges[e]
            code = (edge.codes or values[edge.predictor])[row]
            acting[row].append(self.effects[e][0][code] * (edge.sizes[row] if edge.sizes else 1))

        @cache
        def level(first, row):
            odds = math.prod(acting[row], start=own[first] * self.table.shares(column)[:, None])
            return odds[cells[row]] / odds.sum(axis=0)

        def of_levels(rows):
            return math.prod(level(rows[0], row) for row in rows)

        def of_counts(rows):
            (shape, rate), total = COUNT_PRIOR, sum(cells[row] for row in rows)
            scales = {row: math.prod(each[0] for each in acting[row]) for row in rows}
            fit = math.prod(scales[row] ** cells[row] for row in rows) * special.poch(shape, total)
            return fit * rate**shape / (rate + sum(scales.values())) ** (shape + total)

        @cache
        def residual(row):
            return cells[row] - own[row] - sum(acting[row])

        def of_numbers(rows):
            (kappa, shape, rate), n = NUMBER_PRIOR, len(rows)
            total, squares = sum(map(residual, rows)), sum(residual(row) ** 2 for row in rows)
            fit = special.poch(shape, n / 2) * rate**shape * math.sqrt(kappa / (kappa + n))
            return fit / (rate + (squares - total**2 / (kappa + n)) / 2) ** (shape + n / 2)

        of = cache({"CATEGORY": of_levels, "COUNT": of_counts, "REAL": of_numbers}[kind])

        def of_cluster(rows):
            seen = tuple(row for row in rows if cells[row] is not None)
            return of(seen) if seen else 1

        return of_cluster

    def _averaged(self, group, edges, imputed):
        """For columns that share parameters: their pairs of marks, and by partition (1 + pair, run)
        the cells' probability, alone and then with each pair."""
        values = [list(cells) for _, cells in self.table.columns]
        for (column, row), level in zip(self.table.gaps, imputed, strict=True):
            values[column][row] = level
        parts = [self.own[column] for column in group] + [self.effects[e] for e in edges]
        marks = {name: x > CUTS.get(name[0], 0) for *_, own in parts for name, x in own.items()}
        pairs = list(combinations_with_replacement(sorted(marks), 2))
        holds = np.array([np.ones(self.size, bool), *(marks[a] & marks[b] for a, b in pairs)])
        weight = reduce(np.multiply, (part[1] for part in parts), np.ones(self.size))
        columns = [
            self._of_cluster(c, [e for e in edges if self.table.edges[e].target == c], values)
            for c in group
        ]
        every = partitions(self.table.rows)
        fits = np.empty((len(every), self.size), np.float32)
        for fit, labels in zip(fits, every, strict=True):
            clusters = [np.flatnonzero(np.equal(labels, k)).tolist() for k in set(labels)]
            fit[:] = math.prod((of(rows) for of in columns for rows in clusters), start=weight)
        fits, holds = (x.reshape(len(x), RUNS, -1).swapaxes(0, 1) for x in (fits, holds))
        means = (fits @ holds.astype(np.float32).swapaxes(1, 2)).astype(float) / fits.shape[2]
        return pairs, dict(zip(every, means.transpose(1, 2, 0), strict=True))

    def states(self, structures):
        """`structures` maps each possible partition of columns to its log prior."""
        table = self.table
        levels = [range(len(table.shares(column))) for column, _ in table.gaps]
        for homes, log_prior in structures.items():
            switches = [
                [True] if edge in table.held
                else [False, True] if edge.codes or homes[edge.target] == homes[edge.predictor]
                else [False]
                for edge in table.edges
            ]  # fmt: skip
            clusterings = product(partitions(table.rows), repeat=max(homes) + 1)
            for clusters, on, imputed in product(clusterings, product(*switches), product(*levels)):
                total = log_prior + sum(log_mixed_crp(each, CONCENTRATION) for each in clusters)
                total += sum(edge.log_odds * x for edge, x in zip(table.edges, on, strict=True))
                yield Discrete(homes, clusters, on, imputed), math.exp(total)

    def chances(self, structures):
        """(run): the probability of each fact, and of each pair of marks and missing levels."""
        table, total = self.table, 0
        of_facts, of_marks = defaultdict(float), defaultdict(float)
        for state, prior in self.states(structures):
            groups = defaultdict(list)
            for column, (kind, _) in enumerate(table.columns):
                shared = table.factor and kind == "REAL"
                groups[state.homes[column], -1 if shared else column].append(column)
            parts = []
            for (home, _), group in groups.items():
                edges = [
                    e for e, on in enumerate(state.on) if on and table.edges[e].target in group
                ]
                pairs, means = self.averaged(tuple(group), tuple(edges), state.imputed)
                parts.append((pairs, means[state.clusters[home]]))
            weight = math.prod((means[0] for _, means in parts), start=prior)
            total += weight
            for fact in facts(state):
                of_facts[fact] += weight
            for pairs, means in parts:
                for pair, share in zip(pairs, means[1:] * (weight / means[0]), strict=True):
                    of_marks[pair, state.imputed] += share
                    if state.imputed:
                        of_marks[pair, None] += share
        return [{key: x / total for key, x in each.items()} for each in (of_facts, of_marks)]
