"""What filling asks of a rule."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column


class Rule(ABC):
    columns: tuple[Column, ...]  # first the one that should give way
    origin = "found"
    weight = 1.0  # of breaking it, where a row cannot obey every rule
    # Chance would never meet it, or it leaves the first column no choice. So a row that breaks it
    # is mended, where otherwise it would be drawn again.
    exact = False

    @property
    @abstractmethod
    def sql(self) -> str:
        """The rule as a condition on a row."""

    @abstractmethod
    def broken(self, cells: Cells) -> Mask:
        """As with CHECK in SQL, a row that lacks a value which the rule needs does not break it."""

    def implied(self, column: Column, cells: Cells) -> Floats:
        """The one value that the row's other cells leave this column, or else NaN."""
        return np.full(len(cells), np.nan)

    def proposals(self, column: Column, cells: Cells) -> list[Floats]:
        """Values for one column that may mend each row, the best first. NaN is no proposal."""
        return [self.implied(column, cells)]

    def doubted(self, cells: Cells) -> Mask:
        """Rows that obey the rule, but for which another fill should be tried."""
        return np.zeros(len(cells), np.bool_)

    def adjust(self, cells: Cells) -> None:  # noqa: B027
        """Change fills of which the rule knows more than the model does."""


_R = TypeVar("_R", bound=Rule)


def columns_of(rules: Iterable[Rule]) -> list[Column]:
    return list(dict.fromkeys(column for rule in rules for column in rule.columns))


def any_broken(rules: Iterable[Rule], cells: Cells) -> Mask:
    return np.asarray(np.logical_or.reduce([rule.broken(cells) for rule in rules]))


def connected(rules: Sequence[_R]) -> list[list[_R]]:
    """The rules in groups that share no column."""
    groups: list[list[_R]] = []
    for rule in rules:
        own = set(rule.columns)
        near = [group for group in groups if any(own & set(each.columns) for each in group)]
        groups = [group for group in groups if group not in near]
        groups.append([*(each for group in near for each in group), rule])
    return groups
