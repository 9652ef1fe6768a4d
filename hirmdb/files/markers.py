"""The markers of a missing cell that a user gives, for all columns or for one."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold

_MOST_SHOWN = 6

# Each is MARKER or COLUMN:MARKER, or else a column and its markers.
Given = Sequence[str | tuple[str, Sequence[str]]]


def checked(given: Any) -> Given:
    """The option missing: a marker, a list of them, or a dictionary of either by column."""
    if isinstance(given, Mapping):
        return [(str(column), _texts(markers)) for column, markers in given.items()]
    return _texts(given)


def _texts(given: Any) -> list[str]:
    markers = list(given) if isinstance(given, list | tuple | set | range) else [given]
    if not all(isinstance(marker, str | Real | Decimal | date) for marker in markers):
        raise Error(
            "The option missing takes a list of strings or numbers, or a dictionary of such "
            f"lists by column, not {given!r}."
        )
    return list(map(str, markers))


class Markers:
    """Shares the given markers out among a table's columns, and keeps count of what they take."""

    def __init__(self, given: Given | None, names: Sequence[str]) -> None:
        self._given = given
        self._names = {fold(name): name for name in names}
        self._own: dict[str, list[str]] = {}
        self._shared: list[str] = []
        self._taken: dict[str, dict[str, int]] = {}
        for entry in given or ():
            if isinstance(entry, str):
                self._add(entry)
            elif fold(entry[0]) in self._names:
                self._own.setdefault(fold(entry[0]), []).extend(entry[1])
            else:
                raise unknown("column", entry[0], names, "the option missing")

    def _add(self, entry: str) -> None:
        """A name may hold a colon, and so may a marker such as 99:99."""
        for at in reversed([at for at, sign in enumerate(entry) if sign == ":"]):
            if (column := fold(entry[:at].strip())) in self._names:
                self._own.setdefault(column, []).append(entry[at + 1 :].strip())
                return
        self._shared.append(entry)

    def of(self, column: str) -> list[str]:
        return [*self._shared, *self._own.get(fold(column), ())]

    def keeps_usual(self, column: str, *, is_text: bool) -> bool:
        """Whether NA and its kin still count. Among numbers they could mean nothing else."""
        if self._shared or (self._given is not None and not self._given):
            return False
        return not (is_text and fold(column) in self._own)

    def among(self, column: str, values: pa.Array) -> pa.Array:
        """Which of the values equal one of the column's markers, as -999.0 equals -999."""
        if pa.types.is_dictionary(values.type):
            return self.among(column, values.dictionary).take(values.indices).fill_null(False)
        found = pa.repeat(False, len(values))
        for marker in self.of(column):
            if (value := _as_value(marker, values.type)) is not None:
                with suppress(pa.ArrowNotImplementedError):
                    found = pc.or_(found, pc.equal(values, value).fill_null(False))
        return found

    def blank(self, column: str, values: pa.Array) -> pa.Array:
        """The values, with NULL for each marker."""
        if not self.of(column) or not pc.any(found := self.among(column, values)).as_py():
            return values
        for each in pc.value_counts(values.filter(found)).to_pylist():
            self.count(column, str(each["values"]).removesuffix(".0"), each["counts"])
        return pc.if_else(found, None, values)

    def blank_table(self, table: pa.Table) -> pa.Table:
        for at, field in enumerate(table.schema):
            if self.of(field.name):
                table = table.set_column(
                    at, field, self.blank(field.name, table[at].combine_chunks())
                )
        return table

    def count(self, column: str, marker: str, cells: int) -> None:
        counts = self._taken.setdefault(marker, {})
        counts[column] = counts.get(column, 0) + cells

    def notes(self, *, had_usual: bool = False) -> list[str]:
        """What was taken, and which prefixes look like mistaken names."""
        notes = [
            f"The marker {marker!r} is in no cell, and no column is named {prefix!r}."
            for marker in self._shared
            if (prefix := marker.rpartition(":")[0]) and not prefix[0].isdigit()
            if marker not in self._taken
        ]
        if self._taken:
            listed = "; ".join(
                f"{marker!r} in {some(f'{name} ({cells:,})' for name, cells in counts.items())}"
                for marker, counts in sorted(self._taken.items())
            )
            advice = ""
            if had_usual and self._given is None:
                advice = " The option missing chooses other markers."
            elif self._shared and any(len(counts) > 1 for counts in self._taken.values()):
                advice = " For a marker of one column alone, write COLUMN:MARKER."
            notes.append(f"Taken as missing: {listed}.{advice}")
        return notes


def some(items: Iterable[str]) -> str:
    """A list in a sentence, cut short if it is long."""
    listed = list(items)
    more = len(listed) - _MOST_SHOWN
    return ", ".join(listed[:_MOST_SHOWN]) + (f" and {more} more" if more > 0 else "")


def _as_value(marker: str, kind: pa.DataType) -> pa.Scalar | None:
    """The marker in a column's type, if that can hold it exactly."""
    types = pa.types
    with suppress(pa.ArrowException, ArithmeticError, ValueError):
        if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
            number = Decimal(marker.replace(",", ".") if _has_decimal_comma(marker) else marker)
            if not types.is_integer(kind):
                return pa.scalar(str(number)).cast(kind)
            return pa.scalar(int(number), kind) if number == int(number) else None
        if types.is_timestamp(kind) and kind.tz:
            with suppress(pa.ArrowInvalid):
                naive = pa.scalar(marker).cast(pa.timestamp(kind.unit))
                return pc.assume_timezone(naive, kind.tz)
        return None if types.is_boolean(kind) else pa.scalar(marker).cast(kind)
    return None


def _has_decimal_comma(marker: str) -> bool:
    """9,999 could be either, and so matches only as it is spelled."""
    return len(marker.rpartition(",")[2]) != 3
