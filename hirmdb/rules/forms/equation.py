"""One column is a sum or a product of others, to within their rounding."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Cells, Mask
from hirmdb.rules.columns import Column, numeral
from hirmdb.rules.forms.rule import Rule

_VAGUE = 0.25  # the play that an equation leaves a column, over its spread, if it fixes nothing


@dataclass(eq=False)
class Equation(Rule):
    """columns[0] is given by the others, within `absolute + relative * columns[0]`."""

    columns: tuple[Column, ...]
    factors: Floats  # (other column)
    constant: float
    absolute: float = 0.0
    relative: float = 0.0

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

    def values(self, cells: Cells) -> Floats:
        return np.array([cells[column] for column in self.columns])

    def residual(self, values: Floats) -> Floats:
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
        values[place] = column.round(self._solved(place, values))
        play = self.tolerance(values) / np.abs(self.gradient(values)[place])
        return np.where(play < _VAGUE * column.support.spread, values[place], np.nan)

    def proposals(self, column: Column, cells: Cells) -> list[Floats]:
        solved = self._solved(self.columns.index(column), self.values(cells))
        return [column.snap(solved), column.round(solved)]

    def _solved(self, place: int, values: Floats) -> Floats:
        found = self.solve(place - 1, values) if place else self.side(values[1:])
        return np.where(np.isfinite(found), found, np.nan)

    def _equals(self, left: str, right: str) -> str:
        if not self.absolute and not self.relative:
            return f"{left} = {right}"
        share = f"{numeral(self.relative)} * abs({self.columns[0].number_sql})"
        limit = " + ".join(
            [numeral(self.absolute)] * bool(self.absolute) + [share] * bool(self.relative)
        )
        return f"abs({left} - {f'({right})' if ' ' in right else right}) <= {limit}"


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


class AtMostOne(Sum):
    """Of columns of two values, from which that of one level was left out."""

    @property
    def sql(self) -> str:
        return " + ".join(column.number_sql for column in self.columns) + " <= 1"


class Product(Equation):
    """Its `factors` are the exponents."""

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


def _term(column: Column, factor: float) -> str:
    return column.number_sql if factor == 1 else f"{numeral(factor)} * {column.number_sql}"
