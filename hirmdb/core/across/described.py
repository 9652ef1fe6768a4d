"""The features of rows that a question describes otherwise than the stored tables do."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hirmdb.core.effects.predictors import served
from hirmdb.core.feature import Feature, coded, looked_up
from hirmdb.core.joins.lineage import Lineage
from hirmdb.core.posterior import NEW, Batch, Posterior
from hirmdb.core.system import Array


class Describer:
    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._system = posterior, posterior.system

    @cached_property
    def lineage(self) -> Lineage:
        return Lineage(self._system)

    def copies(self, domain: int, relation: int) -> list[int]:
        """The features that are a parent's column: one for each of the shortest ways to it."""
        routes = self.lineage.routes(domain, relation)
        keys = (f"{domain}: {self.lineage.recipe(route, relation).key}" for route in routes)
        return [self._indices[key] for key in keys if key in self._indices]

    def matched(self, domain: int) -> dict[int, Feature]:
        """The features in use that several of a row's cells lead to together."""
        return {i: each for i, each in self._in_use.items() if served(self._system, each) == domain}

    def described(self, batch: Batch) -> Batch:
        """With the features that follow from its keys, and from what it says of its parents."""
        if len(batch.domains) > 1 or not self._system.linked:
            return batch
        features = {**batch.features, **dict(self._by_keys(batch))}
        for number, values in batch.evidence.items():
            if self._system.relations[number].domains[0] != batch.domains[0]:
                for index in self.copies(batch.domains[0], number)[:1]:
                    features[index] = coded(values, self._system.features[index].scale)
        return replace(batch, features=features)

    def _by_keys(self, batch: Batch) -> Iterable[tuple[int, Array]]:
        rows = batch.keys[0]
        for index, feature in self.matched(batch.domains[0]).items():
            assert feature.match
            assert feature.matched is not None
            if batch.evidence.keys().isdisjoint(feature.lookups):
                continue
            cells = [self._cells(relation, batch) for relation in feature.lookups]
            values = looked_up(feature.matched, feature.match.groups(cells))
            stored = looked_up(feature.values, rows)
            if (rows == NEW).any() or not np.array_equal(values, stored, equal_nan=True):
                yield index, values

    def _cells(self, relation: int, batch: Batch) -> Array:
        values = batch.evidence.get(relation)
        values = self._posterior.stored(relation, batch.keys) if values is None else values
        return coded(values, None) if self._system.relations[relation].kind.has_levels else values

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {feature.key: index for index, feature in enumerate(self._system.features)}

    @cached_property
    def _in_use(self) -> dict[int, Feature]:
        used = sorted({effect.feature for effect in self._posterior.effects()} - {-1})
        return {i: self._system.features[i] for i in used if self._system.features[i].match}
