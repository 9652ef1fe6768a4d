"""Which steps lead away from a table, and the nearest routes that they make.

No route enters a table twice, so none can come back to the row where it began. The exception is a
last step within one table, which leaves that row out by construction.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count, islice, permutations, product

import numpy as np

from hirmdb.core.feature import Before, Match, flatten, is_known
from hirmdb.core.joins.steps import Earlier, Fellows, Group, Parent, Step, group_of
from hirmdb.core.joins.tables import Column, Table
from hirmdb.core.observations import Ints

_MOST_ROUTES = 96
_FARTHEST = 3.6
_MOST_STEPS = 96  # of one kind from one table
_MOST_PAIRINGS = 8
_LEAST_MATCHED = 0.1  # the share of rows that keys of several columns must lead somewhere
_FEW_PARTNERS = 8  # fellows by so few say no more than the partners do


@dataclass(frozen=True)
class Route:
    steps: tuple[Step, ...]
    distance: float


class Routes:
    def __init__(self, tables: list[Table]) -> None:
        self._tables = tables
        self._steps = cache(self._find_steps)

    def nearest(self, start: Table, only: Callable[[Step], bool] = bool) -> Iterator[Route]:
        ties = count()
        waiting: list[tuple[float, int, tuple[Step, ...]]] = [(0.0, next(ties), ())]
        for _ in range(_MOST_ROUTES + 1):
            if not waiting:
                return
            distance, _, steps = heapq.heappop(waiting)
            if steps:
                yield Route(steps, distance)
            visited = [start, *(step.target for step in steps)]
            for step in filter(only, self._onward(visited, steps)):
                if (further := distance + _length(visited[-1], step)) <= _FARTHEST:
                    heapq.heappush(waiting, (further, next(ties), (*steps, step)))

    def _onward(self, visited: list[Table], steps: tuple[Step, ...]) -> Iterator[Step]:
        *behind, here = visited
        if here in behind:
            return
        used = set(steps[-1].arrives_by if steps else ())
        for step in self._steps(here):
            fresh = step.target not in behind and step.via not in behind
            near = not steps or not isinstance(step, Fellows | Earlier)
            if fresh and near and used.isdisjoint(step.leaves_by):
                yield step

    def _find_steps(self, table: Table) -> list[Step]:
        kinds = self._parents, _children, self._matches, _neighbours, _fellows, _earlier
        return [step for kind in kinds for step in islice(kind(table), _MOST_STEPS)]

    def _parents(self, table: Table) -> Iterator[Step]:
        for key in table.keys:
            assert key.target is not None
            loops = key.values == np.arange(table.size) if key.target == table.domain else None
            if loops is None or not loops.any():
                yield Parent(f"<{key.name}", self._tables[key.target], (key,), ())
            else:  # a row that is its own parent must not see itself
                others = np.where(loops, -1, np.arange(table.size)).astype(np.int32)
                match = Match((key.relation,), (table.size,), np.arange(table.size))
                yield Group(f"<{key.name}", table, (key,), (), table.size, *group_of(others), match)

    def _matches(self, table: Table) -> Iterator[Step]:
        """To the rows of other tables that agree in two or more keys."""
        for other in self._tables if table.domain is not None and len(table.keys) > 1 else ():
            for pairs in _pairings(table, other) if other is not table else ():
                if step := _match(other, *zip(*pairs, strict=True)):
                    yield step


def _length(source: Table, step: Step) -> float:
    if isinstance(step, Parent):
        return 0.75 if source.domain is None else 1.0
    return 1.5 if isinstance(step, Fellows) else 1.0


def _children(table: Table) -> Iterator[Step]:
    for child, key in table.referrers:
        codes = key.values
        if child is table:
            codes = np.where(codes == np.arange(table.size), -1, codes)
        if not child.symmetric:
            yield Group(f">{key.name}", child, (), (key,), table.size, *group_of(codes))
        elif key is child.keys[0]:  # a symmetric cell belongs to both of its entities
            ends = np.append(codes, child.keys[1].values)
            rows = np.tile(np.arange(child.size, dtype=np.int32), 2)
            yield Group(f">{key.name}", child, (), tuple(child.keys), table.size, ends, rows)


def _neighbours(table: Table) -> Iterator[Step]:
    """Across a table with two keys to this one: either way, and then each way."""
    for child, near in table.referrers:
        for far in child.keys if child is not table else ():
            if far is near or far.target != table.domain:
                continue
            ways = {"-": (near.values, far.values)} if not child.symmetric else {}
            if child.keys.index(near) < child.keys.index(far):
                both = np.append(near.values, far.values), np.append(far.values, near.values)
                ways = {"=": both} | ways
            for sign, (rows, others) in ways.items():
                kept = (rows >= 0) & (others >= 0) & (rows != others)
                name, links = f"{near.name}{sign}{far.name}", (rows[kept], others[kept])
                yield Group(name, table, (), (), table.size, *links, via=child, inner=(far, near))


def _fellows(table: Table) -> Iterator[Step]:
    for child, key in table.referrers:
        if child is table or (child.symmetric and key is not child.keys[0]):
            continue
        for partner in child.columns:
            # Fellows by a parent are siblings, whose parent's effect says it all.
            parent = any(own.target == partner.target for own in table.keys)
            if partner is not key and partner.levels > _FEW_PARTNERS and not parent:
                name = f"{key.name}~{partner.name}"
                yield Fellows(name, table, (), (), via=child, inner=(key, partner))


def _earlier(table: Table) -> Iterator[Step]:
    """By one time alone, so that no two rows come before each other."""
    clocks = {c: np.unique(c.cells) for c in table.columns if c.temporal and table.keys}
    if not clocks:
        return
    clock = max(clocks, key=lambda c: (2 * len(c.cells) > table.size, len(clocks[c])))
    times = clocks[clock]
    places = np.where(is_known(clock.values), np.searchsorted(times, clock.values), -1)
    for key in table.keys:
        sizes = key.levels, len(times) + 1
        flat = flatten([key.values, places], sizes)
        if not key.temporal and len(known := np.unique(flat[flat >= 0])):
            match = Before((key.relation, clock.relation), sizes, known, times)
            groups = np.where(flat < 0, -1, np.searchsorted(known, flat)).astype(np.int32)
            name, keys = f"{key.name}@{clock.name}", (key, clock)
            yield Earlier(name, table, keys, keys, len(known), *group_of(groups), match)


def _pairings(table: Table, other: Table) -> Iterator[list[tuple[Column, Column]]]:
    """The ways to pair off as many keys of two tables as hold the same domains."""
    choices = []
    for domain in dict.fromkeys(key.target for key in table.keys):
        ours, theirs = ([key for key in t.keys if key.target == domain] for t in (table, other))
        if len(ours) >= len(theirs):
            ways = (zip(some, theirs, strict=True) for some in permutations(ours, len(theirs)))
        else:
            ways = (zip(ours, some, strict=True) for some in permutations(theirs, len(ours)))
        choices.append([list(way) for way in islice(ways, _MOST_PAIRINGS)])
    for chosen in islice(product(*choices), _MOST_PAIRINGS):
        if len(pairs := [pair for way in chosen for pair in way]) > 1:
            yield pairs


def _match(other: Table, ours: tuple[Column, ...], theirs: tuple[Column, ...]) -> Group | None:
    sizes = tuple(key.levels for key in ours)
    if math.prod(sizes) >= 2**62:
        return None
    targets: list[Ints] = [key.values for key in theirs]
    known = np.unique(flatten(targets, sizes))
    if not len(known := known[known >= 0]):
        return None
    match = Match(tuple(key.relation for key in ours), sizes, known)
    name = "&".join(f"{a.name}:{b.name}" for a, b in zip(ours, theirs, strict=True))
    step = Group(name, other, ours, theirs, len(known), *group_of(match.groups(targets)), match)
    assert step.own is not None
    return step if np.mean(step.own >= 0) >= _LEAST_MATCHED else None
