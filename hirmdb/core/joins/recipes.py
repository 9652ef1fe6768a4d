"""What can be computed along a route, and how promising each thing is before any is computed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.joins.routes import Route
from hirmdb.core.joins.steps import Earlier, Fellows, Group, Parent, Step
from hirmdb.core.joins.summaries import summarise
from hirmdb.core.joins.tables import Column

_MOST_COLUMNS = 128  # of one table
_MOST_LEVELS = 48  # of one column
_MOST_FACTORS = 6  # numbers in a table whose products are tried
# What each summary adds to a recipe's distance.
_OF_NUMBERS = {"mean": 0.0, "sum": 0.3, "min": 0.7, "max": 0.7, "spread": 1.2}
_OF_LEVELS = {"commonest": 0.0, "variety": 0.9}
_OF_ONE_LEVEL = {"share": 0.0, "tally": 0.4}
_ADDITIVE = ("count", "sum", "tally")


@dataclass(frozen=True)
class Recipe:
    distance: float
    steps: tuple[Step, ...]
    column: Column | None  # of the last table; None for the number of its rows, or their order
    summaries: tuple[str, ...] = ()  # innermost first, one for each step with groups of several
    level: int = -1
    factor: Column | None = None  # multiplies `column` in the rows of the first step's target

    @property
    def levels(self) -> int:
        kept = self.column and self.level < 0 and "variety" not in self.summaries
        return self.column.levels if self.column and kept else 0

    @property
    def is_copy(self) -> bool:
        """Whether it is a column of a parent, or of a parent's parent."""
        return bool(self.column) and all(isinstance(step, Parent) for step in self.steps)

    @property
    def origins(self) -> tuple[int, ...]:
        read = [column.relation for column in (self.column, self.factor) if column]
        keys = [relation for step in self.steps[::-1] for relation in step.relations]
        return tuple(dict.fromkeys(read + keys))

    @property
    def key(self) -> str:
        read = "*".join(column.name for column in (self.column, self.factor) if column)
        level = f"={self.level}" if self.level >= 0 else ""
        return " ".join([*(step.name for step in self.steps), read + level, *self.summaries])

    def compute(self) -> NDArray[Any]:
        """A value for each group of the first step."""
        last, summaries = self.steps[-1], iter(self.summaries)
        if self.column:
            values = self.column.values
            if self.level >= 0:
                values = np.where(values < 0, np.nan, values == self.level)
        elif isinstance(last, Group):
            values = np.ones(last.target.size)
        else:
            values = np.arange(last.target.size, dtype=np.float64)
        for step in self.steps[::-1]:
            if self.factor and step is self.steps[0]:
                values = values * self.factor.values
            if isinstance(step, Fellows):
                values = step.mean(values)
            elif isinstance(step, Earlier):
                values = step.latest(
                    summarise("commonest" if self.levels else "mean", step, values)
                )
            elif isinstance(step, Group):
                how = next(summaries) if _gathers(step) or self._counts(step) else "only"
                values = summarise("sum" if how == "count" else how, step, values)
            if step is not self.steps[0]:
                values = step.spread(values)
        return values

    def _counts(self, step: Step) -> bool:
        return self.column is None and step is self.steps[-1]


def recipes(route: Route) -> Iterator[Recipe]:
    steps, last = route.steps, route.steps[-1]
    several = [step for step in steps if _gathers(step)]
    blank = Recipe(route.distance, steps, None)
    if isinstance(last, Earlier):
        blank, several = replace(blank, summaries=("latest",)), []
    elif isinstance(last, Group):
        counted = replace(blank, distance=route.distance - 0.5, summaries=("count",))
        yield from _outward(counted, sum(step is not last for step in several))
    elif isinstance(last, Parent) and last.leaves_by[0].temporal and len(steps) == 1:
        yield blank  # times are numbered in order
    columns = [c for c in last.target.columns if c not in last.arrives_by and c.varies]
    for place, column in enumerate(columns[:_MOST_COLUMNS]):
        plain = replace(blank, distance=route.distance + _lateness(place / 4), column=column)
        if not several:
            yield plain
            continue
        for inner in _summarised(plain, means_only=isinstance(last, Fellows)):
            yield from _outward(inner, len(several) - 1)
    if several == [steps[0]] and isinstance(steps[0], Group):
        yield from _products(blank)


def siblings(route: Route, children: Group) -> Recipe:
    """How many rows have the same parent."""
    return Recipe(route.distance + 0.3, (*route.steps, children), None, ("count",))


def _gathers(step: Step) -> bool:
    return isinstance(step, Fellows) or (isinstance(step, Group) and not step.single)


def _lateness(place: float) -> float:
    """So that a wide table, or a column of many levels, does not crowd out the rest."""
    return round(0.3 * math.log2(1 + place), 6)


def _summarised(plain: Recipe, means_only: bool) -> Iterator[Recipe]:
    assert plain.column
    choices = [(_OF_NUMBERS, -1, 0.0)]
    if plain.column.levels:
        common = enumerate(plain.column.common[:_MOST_LEVELS])
        choices = [(_OF_LEVELS, -1, 0.0)] * (plain.column.levels > 2)
        choices += [(_OF_ONE_LEVEL, level, _lateness(place / 2)) for place, level in common]
    for summaries, level, lateness in choices:
        for how, cost in summaries.items():
            if not means_only or how in ("mean", "share"):
                distance = plain.distance + lateness + cost
                yield replace(plain, distance=distance, summaries=(how,), level=level)


def _outward(inner: Recipe, times: int) -> Iterator[Recipe]:
    """Summaries of a summary: totals are added up, and anything is averaged."""
    first = inner.summaries[0]
    outer = {"commonest": "commonest", "min": "min", "max": "max"}.get(first, "mean")
    yield replace(inner, summaries=(first, *[outer] * times))
    if times and first in _ADDITIVE:
        yield replace(inner, summaries=(first, *["sum"] * times))


def _products(blank: Recipe) -> Iterator[Recipe]:
    """Sums such as that of quantity times price, where the price may be a parent's."""
    own, other = (
        [c for c in step.target.columns if not c.levels and c.varies and c.cells.min() >= 0]
        for step in (blank.steps[0], blank.steps[-1])
    )
    if len(blank.steps) == 1:
        pairs = list(combinations(own, 2))
    else:
        pairs = [(a, b) for a in other for b in own if isinstance(blank.steps[-1], Parent)]
    for column, factor in pairs if max(len(own), len(other)) <= _MOST_FACTORS else ():
        yield Recipe(blank.distance + 0.6, blank.steps, column, ("sum",), factor=factor)
