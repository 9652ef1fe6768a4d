"""Answers on their way from the model's codes to SQL's types."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from hirmdb.base import limits
from hirmdb.base.quoting import identifier
from hirmdb.catalog.coding import Family, family, from_label_sql, from_number_sql
from hirmdb.core.system import Floats
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape

_BITS = {"TINYINT": 8, "SMALLINT": 16, "INTEGER": 32, "BIGINT": 64, "HUGEINT": 128}
_EXACT_IN_DOUBLE = 2**53

Table = Sequence[pa.Array] | None  # its columns, or None for no rows


def doubles(values: Floats) -> pa.Array:
    """NaN becomes NULL."""
    return pa.array(values, pa.float64(), from_pandas=True)


@dataclass(frozen=True)
class Output:
    """Values of one column, whose rows may belong to several relations.

    They travel as DOUBLE, but for levels that a DOUBLE cannot hold, which travel as text.
    """

    model: Model
    relations: tuple[int, ...]

    @cached_property
    def is_text(self) -> bool:
        return self.has_levels and not all(map(_fit_doubles, self._levels))

    @property
    def has_levels(self) -> bool:
        return len(self._levels) == len(self.relations)

    @property
    def shape(self) -> Shape:
        return Shape.TEXT if self.is_text else Shape.NUMBER

    @property
    def sql_type(self) -> str:
        return self.model.catalog.relations[self.relations[0]].sql_type

    def encode(self, relation: int, values: Floats) -> Floats:
        """Numbers that mean the same in all of the column's relations, for `array`."""
        encoded, scale = self._signed(relation, values), self.model.system.relations[relation].scale
        floored = relation not in self._tables and (scale is None or scale.lowest >= 0)
        return np.maximum(encoded, 0) if floored else encoded

    def _signed(self, relation: int, values: Floats) -> Floats:
        if relation in self._tables:
            codes = np.where(np.isnan(values), -1, values).astype(np.intp)
            return self._tables[relation][codes]
        scale = self.model.system.relations[relation].scale
        if scale and scale.lowest == scale.highest:
            return np.where(np.isnan(values), np.nan, scale.lowest)
        return values

    def storable(self, relation: int, values: Floats, sql_type: str) -> Floats:
        """As `encode`, but whole where the column is, and within the range of its type.

        It keeps its sign, since a rule may give a negative value to a column that had none.
        """
        encoded = self._signed(relation, values)
        if relation in self._tables:
            return encoded
        scale = self.model.system.relations[relation].scale
        whole = scale is None or scale.whole
        return np.clip(np.round(encoded) if whole else encoded, *_range(sql_type))

    def array(self, encoded: Floats) -> pa.Array:
        if not self.is_text:
            return doubles(encoded)
        missing = np.isnan(encoded)
        return self._texts.take(
            pa.array(np.where(missing, 0, encoded).astype(np.int32), mask=missing)
        )

    def stored_sql(self, expression: str) -> str:
        """What `array` gave, in the column's own type."""
        restore = from_label_sql if self.has_levels else from_number_sql
        return restore(expression, self.sql_type)

    def predicted_sql(self, expression: str) -> str:
        """Levels, dates and times in the column's own type, and other numbers unrounded."""
        if self.model.catalog.relations[self.relations[0]].numeric:
            return f"CAST({expression} AS DOUBLE)"
        own = self.has_levels or family(self.sql_type) is Family.TIME
        return self.stored_sql(expression) if own else expression

    @cached_property
    def _levels(self) -> list[pa.Array]:
        infos = (self.model.catalog.relations[relation] for relation in self.relations)
        return [info.levels.values for info in infos if info.levels is not None]

    @cached_property
    def _texts(self) -> pa.Array:
        return pa.concat_arrays([levels.cast(pa.string()) for levels in self._levels])

    @cached_property
    def _tables(self) -> dict[int, Floats]:
        """By relation with levels: what each code is encoded as, and last NaN."""
        tables, offset = {}, 0
        for relation in self.relations:
            if (levels := self.model.catalog.relations[relation].levels) is not None:
                places = np.arange(offset, offset := offset + len(levels))
                encoded = places if self.is_text else levels.values.cast(pa.float64(), safe=False)
                tables[relation] = np.append(encoded, np.nan)
        return tables


class Fields:
    """Places the columns of a result in a record, whose lists are `numbers` and `texts`."""

    RECORD = "hirmdb_record"

    def __init__(self) -> None:
        self._counts = {"numbers": 0, "texts": 0}

    def next(self, *, text: bool = False) -> str:
        """SQL for the next column, in the order of the arrays that `records` is given."""
        name = "texts" if text else "numbers"
        self._counts[name] += 1
        return f"struct_extract({self.RECORD}, '{name}')[{self._counts[name]}]"


def records(columns: Sequence[pa.Array], count: int) -> pa.Array:
    lists = [
        _rows([column for column in columns if column.type == kind], kind, count)
        for kind in (pa.float64(), pa.string())
    ]
    return pa.StructArray.from_arrays(lists, ["numbers", "texts"])


def table_sql(
    request: Request,
    columns: dict[str, str],
    function: Callable[..., Table],
    model: Model,
    *settings: Hashable,
) -> str:
    """A query for the table that `function(arguments, model, *settings)` gives for one call.

    `columns` has each column's name and its SQL, from Fields.
    """
    return batched_table_sql(request, columns, _call_by_call, model, function, settings)


def batched_table_sql(
    request: Request,
    columns: dict[str, str],
    function: Callable[..., Iterable[Table]],
    model: Model,
    *settings: Hashable,
) -> str:
    """Likewise, for a function that takes a batch of calls and gives a table for each.

    There are several calls in a batch when the arguments come from a table to the left.
    """
    call = request.run(Shape.RECORDS, _tables, model, function, settings, request.count_calls())
    select = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in columns.items())
    return f"SELECT {select} FROM (SELECT unnest({call}) AS {Fields.RECORD})"


def texts(values: Sequence[str] | pa.Array) -> pa.Array:
    return (
        values.cast(pa.string()) if isinstance(values, pa.Array) else pa.array(values, pa.string())
    )


def _call_by_call(
    arrays: Arrays, model: Model, function: Callable[..., Table], settings: tuple[Hashable, ...]
) -> Iterator[Table]:
    for row in range(len(arrays[0])):
        yield function([array.slice(row, 1) for array in arrays], model, *settings)


def _tables(
    arrays: Arrays,
    model: Model,
    function: Callable[..., Iterable[Table]],
    settings: tuple[Hashable, ...],
    expected: int,
) -> pa.Array:
    """The limit is on all the `expected` calls of the query, and the first tables foretell it."""
    tables, calls, rows = [], max(len(arrays[0]), expected), 0
    for columns in function(arrays, model, *settings):
        tables.append(records(columns, len(columns[0])) if columns else records([], 0))
        rows += len(tables[-1])
        limits.check(limits.RESULT_ROWS, rows * calls // len(tables), "The result")
    offsets = np.cumsum([0, *map(len, tables)], dtype=np.int32)
    return pa.ListArray.from_arrays(offsets, pa.concat_arrays(tables))


def _rows(columns: Sequence[pa.Array], kind: pa.DataType, count: int) -> pa.Array:
    """A list per row."""
    values = pa.concat_arrays(columns) if columns else pa.array([], kind)
    if len(columns) > 1:
        values = values.take(np.arange(len(values)).reshape(len(columns), count).T.ravel())
    return pa.ListArray.from_arrays(np.arange(count + 1, dtype=np.int32) * len(columns), values)


def _fit_doubles(levels: pa.Array) -> bool:
    return levels.type == pa.int64() and bool(np.all(np.abs(levels) < _EXACT_IN_DOUBLE))


def _range(sql_type: str) -> tuple[float, float]:
    """The least and the greatest number that can be cast to a type."""
    if bits := _BITS.get(sql_type.removeprefix("U")):
        most = 2.0**bits if sql_type.startswith("U") else 2.0 ** (bits - 1)
        return 0 if sql_type.startswith("U") else -most, np.floor(np.nextafter(most, 0))
    if decimal := re.fullmatch(r"DECIMAL\((\d+),(\d+)\)", sql_type):
        width, scale = map(int, decimal.groups())
        most = 10.0 ** (width - scale) * (1 - max(10.0**-width, 1e-15))
        return -most, most
    if re.match(r"TIME(?!STAMP)", sql_type):
        return 0, 86_399.999_999
    most = float(np.finfo(np.float32 if sql_type == "FLOAT" else np.float64).max)
    return -most, most
