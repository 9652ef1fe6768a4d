"""The ways from the rows of one table to related rows, of another table or of the same."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.feature import Match, is_known, looked_up
from hirmdb.core.joins.tables import Column, Table
from hirmdb.core.observations import Floats, Ints

_FOLDS = 16
_SMALL_GROUP = 4.0  # fellows, with which a group has half of the weight that it can have


@dataclass(eq=False)
class Step:
    """Each row of the source has a group of the target's rows."""

    name: str
    target: Table
    leaves_by: tuple[Column, ...]  # the source's keys that it follows
    arrives_by: tuple[Column, ...]  # the target's
    via: Table | None = field(default=None, kw_only=True)  # a third table that it reads
    inner: tuple[Column, ...] = field(default=(), kw_only=True)  # the keys of that

    @property
    def relations(self) -> tuple[int, ...]:
        keys = (*self.arrives_by, *self.inner, *self.leaves_by)
        return tuple(dict.fromkeys(key.relation for key in keys))

    @property
    def own(self) -> Ints | None:
        """(source row): its group, or -1. None if the rows are the groups."""
        return self.leaves_by[0].values if self.leaves_by else None

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (group) to (source row)."""
        return values if self.own is None else looked_up(values, self.own)


@dataclass(eq=False)
class Parent(Step):
    """Down from a parent: each group is one row of the target."""


@dataclass(eq=False)
class Group(Step):
    """Up from children, or across from neighbours."""

    size: int  # how many groups
    groups: Ints  # (member)
    members: Ints | None  # (member): a row of the target; None if all rows are members, in order
    match: Match | None = None

    @cached_property
    def own(self) -> Ints | None:
        return self.match.groups([key.values for key in self.leaves_by]) if self.match else None

    @cached_property
    def counts(self) -> Floats:
        return np.bincount(self.groups, minlength=self.size).astype(np.float64)

    @cached_property
    def single(self) -> bool:
        return bool(self.counts.max() <= 1)

    def of_members(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.members is None else values[self.members]


@dataclass(eq=False)
class Earlier(Group):
    """To the rows of the same parent at an earlier time. Each group is a parent and a time.

    Later rows are left out. Two rows that saw each other would, with their parent's effect, seem
    to determine each other.
    """

    def latest(self, values: NDArray[Any]) -> NDArray[Any]:
        """(group): its value, or else the last known one of the same parent."""
        assert self.match
        parents = self.match.known // self.match.sizes[1]
        places = np.maximum.accumulate(np.where(is_known(values), np.arange(self.size), -1))
        return looked_up(values, np.where(parents[places] == parents, places, -1))


@dataclass(eq=False)
class Fellows(Step):
    """To the rows of the same table that have a partner in common, as papers have a word.

    A row sees only those in other folds than its own. Were it merely to leave itself out, then
    among rows with the same partners the mean would fall exactly as the row's own value rises.
    """

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, NDArray[np.int64], NDArray[np.int64]]:
        """For each link: the row, the partner, and the pair of partner and fold by number."""
        rows, partners = self.inner[0].values, self.inner[1].values
        if self.via and self.via.symmetric:
            rows, partners = np.append(rows, partners), np.append(partners, rows)
        known = (rows >= 0) & (partners >= 0)
        rows, partners = rows[known], partners[known]
        folds = (rows.astype(np.int64) * 40503 >> 12) % _FOLDS  # runs of rows are dealt out evenly
        flat, slots = np.unique(partners.astype(np.int64) * _FOLDS + folds, return_inverse=True)
        return rows, partners, slots, flat

    def mean(self, values: Floats) -> Floats:
        """The mean over a row's partners of their other rows' mean. Small groups count less."""
        rows, partners, slots, _ = self.pairs
        known = values[rows] == values[rows]

        def of_others(each: Floats) -> Floats:
            every, own = np.bincount(partners, each), np.bincount(slots, each)
            return np.asarray(every[partners] - own[slots], np.float64)

        counts, sums = of_others(1.0 * known), of_others(np.where(known, values[rows], 0))
        weights, size = (counts > 0) / (counts + _SMALL_GROUP), self.target.size
        above, below = (np.bincount(rows, each * weights, size) for each in (sums, counts))
        return np.asarray(above / below, np.float64)


def group_of(codes: Ints) -> tuple[Ints, Ints | None]:
    """`Group.groups` and `Group.members`, from each row's group or -1."""
    known = codes >= 0
    return (codes, None) if known.all() else (codes[known], known.nonzero()[0].astype(np.int32))
