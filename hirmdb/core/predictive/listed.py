"""Finding the stored cells of a relation."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.lookups import find_cells
from hirmdb.core.system import Floats, Ints, Relation

_FEW_CELLS = 3


class Cells:
    """A relation as questions see it: a REFERENCE is unary, with its targets for values."""

    def __init__(self, relation: Relation, sizes: tuple[int, ...]) -> None:
        self.relation = relation
        self._sizes = [sizes[domain] for domain in relation.domains]
        refers = relation.kind.refers
        self.domains = relation.domains[:1] if refers else relation.domains
        self.keys = np.ascontiguousarray(relation.keys[: len(self.domains)])
        self.values = relation.keys[1] if refers else relation.values
        self.closed = relation.closed and not refers
        self._by_entity: dict[int, tuple[Ints, Ints]] = {}

    def find(self, keys: Ints) -> Ints:
        """The position of each cell among the listed ones, or -1."""
        if self.relation.symmetric:
            keys = np.stack([np.minimum(*keys), np.maximum(*keys)])
        return find_cells(self.keys, self._starts, np.ascontiguousarray(keys))

    def listed(self, positions: Ints) -> Floats:
        if not len(self.values):
            return np.full(len(positions), np.nan)
        return np.where(positions >= 0, self.values[positions], np.nan)

    def observed(self, keys: Ints) -> tuple[Floats, Ints]:
        """Each cell's value (0 where a closed relation implies it, else NaN) and position."""
        positions = self.find(keys)
        values = self.listed(positions)
        if self.closed:
            values[(positions < 0) & self._is_cell(keys)] = 0
        return values, positions

    def about(self, argument: int, entities: Ints) -> tuple[Ints, Ints]:
        """The listed cells that have each entity at one argument: which entity, which cell."""
        if argument not in self._by_entity:
            keys = self.relation.keys[argument]
            order = np.argsort(keys, kind="stable").astype(np.int32)
            self._by_entity[argument] = _starts(keys, self._sizes[argument]), order
        starts, order = self._by_entity[argument]
        counts = starts[entities + 1] - starts[entities]
        owners = np.repeat(np.arange(len(entities), dtype=np.int32), counts)
        shifts = starts[entities] - (counts.cumsum() - counts)
        return owners, order[np.arange(len(owners)) + shifts[owners]]

    @cached_property
    def degrees(self) -> dict[int, Floats]:
        """By domain, about how many cells each entity has, implied ones included."""
        relation = self.relation
        degrees: dict[int, Floats] = {}
        for argument, domain in enumerate(relation.domains):
            if relation.closed:
                others = np.delete([exposure.sum() for exposure in self.exposures], argument)
                counts = self.exposures[argument] * others.prod()
            else:
                counts = np.bincount(relation.keys[argument], minlength=self._sizes[argument]) * 1.0
            degrees[domain] = counts + degrees.get(domain, 0)
        return degrees

    @cached_property
    def scant(self) -> dict[int, NDArray[np.bool_]]:
        """By domain, the entities with so few cells that their stored cluster is mostly luck."""
        return {domain: counts < _FEW_CELLS for domain, counts in self.degrees.items()}

    @cached_property
    def exposures(self) -> list[Floats]:
        return [self.relation.exposure(a, size) for a, size in enumerate(self._sizes)]

    @cached_property
    def _starts(self) -> Ints:
        return _starts(self.keys[0], self._sizes[0])

    def _is_cell(self, keys: Ints) -> NDArray[np.bool_]:
        relation = self.relation
        inside: NDArray[np.bool_] = keys.min(axis=0) >= 0
        if relation.listed is not None:
            inside &= self.exposures[relation.listed][keys[relation.listed]] > 0
        if lacks_diagonal(relation):
            inside &= keys[0] != keys[1]
        return inside


def lacks_diagonal(relation: Relation) -> bool:
    return not relation.diagonal and relation.domains == relation.domains[:1] * 2


def _starts(keys: Ints, size: int) -> Ints:
    """Where each entity's run begins, were the keys sorted."""
    return np.append(0, np.bincount(keys, minlength=size).cumsum()).astype(np.int32)
