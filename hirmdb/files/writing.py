"""An Arrow table to the bytes of a file, in the format that the file's name asks for."""

import gzip
import io
import json
import math
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.errors import Error, require
from hirmdb.files.atomic import check_writable, replacing
from hirmdb.files.delimited import concatenated, quoted
from hirmdb.files.reading import Contents, split_name
from hirmdb.files.words import as_text, joined

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_575, 16_384, 32_767
_SHEET_DIGITS = 15


def check_output(path: Path) -> None:
    """Refuse a path that could not be written, before any work is done."""
    suffix = split_name(path)[1]
    if suffix not in _FORMATS:
        raise Error(f"The name {path.name!r} asks for no known format. End it in {_ENDINGS}.")
    if suffix == ".xlsx":
        require("xlsxwriter", "excel", "Writing a workbook")
    check_writable(path)


def write(table: pa.Table, path: Path, source: Contents) -> None:
    """Write `table`, which is the source's table with gaps filled."""
    data = render(table, split_name(path)[1], source)
    with replacing(path) as file:
        file.write(gzip.compress(data, 6, mtime=0) if path.suffix.lower() == ".gz" else data)


def render(table: pa.Table, suffix: str, source: Contents) -> bytes:
    """Delimited text stays as it was written, unless the names ask for another separator."""
    if source.delimited and suffix in _DELIMITED:
        has_tabs = source.delimited.fields.separator == "\t"
        to_tabs = suffix == ".tsv" and not has_tabs and source.suffix != ".tsv"
        to_commas = suffix == ".csv" and has_tabs and source.suffix == ".tsv"
        if not to_tabs and not to_commas:
            return source.delimited.filled(table)
        table = source.delimited.spelled(table)
    return _FORMATS[suffix](table)


def _delimited(separator: str, table: pa.Table) -> bytes:
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        texts = pa.concat_arrays([as_text(pa.array([name])), _texts(column.combine_chunks())])
        columns += [quoted(texts, separator).fill_null(""), separator]
    return concatenated(joined(*columns[:-1], "\n"))


def _texts(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type) or pa.types.is_time(column.type):
        return pc.replace_substring_regex(as_text(column), r"\.0+($|[-+Z])", r"\1")
    if not pa.types.is_duration(column.type) and not isinstance(column.type, pa.BaseExtensionType):
        try:
            return as_text(column)
        except pa.ArrowException:
            pass
    values = column.to_pylist()
    return pa.array([None if v is None else _text(v) for v in values], pa.large_string())


def _text(value: object) -> str:
    if isinstance(value, list | dict):
        return _json(value)
    return value.hex() if isinstance(value, bytes) else str(value)


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=_json_scalar)


def _json_scalar(value: object) -> object:
    if isinstance(value, Decimal) and Decimal(repr(float(value))) == value:
        return float(value)
    return value.isoformat() if isinstance(value, date | time) else _text(value)


def _json_records(table: pa.Table) -> list[str]:
    """JSON has no NaN, so one that was left unfilled is null."""
    return [
        _json({name: None if value != value else value for name, value in record.items()})
        for batch in table.to_batches(10_000)
        for record in batch.to_pylist()
    ]


def _json_list(table: pa.Table) -> bytes:
    return ("[\n" + ",\n".join(_json_records(table)) + "\n]\n").encode()


def _json_lines(table: pa.Table) -> bytes:
    return "".join(record + "\n" for record in _json_records(table)).encode()


def _parquet(table: pa.Table) -> bytes:
    from pyarrow import parquet

    parquet.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()


def _workbook(table: pa.Table) -> bytes:
    if table.num_rows > _SHEET_ROWS or table.num_columns > _SHEET_COLUMNS:
        raise Error(
            f"A sheet holds {_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} columns, and this table "
            f"has {table.num_rows:,} and {table.num_columns:,}. Write .csv or .parquet."
        )
    xlsxwriter, buffer = require("xlsxwriter", "excel", "Writing a workbook"), io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        looks = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd", time: "hh:mm:ss"}
        formats = {kind: book.add_format({"num_format": look}) for kind, look in looks.items()}
        for at, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
            sheet.set_column(at, at, 19 if pa.types.is_temporal(column.type) else 12)
            for row, value in enumerate([name, *column.to_pylist()]):
                if value is not None and value == value:
                    _write_cell(sheet, (row, at), value, formats)
    return buffer.getvalue()


def _write_cell(sheet: Any, cell: tuple[int, int], value: Any, formats: dict[type, Any]) -> None:
    """Whatever a sheet cannot hold exactly is text, and text is never a formula or a link."""
    kind = next((kind for kind in formats if isinstance(value, kind)), None)
    if isinstance(value, bool):
        sheet.write_boolean(*cell, value)
    elif isinstance(value, float) and math.isfinite(value):
        sheet.write_number(*cell, _Exact(value))
    elif isinstance(value, int | Decimal) and len(Decimal(value).as_tuple()[1]) <= _SHEET_DIGITS:
        sheet.write_number(*cell, value)
    elif kind and getattr(value, "year", 1901) > 1900 and not getattr(value, "tzinfo", None):
        sheet.write_datetime(*cell, value, formats[kind])
    elif len(text := _text(value)) > _CELL_LENGTH:
        raise Error(
            f"Row {cell[0]} of column {cell[1] + 1} has {len(text):,} characters, more than a "
            f"sheet's cell holds. Write .csv or .parquet."
        )
    elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        sheet.write_rich_string(*cell, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(*cell, text)


class _Exact(float):
    """XlsxWriter formats 16 digits, and some numbers need 17."""

    def __format__(self, _: str) -> str:
        return repr(self)


_DELIMITED = (".csv", ".tsv", ".txt")
_FORMATS: dict[str, Callable[[pa.Table], bytes]] = {
    ".csv": partial(_delimited, ","),
    ".tsv": partial(_delimited, "\t"),
    ".txt": partial(_delimited, "\t"),
    ".xlsx": _workbook,
    ".parquet": _parquet,
    ".json": _json_list,
    ".jsonl": _json_lines,
    ".ndjson": _json_lines,
}
_ENDINGS = "one of " + ", ".join(_FORMATS)
