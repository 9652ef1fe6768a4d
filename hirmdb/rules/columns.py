"""A column as rules see it: numbers where its values are numbers, and else the levels' codes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from hirmdb.base.quoting import identifier, literal
from hirmdb.catalog import coding
from hirmdb.catalog.coding import Family, Labels, family
from hirmdb.core.system import Floats
from hirmdb.rules.calendar import DAY, Calendar
from hirmdb.rules.sandbox import keywords
from hirmdb.rules.support import Support

_NUMERALS = (Family.BOOLEAN, Family.INTEGER, Family.FRACTION)


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # of its relation; for a key, -1 less its place among the keys
    name: str
    sql_type: str
    levels: Labels | None
    names_entities: bool  # a key, or a reference
    stored: Callable[[], Floats]  # the observed rows, coded as in a Batch
    is_ranked: bool = False  # it takes its observed values and no others
    is_graded: bool = False  # the model has it as levels, which are in order

    @cached_property
    def support(self) -> Support:
        values = self.read(self.stored())
        values = values[values == values]
        clock = self.levels is None and self.sql_type.partition(" ")[0] in ("TIME", "TIME_NS")
        return Support.of(
            values if len(values) else np.zeros(1), DAY if clock else None, self.is_ranked
        )

    @property
    def is_number(self) -> bool:
        return self.levels is None or self._numerals is not None

    @property
    def is_time(self) -> bool:
        return self.levels is None and family(self.sql_type) is Family.TIME

    @property
    def is_instant(self) -> bool:
        return self.is_time and self.sql_type.startswith(("DATE", "TIMESTAMP"))

    @property
    def is_binary(self) -> bool:
        return not self.names_entities and self.support.distinct == 2

    def read(self, coded: Floats) -> Floats:
        """From the model's codes."""
        if self._numerals is None:
            return coded
        return self._numerals[np.where(coded >= 0, coded, -1).astype(np.intp)]

    def coded(self, values: Floats) -> Floats:
        """Undo `read`, for values that the column can hold."""
        if self._numerals is None:
            return values
        order = np.argsort(self._numerals[:-1])
        known = self._numerals[order]
        codes = order[np.searchsorted(known[1:] / 2 + known[:-1] / 2, values)]
        return np.where(np.isnan(values), np.nan, codes)

    def snap(self, values: Floats) -> Floats:
        """The nearest values that look like the column's own."""
        if self.levels is not None:
            return self.read(self.coded(values))
        return self.dated(self.support.snap(values))

    def dated(self, values: Floats) -> Floats:
        """Dates and timestamps, on the days and at the hours that the column has."""
        return self._calendar.snap(values) if self.is_instant else values

    def round(self, values: Floats) -> Floats:
        """The nearest values that the column could hold."""
        return self.support.round(values) if self.levels is None else self.snap(values)

    def donors(self, chances: Floats) -> Floats:
        """Observed values, each about as often as the column has it."""
        quantiles = self.support.quantiles
        return quantiles[(chances * len(quantiles)).astype(np.intp)]

    def array(self, values: Floats) -> pa.Array:
        """Numbers or labels, from which `typed_sql` makes values of the column's type."""
        if self.levels is None:
            return pa.array(values, pa.float64(), from_pandas=True)
        return self.levels.take(np.nan_to_num(self.coded(values), nan=-1).astype(np.int32))

    def typed_sql(self, expression: str, sql_type: str) -> str:
        restore = coding.from_number_sql if self.levels is None else coding.from_label_sql
        return restore(expression, sql_type)

    @property
    def sql(self) -> str:
        return identifier(self.name) if _needs_quotes(self.name) else self.name

    @property
    def number_sql(self) -> str:
        """SQL for what `read` gives, of a number or of two levels."""
        if not self.is_number:
            return f"CAST({self.sql} = {self.literal(1)} AS INTEGER)"
        if self.sql_type == "BOOLEAN":
            return f"CAST({self.sql} AS INTEGER)"
        if self.is_time:
            return coding.number_sql(self.sql, self.sql_type)
        safe = self.sql_type in ("INTEGER", "BIGINT", "HUGEINT", "DOUBLE")  # from overflow
        return self.sql if safe else f"CAST({self.sql} AS DOUBLE)"

    def literal(self, value: float) -> str:
        if self.sql_type == "BOOLEAN":
            return "true" if value else "false"
        if self.levels is not None and not self.is_number:
            label = self.levels.values[int(value)].as_py()
            return literal(label) if isinstance(label, str) else str(label)
        if not self.is_time:
            return numeral(float(str(np.float32(value))) if self.sql_type == "FLOAT" else value)
        if self.sql_type in ("DATE", "TIMESTAMP") and value == int(value):
            instant = np.datetime64(int(value), "D" if self.sql_type == "DATE" else "s")
            return f"{self.sql_type} '{instant}'"
        return coding.from_number_sql(numeral(value), self.sql_type)

    @cached_property
    def _calendar(self) -> Calendar:
        values = self.stored()
        return Calendar.of(values[values == values], 1.0 if self.sql_type == "DATE" else DAY)

    @cached_property
    def _numerals(self) -> Floats | None:
        """The number that each level is, and last NaN."""
        if self.levels is None or self.names_entities or family(self.sql_type) not in _NUMERALS:
            return None
        numbers = np.asarray(self.levels.values.cast(pa.float64(), safe=False))
        return np.append(numbers, np.nan) if (np.abs(numbers) < 2**53).all() else None


def numeral(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def _needs_quotes(name: str) -> bool:
    return not (name.isascii() and name.isidentifier()) or name.lower() in keywords()
