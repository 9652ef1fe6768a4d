"""A result on standard output. DuckDB spells the values, so none is changed on the way."""

import json
import re
import shutil
import sys
from collections.abc import Iterator
from itertools import chain, islice

from duckdb import DuckDBPyRelation

_ROWS_ON_A_TERMINAL = 40
_UNLIMITED = 1_000_000
_ROWS_AT_ONCE = 2048
_NEEDS_QUOTES = re.compile(r'[,"\r\n]|^$')


def show(result: DuckDBPyRelation, form: str = "table") -> None:
    """Print as 'table', 'csv' or 'json'. CSV and JSON are never cut short."""
    {"table": _table, "csv": _csv, "json": _json}[form](result)


def _table(result: DuckDBPyRelation) -> None:
    if result.columns == ["explain_key", "explain_value"]:
        print(*(plan for _, plan in result.fetchall()), sep="\n")
    elif sys.stdout.isatty():
        result.show(max_rows=_ROWS_ON_A_TERMINAL, max_width=shutil.get_terminal_size().columns)
    else:
        result.show(max_rows=_UNLIMITED, max_width=_UNLIMITED)


def _csv(result: DuckDBPyRelation) -> None:
    rows = _rows(result, "CAST({} AS VARCHAR)")
    print(",".join(map(_csv_field, result.columns)))
    for row in rows:
        print(",".join(map(_csv_field, row)))


def _csv_field(text: str | None) -> str:
    if text is None:
        return ""
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _json(result: DuckDBPyRelation) -> None:
    names = [json.dumps(name, ensure_ascii=False) for name in result.columns]
    separator = "["
    for row in _rows(result, "CAST(to_json({}) AS VARCHAR)"):
        fields = (f"{name}: {_json_value(text)}" for name, text in zip(names, row, strict=True))
        print(separator + "{" + ", ".join(fields) + "}", end="")
        separator = ",\n "
    print("[]" if separator == "[" else "]")


def _json_value(text: str | None) -> str:
    """JSON has no NaN or infinity."""
    if text is not None and ("NaN" in text or "Infinity" in text):
        return json.dumps(json.loads(text, parse_constant=lambda _: None), ensure_ascii=False)
    return text or "null"


def _rows(result: DuckDBPyRelation, form: str) -> Iterator[tuple[str | None, ...]]:
    """The query starts at once, so that its error comes before any output."""
    texts = result.project(", ".join(form.format(f"#{n + 1}") for n in range(len(result.columns))))
    batches = iter(texts.to_arrow_reader(_ROWS_AT_ONCE))
    started = chain(list(islice(batches, 1)), batches)
    columns = ([column.to_pylist() for column in batch.columns] for batch in started)
    return chain.from_iterable(zip(*batch, strict=True) for batch in columns)
