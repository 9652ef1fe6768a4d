"""Which targets a REFERENCE may be filled with, whatever their probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.feature import Feature, Match, coded, looked_up
from hirmdb.core.joins.lineage import Lineage
from hirmdb.core.system import Floats, Ints, Relation

Mask = NDArray[np.bool_]
Values = Mapping[int, Floats]  # by relation, (row), coded as evidence is

_NEAR = 0.15  # in a feature's scores
_DEEPEST = 256  # generations that are searched for a circle


@dataclass(frozen=True, eq=False)
class Exists:
    """The target is a row of its table, and not only a value that some child has."""

    relations: tuple[int, ...]
    listed: Mask  # (target)

    def broken(self, rows: Ints, values: Values) -> Mask:
        return np.asarray(~np.append(self.listed, True)[coded(values[self.relations[0]], None)])

    def allowed(self, relation: int, rows: Ints, values: Values) -> Mask:
        return np.broadcast_to(self.listed, (len(rows), len(self.listed)))


@dataclass(frozen=True, eq=False)
class NoCircle:
    """A row is not its own ancestor within so many generations."""

    relations: tuple[int, ...]
    parents: Ints
    generations: int

    def broken(self, rows: Ints, values: Values) -> Mask:
        return self._descend(coded(values[self.relations[0]], None), rows)

    def allowed(self, relation: int, rows: Ints, values: Values) -> Mask:
        return ~self._descend(np.arange(len(self.parents), dtype=np.int32), rows[:, None])

    def _descend(self, entities: Ints, ancestors: Ints) -> Mask:
        found = np.zeros(np.broadcast_shapes(entities.shape, ancestors.shape), np.bool_)
        for _ in range(self.generations):
            if entities.max(initial=-1) < 0:
                break
            found |= (entities == ancestors) & (entities >= 0)
            entities = looked_up(self.parents, entities)
        return found


@dataclass(frozen=True, eq=False)
class Together:
    """Several targets together name a row of another table."""

    relations: tuple[int, ...]
    match: Match

    def broken(self, rows: Ints, values: Values) -> Mask:
        targets = [coded(values[relation], None) for relation in self.relations]
        return np.asarray((self.match.groups(targets) < 0) & (np.min(targets, axis=0) >= 0))

    def allowed(self, relation: int, rows: Ints, values: Values) -> Mask:
        """Those that occur beside the other targets, as far as these are known."""
        parts = np.array(np.unravel_index(self.match.known, self.match.sizes))
        place, targets = (
            self.relations.index(relation),
            np.array([values[r] for r in self.relations]),
        )
        patterns, which = np.unique(np.nan_to_num(targets, nan=-1), axis=1, return_inverse=True)
        allowed = np.zeros((patterns.shape[1], self.match.sizes[place]), np.bool_)
        for each, pattern in zip(allowed, patterns.T, strict=True):
            known = pattern >= 0
            each[parts[place, (parts[known] == pattern[known, None]).all(axis=0)]] = True
        return allowed[which.ravel()]


@dataclass(frozen=True, eq=False)
class Alike:
    """The target has the level that a question gives for a parent, or about the number."""

    relations: tuple[int, ...]
    slot: int  # of the given scores or levels among the values
    feature: Feature

    def broken(self, rows: Ints, values: Values) -> Mask:
        own = looked_up(self.feature.values, coded(values[self.relations[0]], None))
        given = values[self.slot]
        return np.asarray((given == given) & ~(np.abs(own - given) <= _NEAR))

    def allowed(self, relation: int, rows: Ints, values: Values) -> Mask:
        gaps = np.nan_to_num(np.abs(self.feature.values - values[self.slot][:, None]), nan=np.inf)
        least = 0 if self.feature.levels else gaps.min(axis=1, keepdims=True)
        return np.asarray(gaps <= least + _NEAR)


Demand = Exists | NoCircle | Together | Alike


def demands(lineage: Lineage, relations: tuple[Relation, ...], domain: int) -> list[Demand]:
    """What the observed keys of a domain's rows bear out. The weightiest come first."""
    found: list[Demand] = []
    for key in lineage.tables[domain].keys:
        if strays := relations[key.relation].strays:
            found.append(Exists((key.relation,), ~np.isin(np.arange(key.levels), strays)))
        for generations in (1, _DEEPEST) if key.target == domain else ():
            demand = NoCircle((key.relation,), key.values, generations)
            rows = np.arange(key.levels, dtype=np.int32)
            if not demand.broken(rows, {key.relation: key.values.astype(np.float64)}).any():
                found.append(demand)
    return found + [Together(m.relations, m) for m in lineage.keys_of_several(domain)]
