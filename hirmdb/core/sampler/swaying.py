"""The effects in a chain: the relations that take part, their moves, and what a sample keeps."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hirmdb._ext import category, levels
from hirmdb._ext.context import Context
from hirmdb._ext.effect_gibbs import EffectMover
from hirmdb._ext.loadings import NumberColumn
from hirmdb._ext.odds import Odds
from hirmdb._ext.odds_column import OddsColumn
from hirmdb._ext.odds_table import OddsTable
from hirmdb._ext.relation import Relation as Compiled
from hirmdb._ext.shifts import Shifts
from hirmdb._ext.subsystem import Subsystem
from hirmdb._ext.sway import Sway
from hirmdb.core.effects import EFFECTS, IMPUTED, tables
from hirmdb.core.effects.predictors import SELF, Driver
from hirmdb.core.family import ArrayFamily
from hirmdb.core.likelihoods.base import Recipe
from hirmdb.core.sampler.screening import Shortlist
from hirmdb.core.system import Array, Floats, Ints, Key, Relation, System

# The prior on the strength of a column of levels that takes part. It is broader than usual, since
# such a column may depend on others through effects alone, and be much the same in all clusters.
BROAD_STRENGTH = ((0.5, 0.02),)
FIRST_STRENGTH = 10.0
_LEAST_STRENGTH = 0.125
_MOST_GROUPS, _GIVEN_AWAY = 16, 0.75  # a label's levels, and the share of its entropy


class Swaying:
    """Made once from the shortlist, and read by every chain."""

    def __init__(self, system: System, shortlist: Shortlist) -> None:
        self._system, self.shortlist = system, shortlist
        drivers = {c.predictor.driver for choices in shortlist.values() for c in choices}
        self._imputed = {each.relation: each for each in drivers if each.imputed}
        self._given = {each.relation: each for each in drivers if not each.imputed}
        self.members = set(shortlist) | set(self._imputed)

    def completed(self, number: int) -> Relation:
        """The relation with the cells that the kernels see: all, if it is an imputed driver."""
        relation = self._system.relations[number]
        if (driver := self._imputed.get(number)) is None or driver.units is None:
            return relation
        return replace(relation, keys=np.arange(len(driver.units), dtype=np.int32)[None])

    def recipe(self, number: int, plain: Recipe) -> Recipe:
        relation = self._system.relations[number]
        if number not in self.members or relation.kind.is_normal:
            return plain
        if relation.kind.is_poisson:
            return replace(plain, state=OddsColumn)
        kernel = partial(category.Category, BROAD_STRENGTH, relation.shares)
        values = relation.values.astype(np.float64)
        return Recipe(kernel, values, OddsColumn, (levels.LevelTable, levels.LevelTable))

    def values(self, number: int, scores: Floats | None, rng: np.random.Generator) -> Floats | None:
        """A state's own values, if effects will change them. Missing levels start at random."""
        if (driver := self._imputed.get(number)) is not None:
            assert driver.units is not None
            values, shares = driver.units.astype(np.float64), self._system.relations[number].shares
            values[values < 0] = rng.choice(len(shares), np.count_nonzero(values < 0), p=shares)
            return values
        return scores.copy() if scores is not None and number in self.members else scores

    def attach(self, made: Compiled, scores: Floats | None) -> None:
        """Give a new state its edges, all off."""
        if made.number not in self.members:
            return
        sway = self._sway(made, scores) if made.number in self.shortlist else None
        if not isinstance(made, OddsColumn):
            made.sway = sway
            return
        completed = missing = None
        if (driver := self._imputed.get(made.number)) is not None and driver.units is not None:
            completed, missing = made.observed.astype(np.int32), driver.units < 0
        assert sway is None or isinstance(sway, Odds)
        made.take(sway, OddsTable, completed, missing)
        self.restart(made)

    def _sway(self, made: Compiled, scores: Floats | None) -> Sway:
        relation = self._system.relations[made.number]
        entities = np.ascontiguousarray(self.completed(made.number).keys[0])
        sway: Sway
        if scores is not None:
            sway = Shifts(entities, scores, 1)
        else:
            sway = Odds(entities, made.observed, relation.shares if relation.levels else None)
        for choice in self.shortlist[made.number]:
            table = np.full((choice.predictor.count, sway.width), scores is None, np.float32)
            sway.add(choice.predictor, table, 0, choice.strength, choice.log_prior)
        return sway

    def label(self, numbers: list[int]) -> Driver | None:
        """A column of a few levels that the others mostly give away, so that it names groups."""
        told: dict[Driver, float] = defaultdict(float)
        for choice in (choice for number in numbers for choice in self.shortlist.get(number, ())):
            driver = choice.predictor.driver
            if driver.imputed and driver.relation in numbers and driver.count <= _MOST_GROUPS:
                told[driver] += max(choice.log_posterior, 0)
        for driver in sorted(told, key=told.__getitem__, reverse=True):
            own = self._system.relations[driver.relation]
            if told[driver] > _GIVEN_AWAY * own.cells * -(own.shares @ np.log(own.shares)):
                return driver
        return None

    def start(
        self, relations: list[Compiled], rng: np.random.Generator, but: Driver | None = None
    ) -> None:
        """Switch each edge on with its probability from screening."""
        for each in relations:
            if each.sway is not None:
                odds = [
                    -np.inf if choice.predictor.driver is but else choice.log_posterior
                    for choice in self.shortlist[each.number]
                ]
                each.sway.start(np.flatnonzero(rng.logistic(size=len(odds)) < odds))

    def move(self, context: Context, subsystem: Subsystem) -> None:
        """Move the subsystem's effects and missing drivers, and pin what the effects hold."""
        if subsystem.movers is None:
            relations = subsystem.relations
            subsystem.movers = self.movers(context, relations, [r.number for r in relations])
        if subsystem.movers:
            held = set[int]().union(*(mover.move(subsystem) for mover in subsystem.movers))
            for relation in subsystem.relations:
                relation.pinned = relation.number in held

    def movers(
        self, context: Context, relations: list[Compiled], inside: list[int]
    ) -> list[EffectMover]:
        """One for each domain. `inside` are all the relations of the subsystem."""
        movers = []
        given = {r: d.units for r, d in self._given.items() if d.everywhere or r in inside}
        for domain in sorted(
            {each.domains[0] for each in relations if each.number in self.members}
        ):
            columns = [
                each
                for each in relations
                if isinstance(each, NumberColumn | OddsColumn) and each.domains[0] == domain
            ]
            movers.append(EffectMover(context, columns, given, len(self._system.relations)))
        return movers

    def restart(self, made: Compiled) -> None:
        """Keep a state's effects, and forget the clusters that they were moved with."""
        if isinstance(made, OddsColumn) and self._system.relations[made.number].kind.has_levels:
            made.likelihood.hyperparameters = [FIRST_STRENGTH, 0, 0, 0]
            made.restart()

    def like(self, made: Compiled, other: Compiled) -> Compiled:
        """Give a new state the missing levels that another has."""
        if isinstance(made, OddsColumn) and made.levels is not None:
            made.levels[:] = made.observed[:] = other.observed
        return made

    def to_sample(self, made: Compiled) -> list[float]:
        """Its hyperparameters. To the kernels, a boolean that takes part has two levels."""
        relation, hyperparameters = (
            self._system.relations[made.number],
            made.likelihood.hyperparameters,
        )
        if made.number in self.members and relation.kind.is_binary:
            return [*(hyperparameters[0] * relation.shares[::-1]), 0, 0]
        return hyperparameters

    def from_sample(self, number: int, hyperparameters: list[float]) -> list[float]:
        if number in self.members and self._system.relations[number].kind.has_levels:
            return [max(sum(hyperparameters), _LEAST_STRENGTH), 0, 0, 0]
        return hyperparameters

    def kept(
        self, relations: list[Compiled], clusters: dict[int, Ints]
    ) -> Iterator[tuple[ArrayFamily, Key, Array]]:
        """Of one subsystem's relations, just after their effects have moved."""
        completed = {r.number: r.levels for r in relations if isinstance(r, OddsColumn)}
        needed = set[int]()
        for relation in relations:
            if (sway := relation.sway) is None or not any(sway.strengths):
                continue
            entities = self.completed(relation.number).keys[0]
            edges = zip(sway.predictors, sway.strengths, sway.tables, strict=True)
            for predictor, strength, table in (edge for edge in edges if edge[1]):
                counts = None
                if tables.is_sparse(predictor, sway.width):
                    codes = predictor.codes_of(units_of(predictor.driver, entities, completed))
                    counts = tables.occupancy(codes, predictor.count, relation.observed, sway.width)
                key = relation.number, predictor.number
                yield EFFECTS, key, tables.packed(strength, table, counts)
                needed |= {relation.number, predictor.driver.relation} - {SELF}
            if isinstance(sway, Odds):
                rates, homes = sway.drawn_rates, clusters[relation.domains[0]][entities]
                values = relation.observed * (sway.width > 1)
                counts = tables.occupancy(homes, len(rates), values, sway.width)
                rates = tables.packed(relation.likelihood.hyperparameters[0], rates, counts)
                yield EFFECTS, (relation.number, relation.number), rates
        for number in needed & set(self._imputed):
            units, own = self._imputed[number].units, completed[number]
            assert units is not None
            assert own is not None
            if (units < 0).any():
                yield IMPUTED, number, own[units < 0]


def units_of(driver: Driver, entities: Ints, completed: dict[int, Ints | None]) -> Ints:
    units = completed[driver.relation] if driver.imputed else driver.units
    return entities if units is None else units[entities]
