"""One column is a sum, a product or an exponential of others, to within their rounding."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column, numeral
from hirmdb.rules.forms.rule import Rule

_VAGUE = 0.25  # the play that an equation leaves a column, over its spread, if it fixes nothing
_MISS = 1 << 59  # the purpose of random numbers, which no other rule has
_ROOMY = 3  # the coarsest step of a sum over the finest, from which on draws use that play


@dataclass(eq=False)
class Equation(Rule):
    """columns[0] is given by the others, within `absolute + relative * columns[0]`."""

    columns: tuple[Column, ...]
    factors: Floats  # (other column)
    constant: float
    absolute: float = 0.0
    relative: float = 0.0
    waived: tuple[int, ...] = ()  # the places of the columns whose zeros it does not speak of

    def __post_init__(self) -> None:
        self.exact = not all(column.is_binary for column in self.columns)

    @abstractmethod
    def side(self, others: Floats) -> Floats:
        """What the first column should be. `others` is (other column, row)."""

    @abstractmethod
    def slopes(self, others: Floats) -> Floats:
        """The derivatives of `side`: (other column, row)."""

    @abstractmethod
    def solve(self, place: int, values: Floats) -> Floats:
        """One of the other columns, from all the rest. `values` is (column, row)."""

    @property
    def amounts(self) -> tuple[Column, ...]:
        """The columns that it multiplies or divides, which are never negative."""
        return ()

    @property
    def left(self) -> Mask:
        """(column): which are on the first one's side, once no factor is negative."""
        return np.append(True, self.factors < 0)

    def values(self, cells: Cells) -> Floats:
        return self._in_scope(np.array([cells[column] for column in self.columns]))

    def residual(self, values: Floats) -> Floats:
        values = self._in_scope(values)
        return np.asarray(values[0] - self.side(values[1:]))

    def gradient(self, values: Floats) -> Floats:
        return np.vstack([np.ones(values.shape[1]), -self.slopes(values[1:])])

    def tolerance(self, values: Floats) -> Floats:
        return np.asarray(self.absolute + self.relative * np.abs(values[0]))

    def broken(self, cells: Cells) -> Mask:
        values = self.values(cells)
        return np.abs(self.residual(values)) > self.tolerance(values)

    def implied(self, column: Column, cells: Cells) -> Floats:
        values, place = self.values(cells), self.columns.index(column)
        solved = self._solved(place, values, self.misses(cells))
        values[place] = column.round(solved)
        if column.levels is None and self._is_result(place):
            beyond = np.abs(self.residual(values)) > self.tolerance(values)
            values[place] = np.where(beyond, column.support.on_grid(solved), values[place])
        play = self.tolerance(values) / np.abs(self.gradient(values)[place])
        return np.where(play < _VAGUE * column.support.spread, values[place], np.nan)

    def proposals(self, column: Column, cells: Cells) -> list[Floats]:
        solved = self._solved(self.columns.index(column), self.values(cells), self.misses(cells))
        return [column.snap(solved), column.round(solved)]

    def misses(self, cells: Cells) -> Floats:
        """(row): the residuals to aim at. Were they all 0, a year would put each date in July."""
        if cells.seeds is None or not self._room:
            return np.zeros(len(cells))
        return np.asarray((2 * cells.chances(_MISS + self.columns[0].number)[0] - 1) * self._room)

    @property
    def _room(self) -> float:
        return 0.0

    def _is_result(self, place: int) -> bool:
        """A total or a conversion is what its terms give, also beyond all that was observed."""
        return len(self.columns) == 2 or bool((self.left == self.left[place]).sum() == 1)

    def _solved(self, place: int, values: Floats, misses: Floats) -> Floats:
        aimed = np.vstack([values[0] - misses, values[1:]])
        found = self.solve(place - 1, aimed) if place else self.side(values[1:]) + misses
        return np.where(np.isfinite(found), found, np.nan)

    def _in_scope(self, values: Floats) -> Floats:
        if self.waived:
            values, places = values.copy(), list(self.waived)
            values[places] = np.where(values[places] == 0, np.nan, values[places])
        return values

    def _equals(self, left: str, right: str) -> str:
        unless = "".join(f"{self.columns[place].sql} = 0 OR " for place in self.waived)
        if not self.absolute and not self.relative:
            return f"{unless}{left} = {right}"
        share = f"{numeral(self.relative)} * abs({self.columns[0].number_sql})"
        limit = " + ".join(
            [numeral(self.absolute)] * bool(self.absolute) + [share] * bool(self.relative)
        )
        return f"{unless}abs({left} - {f'({right})' if ' ' in right else right}) <= {limit}"


class Sum(Equation):
    @property
    def sql(self) -> str:
        factors = [1.0, *-self.factors]
        terms = sorted(zip(self.columns, factors, strict=True), key=lambda term: term[0].number)
        left = [_term(column, factor) for column, factor in terms if factor > 0]
        right = [_term(column, -factor) for column, factor in terms if factor < 0]
        if self.constant or not right:
            (left if self.constant < 0 and right else right).append(
                numeral(abs(self.constant) if right else self.constant)
            )
        return self._equals(" + ".join(left), " + ".join(right))

    def side(self, others: Floats) -> Floats:
        return np.asarray(self.constant + (self.factors[:, None] * others).sum(axis=0))

    def slopes(self, others: Floats) -> Floats:
        return np.broadcast_to(self.factors[:, None], others.shape)

    def solve(self, place: int, values: Floats) -> Floats:
        others = values[1:].copy()
        others[place] = 0
        return np.asarray((values[0] - self.side(others)) / self.factors[place])

    @cached_property
    def _room(self) -> float:
        """What the tolerance leaves, after the finest column is rounded."""
        steps = np.abs(np.append(1, self.factors)) * [c.support.step for c in self.columns]
        roomy = steps.max() > _ROOMY * steps.min() and 2 * self.absolute >= steps.max()
        return float(steps.max() - steps.min()) / 2 if roomy else 0.0


class AtMostOne(Sum):
    """Of columns of two values, from which that of one level was left out."""

    @property
    def sql(self) -> str:
        return " + ".join(column.number_sql for column in self.columns) + " <= 1"


class Product(Equation):
    """Its `factors` are the exponents."""

    @property
    def amounts(self) -> tuple[Column, ...]:
        return self.columns

    @property
    def sql(self) -> str:
        text = [f"* {numeral(self.constant)}"] * (self.constant != 1)
        terms = sorted(zip(self.columns[1:], self.factors, strict=True), key=lambda t: t[1] < 0)
        for column, power in terms:
            base = column.number_sql
            term = base if abs(power) == 1 else f"pow({base}, {numeral(abs(power))})"
            text.append(f"{'*' if power > 0 else '/'} {term}")
        whole = " ".join(text)
        side = whole[2:] if whole.startswith("*") else f"1 {whole}"
        return self._equals(self.columns[0].number_sql, side)

    def side(self, others: Floats) -> Floats:
        return np.asarray(self.constant * (others ** self.factors[:, None]).prod(axis=0))

    def slopes(self, others: Floats) -> Floats:
        lowered = self.factors - np.eye(len(self.factors))
        products = (others[None] ** lowered[:, :, None]).prod(axis=1)
        return np.asarray(self.constant * self.factors[:, None] * products)

    def solve(self, place: int, values: Floats) -> Floats:
        others = values[1:].copy()
        others[place] = 1
        return np.asarray((values[0] / self.side(others)) ** (1 / self.factors[place]))


@dataclass(eq=False, kw_only=True)
class Exponential(Equation):
    """Of a number x and its logarithm y: x + shift = constant * base ** (factor * y)."""

    base: float
    shift: float

    @property
    def amounts(self) -> tuple[Column, ...]:
        return self.columns[:1]

    @property
    def sql(self) -> str:
        power, factor = self.columns[1].number_sql, self.factors[0]
        power = "-" * int(factor < 0) + power
        power += f" / {numeral(round(1 / abs(factor)))}" * int(abs(factor) != 1)
        side = f"exp({power})" if self.base == math.e else f"pow({numeral(self.base)}, {power})"
        side = f"{numeral(self.constant)} * " * (self.constant != 1) + side
        left = self.columns[0].number_sql + f" + {numeral(self.shift)}" * bool(self.shift)
        return self._equals(left, side)

    def side(self, others: Floats) -> Floats:
        return np.asarray(self.constant * np.exp(self._rate * others[0]) - self.shift)

    def slopes(self, others: Floats) -> Floats:
        return np.asarray(self._rate * self.constant * np.exp(self._rate * others))

    def solve(self, place: int, values: Floats) -> Floats:
        return np.asarray(np.log((values[0] + self.shift) / self.constant) / self._rate)

    @property
    def _rate(self) -> float:
        return float(self.factors[0] * math.log(self.base))


def _term(column: Column, factor: float) -> str:
    return column.number_sql if factor == 1 else f"{numeral(factor)} * {column.number_sql}"
