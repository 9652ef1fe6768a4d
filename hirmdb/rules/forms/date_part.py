"""One column is fixed by a part of a date: its year, the name of its month, a flag for weekends."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.calendar import DAY
from hirmdb.rules.cells import Cells
from hirmdb.rules.columns import Column, numeral
from hirmdb.rules.forms.lookup import Lookup
from hirmdb.rules.forms.order import unit

# By DuckDB's function: the days from one value to the next, and how many such steps are tried.
PARTS = {
    "year": (365.25, 60),
    "month": (365.25 / 12, 12),
    "day": (1.0, 62),
    "isodow": (1.0, 7),
    "hour": (1 / 24, 24),
}
_FARTHEST = 1e9  # days


def part_of(part: str, column: Column, values: Floats) -> Floats:
    days = values * unit(column) / DAY
    known = np.abs(days) < _FARTHEST
    whole = np.floor(np.where(known, days, 0)).astype(np.int64)
    months = whole.astype("M8[D]").astype("M8[M]")
    if part == "hour":
        found = np.floor(values * unit(column) % DAY / 3600)
    elif part == "isodow":
        found = (whole + 3) % 7 + 1.0
    elif part == "day":
        found = whole - months.astype("M8[D]").astype(np.int64) + 1.0
    else:
        year, month = np.divmod(months.astype(np.int64), 12)
        found = year + 1970.0 if part == "year" else month + 1.0
    return np.where(known, found, np.nan)


@dataclass(eq=False, kw_only=True)
class DatePart(Lookup):
    """Its `keys` are values of the part."""

    part: str

    @property
    def sql(self) -> str:
        by = f"{self.part}({self.by.sql})"
        return f"{self.fixed.sql} = {by}" if self._is_plain else self._cases(by, numeral)

    def wanted(self, values: Floats) -> Floats:
        parts = part_of(self.part, self.by, values)
        return parts if self._is_plain else super().wanted(parts)

    def proposals(self, column: Column, cells: Cells) -> list[Floats]:
        """For the date, the nearest that would do on either side, the nearer first."""
        if column is self.fixed:
            return super().proposals(column, cells)
        length, count = PARTS[self.part]
        days = np.arange(1, count + 1)[:, None] * length
        seconds = np.round(days) * DAY if length >= 1 else np.round(days * DAY)
        found = []
        for sign in (-1, 1):
            tried = cells[column] + sign * seconds / unit(column)
            suits = self.wanted(tried) == cells[self.fixed]
            nearest = tried[suits.argmax(axis=0), np.arange(len(cells))]
            found.append(np.where(suits.any(axis=0), nearest, np.nan))
        low, high = column.support.quantiles[[0, -1]]
        outside = [np.maximum(low - each, 0) + np.maximum(each - high, 0) for each in found]
        costs = np.abs(np.array(found) - cells[column]) + 1e3 * np.array(outside)
        return list(np.take_along_axis(np.array(found), costs.argsort(axis=0), axis=0))

    @cached_property
    def _is_plain(self) -> bool:
        return self.fixed.is_number and bool((self.keys == self.results).all())
