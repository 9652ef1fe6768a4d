"""An Arrow table to the bytes of a file, in the format that the file's name asks for."""

import gzip
import io
import math
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa

from hirmdb.base.errors import Error, require
from hirmdb.files.atomic import check_writable, replacing
from hirmdb.files.columns import column_names
from hirmdb.files.delimited import Delimited, concatenated, quoted
from hirmdb.files.formulas import Formulas
from hirmdb.files.labelled import Labelled
from hirmdb.files.labelled_writing import LABELLED_SUFFIXES, labelled_bytes, writer
from hirmdb.files.options import Options
from hirmdb.files.reading import JSON_SUFFIXES, Contents, split_name
from hirmdb.files.stored import Stored
from hirmdb.files.texts import json_of, text_of, texts_of
from hirmdb.files.words import as_text, joined

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_575, 16_384, 32_767
_SHEET_DIGITS = 15
_COLUMN_WIDTH = 18  # a narrower column shows a timestamp as ####
_LOOKS = {
    datetime: "yyyy-mm-dd hh:mm:ss",
    date: "yyyy-mm-dd",
    time: "hh:mm:ss",
    timedelta: "[h]:mm:ss",
}
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_SUFFIXES = (*_SEPARATORS, ".xlsx", ".parquet", *JSON_SUFFIXES, *LABELLED_SUFFIXES)


def check_output(path: Path) -> None:
    """Refuse a path that could not be written, before any work is done."""
    suffix = split_name(path)[1]
    if suffix not in _SUFFIXES:
        endings = ", ".join(_SUFFIXES)
        raise Error(f"The name {path.name!r} asks for no known format. End it in one of {endings}.")
    if suffix == ".xlsx":
        require("xlsxwriter", "excel", "Writing a workbook")
    if suffix in LABELLED_SUFFIXES:
        writer(suffix)
    check_writable(path)


def write(table: pa.Table, path: Path, source: Contents, *, escape: bool = False) -> None:
    """Write `table`, which is the source's table with gaps filled."""
    data = render(table, split_name(path)[1], source, escape=escape)
    with replacing(path) as file:
        file.write(gzip.compress(data, 6, mtime=0) if path.suffix.lower() == ".gz" else data)


def render(table: pa.Table, suffix: str, source: Contents, *, escape: bool = False) -> bytes:
    """Within one format, the observed cells stay as the source had them.

    `table` may hold the source's rows several times over, and further columns.
    `escape` keeps text in CSV from being a formula.
    """
    original = source.original
    if suffix == ".parquet":
        return _parquet(table)
    if suffix in LABELLED_SUFFIXES:
        labelled = original if isinstance(original, Labelled) else None
        return labelled_bytes(table, suffix, labelled, source.suffix)
    if suffix in _SEPARATORS:
        formulas = Formulas(escape=escape)
        data = _separated(table, suffix, source, formulas)
        formulas.warn()
        return data
    if suffix == ".xlsx":
        _check_fits_sheet(table)
    if isinstance(original, Stored) and (suffix == ".xlsx") == (source.suffix == ".xlsx"):
        parts = [original.filled(part) for part in _parts(table, source)]
        cells = {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
    else:
        cells = table.rename_columns(column_names(table.column_names, Options(), [])).to_pydict()
    if suffix == ".xlsx":
        return _workbook(cells)
    records = _json_records(cells)
    return (
        "[\n" + ",\n".join(records) + "\n]\n" if suffix == ".json" else "\n".join([*records, ""])
    ).encode()


def _separated(table: pa.Table, suffix: str, source: Contents, formulas: Formulas) -> bytes:
    if isinstance(original := source.original, Delimited):
        has_tabs = original.fields.separator == "\t"
        to_tabs = suffix == ".tsv" and not has_tabs and source.suffix != ".tsv"
        to_commas = suffix == ".csv" and has_tabs and source.suffix == ".tsv"
        stays = not to_tabs and not to_commas
        if stays and table.shape == source.table.shape:
            return original.filled(table, formulas)
        table = pa.concat_tables(map(original.spelled, _parts(table, source)))
        if stays:
            return original.encoding.encode(_delimited(original.fields.separator, table, formulas))
    return _delimited(_SEPARATORS[suffix], table, formulas)


def _parts(table: pa.Table, source: Contents) -> list[pa.Table]:
    """Each completion of the source's rows."""
    rows = source.table.num_rows
    return [table.slice(start, rows) for start in range(0, len(table), rows or 1)] or [table]


def _delimited(separator: str, table: pa.Table, formulas: Formulas) -> bytes:
    columns = []
    for name, column in zip(table.column_names, table.columns, strict=True):
        texts = pa.concat_arrays([as_text(pa.array([name])), texts_of(column.combine_chunks())])
        columns += [quoted(formulas.treated(texts), separator).fill_null(""), separator]
    return concatenated(joined(*columns[:-1], "\n"))


def _json_records(cells: dict[str, list[Any]]) -> list[str]:
    """JSON has no NaN, so one that was left unfilled is null."""
    return [
        json_of(
            {name: None if cell != cell else cell for name, cell in zip(cells, row, strict=True)}
        )
        for row in zip(*cells.values(), strict=True)
    ]


def _parquet(table: pa.Table) -> bytes:
    from pyarrow import parquet

    parquet.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()


def _check_fits_sheet(table: pa.Table) -> None:
    if table.num_rows > _SHEET_ROWS or table.num_columns > _SHEET_COLUMNS:
        raise Error(
            f"A sheet holds {_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} columns, and this table "
            f"has {table.num_rows:,} and {table.num_columns:,}. Write .csv or .parquet."
        )


def _workbook(cells: dict[str, list[Any]]) -> bytes:
    xlsxwriter, buffer = require("xlsxwriter", "excel", "Writing a workbook"), io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        formats = {kind: book.add_format({"num_format": look}) for kind, look in _LOOKS.items()}
        sheet.set_column(0, len(cells) - 1, _COLUMN_WIDTH)
        for at, (name, column) in enumerate(cells.items()):
            for row, value in enumerate([name, *column]):
                if value not in (None, "") and value == value:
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
    elif isinstance(value, timedelta):
        sheet.write_number(*cell, _Exact(value / timedelta(days=1)), formats[timedelta])
    elif kind and getattr(value, "year", 1901) > 1900 and not getattr(value, "tzinfo", None):
        sheet.write_datetime(*cell, value, formats[kind])
    elif len(text := text_of(value)) > _CELL_LENGTH:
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
