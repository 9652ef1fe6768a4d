"""Workbooks and JSON, whose cells come as Python values and may or may not be text."""

import io
import json
import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error, require, unknown
from hirmdb.files.columns import Column, Written, column_names, read_columns
from hirmdb.files.decoding import decode
from hirmdb.files.durations import clock_text
from hirmdb.files.grid import Grid
from hirmdb.files.locating import find_table
from hirmdb.files.markers import Markers
from hirmdb.files.options import Options, hint
from hirmdb.files.words import as_text

_SPACE = re.compile(r"\s*")
_MOMENTS = {time, date, datetime, timedelta}
_DAY_ZERO = datetime(1899, 12, 31)
_EXACT = 2**53  # floats below this hold every whole number


@dataclass(frozen=True, eq=False)
class Stored:
    """A table, and the cells that it was read from."""

    columns: list[Column]
    cells: list[list[Any]]  # (column, row)

    def filled(self, table: pa.Table) -> dict[str, list[Any]]:
        """The cells again, with those that were missing taken from the table.

        A column that held its numbers, dates or booleans as strings gets strings.
        """
        filled = {}
        for column, cells in zip(self.columns, self.cells, strict=True):
            filled[column.name] = new = list(cells)
            gaps, values = column.fills(table)
            observed = compress(cells, column.values.is_valid().to_pylist())
            if len(values) and all(isinstance(cell, str) for cell in observed):
                values = column.spell(values)
            for row, value in zip(np.flatnonzero(gaps), values.to_pylist(), strict=True):
                new[row] = value
        filled.update(table.drop_columns(list(filled)).to_pydict())
        return filled


def read_workbook(data: bytes, options: Options, notes: list[str]) -> Stored:
    cells = _with_durations(_sheet(data, options.sheet, notes))
    texts = [[_cell_text(cell) for cell in row] for row in cells]
    # An empty row of a sheet is a blank line, not a row of blank fields.
    grid = Grid.of([row if any(row) else [] for row in texts], lambda row: f"row {row + 1}")
    layout = find_table(grid, options, notes)
    names = column_names(layout.names, options, notes)
    stored = [[cells[row][position] for row in layout.rows] for position in layout.positions]
    markers = Markers(options.missing, names)
    written = [
        Written(name, grid.column(position, layout.rows), options, markers, values)
        for name, position, values in zip(names, layout.positions, stored, strict=True)
    ]
    return Stored(read_columns(written, lambda row: grid.place(layout.rows[row]), notes), stored)


def read_json(data: bytes, options: Options, notes: list[str]) -> Stored:
    cells = _json_columns(_json_values(decode(data, options.encoding, notes)[0].decode()))
    names = column_names(list(cells), options, notes)
    columns, written, markers = {}, [], Markers(options.missing, names)
    for name, values in zip(names, cells.values(), strict=True):
        if (nested := _nested(values)) is not None:
            columns[name] = Column(name, nested, as_text)
        else:
            texts = pa.array([_json_text(value) for value in values], pa.large_string())
            written.append(Written(name, texts, options, markers, values))
    typed = read_columns(written, lambda row: f"record {row + 1}", notes, expect_points=True)
    columns |= {column.name: column for column in typed}
    return Stored([columns[name] for name in names], list(cells.values()))


def _sheet(data: bytes, wanted: str | None, notes: list[str]) -> list[list[Any]]:
    """The rows of the wanted sheet, or else of the first that holds a table."""
    calamine = require("python_calamine", "excel", "Reading a workbook")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown("sheet", wanted, book.sheet_names)
        visible = calamine.SheetVisibleEnum.Visible
        names = (
            [wanted] if wanted else [s.name for s in book.sheets_metadata if s.visible == visible]
        )
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        sizes = {name: sheet.height * sheet.width for name, sheet in sheets.items() if sheet.height}
        if not sizes:
            return []
        # A cover or a page of notes has one column, or is tiny beside the data.
        tables = [name for name in sizes if sheets[name].width > 1 and sheets[name].height > 1]
        chosen = next(
            (name for name in tables if sizes[name] >= min(20, max(sizes.values()) / 4)),
            max(sizes, key=lambda name: sizes[name]),
        )
        if others := [name for name in sizes if name != chosen]:
            notes.append(f"Read sheet {chosen!r}. For another, give {hint('sheet', others[0])}.")
        return list(sheets[chosen].to_python(skip_empty_area=False))
    except BaseException as error:
        # A damaged workbook can make the reader panic, which is no Exception and has no import.
        if not isinstance(error, calamine.CalamineError) and "Panic" not in type(error).__name__:
            raise
        raise Error(f"It cannot be read as a workbook ({error}). Save it again.") from None


def _with_durations(rows: list[list[Any]]) -> list[list[Any]]:
    """A clock's format shows 25 hours as 1:00 on the sheet's first day, among plain times."""
    for at, column in enumerate(zip(*rows, strict=True)):
        if time not in (kinds := set(map(type, column))) or len(kinds & _MOMENTS) < 2:
            continue
        dated = [cell for cell in column if isinstance(cell, date)]
        if all(cell.year <= 1900 for cell in dated):
            for row in rows:
                row[at] = _as_duration(row[at])
    return rows


def _as_duration(cell: Any) -> Any:
    if isinstance(cell, time):
        return datetime.combine(_DAY_ZERO, cell) - _DAY_ZERO
    if isinstance(cell, date):
        length = datetime.fromisoformat(cell.isoformat()) - _DAY_ZERO
        return length + timedelta(days=cell.month > 2 and cell.year == 1900)  # its 29 February
    return cell


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < _EXACT:
        return str(int(cell))
    return clock_text(cell) if isinstance(cell, timedelta) else str(cell)


def _json_values(text: str) -> list[Any]:
    """One value, or one after another as in JSON Lines."""
    decoder, values, at = json.JSONDecoder(), [], 0
    try:
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            value, at = decoder.raw_decode(text, space.end())
            values.append(value)
    except json.JSONDecodeError as error:
        line = text[error.pos : error.pos + 20].partition("\n")[0]
        raise Error(
            f"It is not valid JSON at line {error.lineno}, column {error.colno}, near {line!r}: "
            f"{error.msg}. JSON allows no comments and no comma after the last item."
        ) from None
    except (RecursionError, ValueError):
        raise Error("Its JSON nests too deeply or has too long a number.") from None
    return values


def _json_columns(values: list[Any]) -> dict[str, list[Any]]:
    records = values[0] if len(values) == 1 and isinstance(values[0], list) else values
    if len(values) == 1 and isinstance(values[0], dict):
        records = _records(values[0])
    if not any(records):
        raise Error("There is no table in it: it is empty.")
    if not all(isinstance(record, dict) for record in records):
        raise Error('Its JSON is not a table. Give a list of records: [{"a": 1}, {"a": 2}].')
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}


def _records(whole: dict[str, Any]) -> list[Any]:
    """The records in an object: in a wrapper, or laid out as data frames do it."""
    parts = list(whole.values())
    lists = [part for part in parts if isinstance(part, list) and part]
    names, rows = whole.get("columns"), whole.get("data")
    if (
        isinstance(names, list)
        and isinstance(rows, list)
        and all(isinstance(row, list) and len(row) == len(names) for row in rows)
    ):
        return [dict(zip(map(str, names), row, strict=True)) for row in rows]
    if len(wrapped := [part for part in lists if isinstance(part[0], dict)]) == 1:
        return wrapped[0]
    if len(lists) == len(parts) and len(set(map(len, lists))) == 1:
        return [dict(zip(whole, row, strict=True)) for row in zip(*lists, strict=True)]
    if parts and all(isinstance(part, dict) for part in parts):
        labels = dict.fromkeys(label for part in parts for label in part)
        if all(map(str.isdecimal, whole)) and not all(map(str.isdecimal, labels)):
            return parts
        return [{name: part.get(label) for name, part in whole.items()} for label in labels]
    return [whole]


def _nested(values: list[Any]) -> pa.Array | None:
    """A column of lists or objects, if they are of one type."""
    if not any(isinstance(value, list | dict) for value in values):
        return None
    try:
        array = pa.array(values)
    except (pa.ArrowException, OverflowError):
        return None
    return None if "struct<>" in str(array.type) else array  # DuckDB has no empty struct


def _json_text(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
