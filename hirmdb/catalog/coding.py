"""SQL that turns a user's value into what the model is given, and back.

A value is coded as a number (DOUBLE) or as a label (BIGINT or canonical VARCHAR). Fitting and
querying both use these expressions, so they agree. Each takes the type of the column that was
modelled, accepts any expression that can be cast to it, and mentions that expression once.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb._ext.labels import IntegerIndex, TextIndex
from hirmdb.core.system import Ints

_DAY = 86_400
_INSTANTS = {"TIMESTAMP WITH TIME ZONE": ("", "us"), "TIMESTAMPTZ_NS": ("_ns", "ns")}


class Family(Enum):
    """SQL types that are coded alike."""

    BOOLEAN = auto()
    INTEGER = auto()  # fits in a BIGINT
    WIDE_INTEGER = auto()
    FRACTION = auto()
    TIME = auto()  # dates, times of day, timestamps and intervals
    TEXT = auto()
    OPAQUE = auto()  # has a text form, but no other meaning here: UUID, BLOB, BIT
    NESTED = auto()


_FAMILIES = {
    Family.NESTED: r"(STRUCT|MAP|UNION|TUPLE|GEOMETRY|VARIANT|JSON).*|.*\]",
    Family.BOOLEAN: r"BOOLEAN",
    Family.INTEGER: r"U?(TINYINT|SMALLINT|INTEGER)|BIGINT|DECIMAL\((\d|1[0-8]),0\)",
    Family.WIDE_INTEGER: r"UBIGINT|U?HUGEINT|BIGNUM|VARINT|DECIMAL\(\d+,0\)",
    Family.FRACTION: r"FLOAT|DOUBLE|DECIMAL.*",
    Family.TIME: r"DATE|TIME.*|INTERVAL",
    Family.TEXT: r'(VARCHAR|ENUM).*|"?NULL"?',
}


@cache
def family(sql_type: str) -> Family:
    """The family of a type, spelt as DESCRIBE spells it."""
    matches = (found for found, form in _FAMILIES.items() if re.fullmatch(form, sql_type, re.S))
    return next(matches, Family.OPAQUE)


def number_sql(expression: str, sql_type: str) -> str:
    """A DOUBLE, and NULL for NaN. Dates count days; other times count seconds."""
    if family(sql_type) is not Family.TIME:
        return f"nullif(CAST({expression} AS DOUBLE), 'nan'::DOUBLE)"
    if sql_type.startswith(("DATE", "TIMESTAMP")):
        exact = sql_type if sql_type == "DATE" or sql_type in _INSTANTS else "TIMESTAMP"
        seconds = f"epoch(CAST({expression} AS {exact}))"
        return f"({seconds} / {_DAY})" if sql_type == "DATE" else seconds
    return f"epoch(CAST({expression} AS {'INTERVAL' if sql_type == 'INTERVAL' else 'TIME'}))"


def from_number_sql(expression: str, sql_type: str) -> str:
    """The nearest value of the column's own type."""
    microseconds = f"to_microseconds(CAST(({expression}) * 1e6 AS BIGINT))"
    if family(sql_type) is not Family.TIME:
        value = expression
    elif sql_type == "DATE":
        value = f"DATE '1970-01-01' + CAST({expression} AS INTEGER)"
    elif sql_type in _INSTANTS:
        value = f"to_timestamp({expression})"
    elif sql_type.startswith("TIMESTAMP"):
        value = f"TIMESTAMP '1970-01-01' + {microseconds}"
    elif sql_type == "INTERVAL":
        value = microseconds
    else:
        value = f"TIME '00:00:00' + {microseconds}"
        if sql_type == "TIME WITH TIME ZONE":  # a cast would add the session's offset
            value = f"CAST({value} AS VARCHAR) || '+00'"
    return f"CAST({value} AS {sql_type})"


def has_integer_labels(sql_type: str) -> bool:
    return family(sql_type) in (Family.BOOLEAN, Family.INTEGER)


def label_sql(expression: str, sql_type: str) -> str:
    """A BIGINT for booleans and integers, and canonical text for the rest.

    NULL for NaN, and for a value that the type cannot hold.
    """
    if family(sql_type) is Family.BOOLEAN:
        return f"CAST(TRY_CAST({expression} AS BOOLEAN) AS BIGINT)"
    if family(sql_type) is Family.INTEGER:
        return f"TRY_CAST({expression} AS BIGINT)"
    return _text_sql(expression, sql_type)


def _text_sql(expression: str, sql_type: str) -> str:
    """Equal numbers have one spelling whatever their type, and instants one in any time zone."""
    if family(sql_type) is Family.TEXT:
        return f"CAST({expression} AS VARCHAR)"
    typed = f"TRY_CAST({expression} AS {sql_type})"
    if sql_type in ("FLOAT", "DOUBLE"):
        typed = f"nullif({typed}, 'nan'::{sql_type}) + 0"  # the sum turns -0 into 0
        return rf"regexp_replace(CAST({typed} AS VARCHAR), '\.0$', '')"
    if family(sql_type) is Family.FRACTION:
        padded = rf"regexp_replace(CAST({typed} AS VARCHAR), '^(-?)\.', '\10.')"
        return f"rtrim(rtrim({padded}, '0'), '.')"
    if sql_type in _INSTANTS:
        suffix, unit = _INSTANTS[sql_type]
        return f"(CAST(make_timestamp{suffix}(epoch_{unit}({typed})) AS VARCHAR) || '+00')"
    return f"CAST({typed} AS VARCHAR)"


def from_label_sql(expression: str, sql_type: str) -> str:
    return f"CAST({expression} AS {sql_type})"


def fingerprint_sql(columns: Iterable[tuple[str, str]]) -> str:
    """A BIGINT for the contents of a row, given each column's expression and type.

    Stored models rely on these very numbers, so they come from MD5 and not from hash().
    """
    fields = []
    for expression, sql_type in columns:
        if family(sql_type) in (Family.TEXT, Family.OPAQUE):
            fields.append(f"md5({label_sql(expression, sql_type)})")
        elif family(sql_type) is Family.FRACTION:
            fields.append(f"CAST({expression} AS DOUBLE) + 0")
        else:
            fields.append(label_sql(expression, sql_type))
    row = ", ',', ".join(fields)  # concat() writes nothing for NULL
    # NaN goes all at once: DuckDB would take quadratic time to plan a nullif() for each column.
    text = f"replace(replace(concat({row}), '-nan', ''), 'nan', '')"
    return f"CAST('0x' || left(md5({text}), 15) AS BIGINT)"


@dataclass(frozen=True, eq=False)
class Labels:
    """The entities of a domain or the levels of a relation, in the order of their codes."""

    sql_type: str
    values: pa.Array  # int64 if has_integer_labels(sql_type), else string; distinct

    def __len__(self) -> int:
        return len(self.values)

    def sql(self, expression: str) -> str:
        """SQL for the label that `codes` looks up."""
        return label_sql(expression, self.sql_type)

    def codes(self, labels: pa.Array | pa.ChunkedArray) -> Ints:
        """The code of each label, and -1 for NULL or an unknown one."""
        if isinstance(labels, pa.ChunkedArray):
            return np.concatenate([np.empty(0, np.int32), *map(self.codes, labels.chunks)])
        if labels.type != self.values.type:
            labels = labels.cast(self.values.type)
        codes: Ints = self._index.codes(*_buffers(labels))
        if labels.null_count:
            codes[np.asarray(labels.is_null())] = -1
        return codes

    def take(self, codes: Ints) -> pa.Array:
        """The label of each code, and NULL for -1."""
        return self.values.take(pa.array(codes, mask=codes < 0))

    @cached_property
    def _index(self) -> IntegerIndex | TextIndex:
        """Arrow's own look-up would hash all the labels anew for each short batch of a query."""
        index = IntegerIndex if self.values.type == pa.int64() else TextIndex
        return index(*_buffers(self.values))


def _buffers(labels: pa.Array) -> list[NDArray[Any]]:
    """The integers of an array, or the starts and bytes of its texts, whatever is NULL."""
    fixed, *data = (buffer or b"" for buffer in labels.buffers()[1:])
    first, last = labels.offset, labels.offset + len(labels)
    if not data:
        return [np.frombuffer(fixed, np.int64, last)[first:]]
    starts = np.frombuffer(fixed, np.int32, last + 1)[first:] if last else np.zeros(1, np.int32)
    return [starts, np.frombuffer(data[0], np.uint8)]
