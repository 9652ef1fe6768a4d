"""The observed cells of relations, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.kind import Kind
from hirmdb.core.scale import Scale

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Relation:
    """The observed cells of one relation.

    A closed relation lists only its true cells. All others are false, and are never enumerated.
    A REFERENCE is closed, with domains (owner, target), one cell per owner that has a value,
    and `listed` = 0.
    """

    kind: Kind
    domains: tuple[int, ...]
    # (arity, cell): the entities of each cell; sorted, no cell twice. Relations that have the
    # same cells may share this array.
    keys: Ints
    # (cell), of `kind.dtype`: levels (all ones if closed), or numbers on the user's scale.
    values: NDArray[Any]
    levels: int = 0  # how many labels: 2 for a BOOLEAN, the targets of a REFERENCE, 0 for numbers
    scale: Scale | None = None  # of a REAL or ROBUST: from the user's values to scores
    symmetric: bool = False  # two arguments of one domain; cells are kept with keys[0] <= keys[1]
    closed: bool = False
    listed: int | None = None  # closed only for the entities that occur at this argument
    diagonal: bool = True  # closed over (d, d): whether (e, e) is a cell at all
    temporal: bool = False  # its numbers, levels or targets are times, in their order
    strays: tuple[int, ...] = ()  # targets of a REFERENCE that their own table does not list

    @property
    def arity(self) -> int:
        return len(self.domains)

    @property
    def cells(self) -> int:
        return len(self.values)

    @property
    def has_ordered_labels(self) -> bool:
        """Whether its numbers are the places of `levels` labels."""
        return self.kind.is_ranked and self.levels > 0

    @property
    def may_have_traits(self) -> bool:
        return self.kind.is_normal and self.arity == 2 and not self.symmetric

    @cached_property
    def shares(self) -> Floats:
        """The smoothed frequency of each level of a CATEGORY, or target of a REFERENCE."""
        codes = self.keys[-1] if self.kind.refers else self.values
        counts = np.bincount(codes, minlength=self.levels) + 0.5
        return np.asarray(counts / counts.sum())

    def exposure(self, argument: int, entities: int) -> Floats:
        """How much each entity counts at one argument of a closed relation.

        A block's number of cells is the product, over the arguments, of its clusters' summed
        exposures. A REFERENCE is a Poisson count of links in which a target is exposed by its
        share, so an owner in cluster k picks target t in proportion to
        shares[t] * rate[k, cluster of t].
        """
        if argument == self.listed:
            return (np.bincount(self.keys[argument], minlength=entities) > 0).astype(np.float64)
        return self.shares if self.kind.refers else np.ones(entities)


@dataclass(frozen=True, eq=False)
class Observations:
    sizes: tuple[int, ...]  # (domain): how many entities
    relations: tuple[Relation, ...]

    @property
    def linked(self) -> bool:
        """Whether any relation has two or more arguments."""
        return any(relation.arity > 1 for relation in self.relations)
