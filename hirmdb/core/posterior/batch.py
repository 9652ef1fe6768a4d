"""The rows that a question is about, and the shapes of the answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Array, Floats, Ints

NEW = -1  # the code of an entity that the model has not seen


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of keys, with what is known of each row.

    Values are coded as float64: 0 or 1 for a BOOLEAN, the level of a CATEGORY, the target entity
    of a REFERENCE, and numbers on the user's scale. A REFERENCE counts as a unary relation of its
    owner.
    """

    domains: tuple[int, ...]  # (argument)
    keys: Ints  # (argument, row): each an entity or NEW
    # By relation, (row). It replaces the stored cell, and NaN makes that cell unknown. Stored
    # cells that are not replaced remain evidence. A relation here either has the batch's domains,
    # or is unary and tells of the first argument of its domain; any other is passed over.
    evidence: Mapping[int, Floats] = field(default_factory=dict)
    # By index in `System.features`, (row), coded as that feature's `values` are. It replaces what
    # the row's keys lead to. If the key that leads there is unknown, it also tells of that key.
    features: Mapping[int, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return int(self.keys.shape[1])

    @classmethod
    def blank(cls, domains: tuple[int, ...], rows: int) -> "Batch":
        """Rows about new entities of which nothing is known."""
        return cls(domains, np.full((len(domains), rows), NEW, np.int32))

    def without(self, relations: Iterable[int]) -> "Batch":
        """The same rows with these relations' cells unknown."""
        unknown = dict.fromkeys(relations, np.full(len(self), np.nan))
        return replace(self, evidence={**self.evidence, **unknown})

    def take(self, rows: NDArray[np.intp]) -> "Batch":
        evidence = {relation: values[rows] for relation, values in self.evidence.items()}
        features = {index: values[rows] for index, values in self.features.items()}
        return Batch(self.domains, self.keys.take(rows, axis=1), evidence, features)


class Prediction(NamedTuple):
    """Each is (row)."""

    value: Floats  # the likeliest level, or the mean of a number
    # The probability of that level, or the share of the column's variance that the evidence
    # removes.
    confidence: Floats


class Effect(NamedTuple):
    """Something that a relation's cells depend on directly."""

    relation: int
    driver: int  # the relation whose levels or targets have the effect or lead to it; else -1
    feature: int  # its index in the system, or -1 for the driver's own levels or targets
    share: float  # of the samples that have it


class Grouping(NamedTuple):
    """One partition that stands for all samples. Each is (item)."""

    labels: Ints  # numbered 0, 1, ... from the largest group down
    certainty: Floats  # from 0 to 1
