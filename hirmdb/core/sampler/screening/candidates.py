"""Which predictors may sway which relations of a domain, and how likely that is a priori."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from hirmdb.core.effects import predictors as kinds
from hirmdb.core.effects.predictors import Predictor, Predictors, rank, served
from hirmdb.core.sampler import contingency
from hirmdb.core.system import Floats, Relation, System

MOST_SWAYED_LEVELS = 64
_LEAST_OBSERVED = 0.2  # the share of a driver's cells
_LEAST_ENTRIES, _ENTRIES_PER_CELL = 16_384, 8  # the most in one table is the greater of these
# Among more booleans than this, clusters carry the dependence at a fraction of the cost.
_MOST_BOOLEANS = 15
_MOST_PAIRS, _LEAST_PARTNERS = 2000, 4  # beyond so many pairs, only the closest are weighed
_EXPECTED = 3.0  # effects a priori: in a table from its levels, and on a relation from features


class Candidates:
    def __init__(
        self, system: System, predictors: Predictors, domain: int, apart: Callable[[int, int], bool]
    ) -> None:
        self._system, self._predictors, self._domain = system, predictors, domain
        self._apart = apart
        own = {r: each for r, each in enumerate(system.relations) if each.domains[0] == domain}
        self.targets = [r for r, each in own.items() if _is_target(each)]
        self._keys = [r for r, each in own.items() if each.kind.refers and each.cells]
        least = _LEAST_OBSERVED * system.sizes[domain]
        self._levels = [r for r, each in own.items() if _has_levels(each) and each.cells >= least]
        self._booleans = sum(own[r].kind.is_binary for r in self._levels)
        self._others = [r for r in self._levels if not own[r].kind.is_binary]

    def of(self, target: int) -> list[Predictor]:
        """A feature is there in its first form."""
        system, relation = self._system, self._system.relations[target]
        levels = self._in_row(target)
        if self._pairs > _MOST_PAIRS and levels:
            most = max(_MOST_PAIRS // len(self.targets), _LEAST_PARTNERS)
            levels = sorted(levels, key=lambda r: -self._closeness[target, r])[:most]
        found = [self._predictors[r] for r in levels + self._keys if not self._apart(r, target)]
        found += [
            self._predictors.of_feature(index, kinds.SLOPE)
            for index in self._features
            if system.features[index].may_predict(target)
            and not any(self._apart(r, target) for r in system.features[index].origins)
        ]
        most = max(_LEAST_ENTRIES, _ENTRIES_PER_CELL * relation.cells)
        return [each for each in found if each.count * max(relation.levels, 1) <= most]

    def forms(self, predictor: Predictor, slopes: bool) -> list[Predictor]:
        """The ways in which it can act, the one to try first at their head."""
        if not predictor.sloped:
            return [predictor]
        forms = [kinds.SLOPE] * slopes + [kinds.FIFTHS, kinds.HALVES, kinds.STEPS]
        return [self._predictors.of_feature(predictor.index, form) for form in forms]

    def log_prior(self, predictor: Predictor) -> float:
        if predictor.feature is not None:
            return math.log(min(_EXPECTED / (2 * len(self._features)), 0.5))
        return 0.0 if predictor.driver.everywhere else math.log(min(_EXPECTED / self._pairs, 1))

    def _in_row(self, target: int) -> list[int]:
        relation = self._system.relations[target]
        if not relation.kind.has_levels:
            return self._levels
        crowded = relation.kind.is_binary and self._booleans > _MOST_BOOLEANS
        own = rank(self._system, target)
        return [
            r for r in (self._others if crowded else self._levels) if rank(self._system, r) < own
        ]

    @cached_property
    def _pairs(self) -> int:
        return sum(len(self._in_row(target)) for target in self.targets)

    @cached_property
    def _features(self) -> list[int]:
        system = self._system
        return [i for i, each in enumerate(system.features) if served(system, each) == self._domain]

    @cached_property
    def _closeness(self) -> Floats:
        """(relation, relation)"""
        system, numbers = self._system, sorted({*self.targets, *self._levels})
        size = system.sizes[self._domain]
        chosen = contingency.sampled(size, np.random.default_rng(0))
        labels = [contingency.bins(system.relations[r], size)[chosen] for r in numbers]
        closeness = np.zeros((len(system.relations),) * 2)
        closeness[np.ix_(numbers, numbers)] = contingency.chi_square(labels)[1]
        return closeness


def _has_levels(relation: Relation) -> bool:
    return (
        relation.arity == 1
        and relation.kind.has_levels
        and not relation.closed
        and relation.cells > 0
        and relation.values.min() < relation.values.max()
    )


def _is_target(relation: Relation) -> bool:
    if relation.kind.has_levels:
        return _has_levels(relation) and relation.levels <= MOST_SWAYED_LEVELS
    return (
        relation.arity == 1
        and (relation.kind.is_normal or relation.kind.is_poisson)
        and relation.cells > 0
        and relation.values.min() < relation.values.max()
    )
