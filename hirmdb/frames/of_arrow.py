"""Arrow tables and record batches."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Fills:
    """The new values of one column."""

    rows: NDArray[np.intp]
    values: pa.Array

    def order(self, length: int) -> NDArray[np.intp]:
        """Picks the filled column out of the old one followed by the values."""
        order = np.arange(length)
        order[self.rows] = length + np.arange(len(self.rows))
        return order

    def cast(self, kind: pa.DataType) -> pa.Array:
        """The values in a column's type. One with no value may have any type, and so gives way."""
        if kind == pa.uuid():  # which DuckDB gives as text
            return pa.array([UUID(text).bytes for text in self.values.to_pylist()], kind)
        try:
            exact = pa.types.is_integer(kind) or not pa.types.is_primitive(kind)
            return self.values.cast(kind, safe=exact and not pa.types.is_decimal(kind))
        except pa.ArrowException:
            return self.values


def plain(column: pa.Array) -> pa.Array:
    """The column in a type that DuckDB reads, with NULL for NaN. A dictionary holds levels."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return levels(column.dictionary).take(column.indices)
    if pa.types.is_run_end_encoded(kind):
        return plain(decoded(column))
    if pa.types.is_null(kind) or pa.types.is_string_view(kind):
        return column.cast(pa.large_string())
    if pa.types.is_duration(kind):
        return column.cast(pa.int64())
    if pa.types.is_float16(kind) or pa.types.is_decimal256(kind):
        return plain(column.cast(pa.float64()))
    if pa.types.is_floating(kind):
        return pc.if_else(pc.is_nan(column), None, column)
    return column


def levels(dictionary: pa.Array) -> pa.Array:
    """As text, if they have a form as text."""
    values = plain(dictionary)
    nested = pa.types.is_nested(values.type) or "binary" in str(values.type)
    return values if nested else values.cast(pa.large_string())


def decoded(column: pa.Array) -> pa.Array:
    if pa.types.is_run_end_encoded(column.type):
        return pc.run_end_decode(column)
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def labels(frame: Any) -> list[str]:
    return list(frame.column_names)


def columns(frame: Any) -> list[pa.Array]:
    return [column.combine_chunks() for column in pa.table(frame).columns]


def filled(frame: Any, fills: dict[int, Fills]) -> Any:
    for position, new in fills.items():
        column = _filled(pa.chunked_array(frame.column(position)).combine_chunks(), new)
        field = frame.schema.field(position).with_type(column.type)
        frame = frame.set_column(position, field, column)
    return frame


def extended(frame: Any, added: pa.Table) -> Any:
    for name, column in zip(added.column_names, added.columns, strict=True):
        frame = frame.append_column(name, column.combine_chunks())
    return frame


def _filled(column: pa.Array, fills: Fills) -> pa.Array:
    kind = column.type
    if pa.types.is_run_end_encoded(kind):
        whole = _filled(pc.run_end_decode(column), fills)
        return pc.run_end_encode(whole, run_end_type=kind.run_end_type)
    if pa.types.is_string_view(kind) or pa.types.is_binary_view(kind):  # which `take` cannot do
        return _filled(column.cast(pa.large_binary()), fills).cast(kind)
    if pa.types.is_dictionary(kind):
        values, known = fills.cast(kind.value_type), column.dictionary
        new = values.filter(pc.invert(pc.is_in(values, known))).unique()
        grown = pa.concat_arrays([known, new])
        indices = _filled(column.indices, Fills(fills.rows, pc.index_in(values, grown)))
        return pa.DictionaryArray.from_arrays(indices, grown, ordered=kind.ordered)
    values = fills.cast(kind)
    return pa.concat_arrays([column.cast(values.type), values]).take(fills.order(len(column)))
