"""A result on standard output. DuckDB spells the values, so none is changed on the way."""

import json
import re
import shutil
import sys
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyRelation

from hirmdb.files.formulas import Formulas
from hirmdb.files.words import as_text

_ROWS_ON_A_TERMINAL = 40
_UNLIMITED = 1_000_000
_ROWS_AT_ONCE = 2048
_NEEDS_QUOTES = re.compile(r'[,"\r\n]|^$')


class Form(NamedTuple):
    name: str  # table, csv or json
    escape_formulas: bool = False


def show(result: DuckDBPyRelation, form: Form | None = None) -> None:
    """Print as a table, or in another form. CSV and JSON are never cut short."""
    if form is None or form.name == "table":
        _table(result)
    elif form.name == "csv":
        _csv(result, Formulas(escape=form.escape_formulas))
    else:
        _json(result)


def _table(result: DuckDBPyRelation) -> None:
    if result.columns == ["explain_key", "explain_value"]:
        print(*(plan for _, plan in result.fetchall()), sep="\n")
    elif sys.stdout.isatty():
        result.show(max_rows=_ROWS_ON_A_TERMINAL, max_width=shutil.get_terminal_size().columns)
    else:
        result.show(max_rows=_UNLIMITED, max_width=_UNLIMITED)


def _csv(result: DuckDBPyRelation, formulas: Formulas) -> None:
    is_text = [str(kind) != "INTERVAL" for kind in result.types]  # -1 month is no formula
    batches = _batches(result, "CAST({} AS VARCHAR)")
    print(",".join(map(_csv_field, formulas.treated(pa.array(result.columns)).to_pylist())))
    for batch in batches:
        pairs = zip(batch, is_text, strict=True)
        for row in _rows([formulas.treated(column) if text else column for column, text in pairs]):
            print(",".join(map(_csv_field, row)))
    formulas.warn()


def _csv_field(text: str | None) -> str:
    if text is None:
        return ""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _json(result: DuckDBPyRelation) -> None:
    names = [json.dumps(name, ensure_ascii=False) for name in result.columns]
    separator = "["
    for row in chain.from_iterable(map(_rows, _batches(result, "CAST(to_json({}) AS VARCHAR)"))):
        fields = (f"{name}: {_json_value(text)}" for name, text in zip(names, row, strict=True))
        print(separator + "{" + ", ".join(fields) + "}", end="")
        separator = ",\n "
    print("[]" if separator == "[" else "]")


def _json_value(text: str | None) -> str:
    """JSON has no NaN or infinity."""
    if text is not None and ("NaN" in text or "Infinity" in text):
        return json.dumps(json.loads(text, parse_constant=lambda _: None), ensure_ascii=False)
    return text or "null"


def _batches(result: DuckDBPyRelation, form: str) -> Iterator[list[pa.Array]]:
    """The query starts at once, so that its error comes before any output."""
    texts = result.project(", ".join(form.format(f"#{n + 1}") for n in range(len(result.columns))))
    batches = iter(texts.to_arrow_reader(_ROWS_AT_ONCE))
    started = chain(list(islice(batches, 1)), batches)
    return (list(map(as_text, batch.columns)) for batch in started)


def _rows(columns: list[pa.Array]) -> Iterator[tuple[str | None, ...]]:
    return zip(*(column.to_pylist() for column in columns), strict=True)
