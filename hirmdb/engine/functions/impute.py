"""IMPUTE(table): the table with its missing cells filled."""

import warnings
from contextlib import suppress
from dataclasses import replace

import duckdb

from hirmdb.base import limits
from hirmdb.base.errors import DataWarning, Error
from hirmdb.base.quoting import fold, identifier, literal
from hirmdb.catalog import Catalog
from hirmdb.catalog.coding import Family, family
from hirmdb.engine.answers.completion import DRAW, IDENTITY, ROWS, Completion
from hirmdb.engine.binding import rows
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Column, Row
from hirmdb.engine.binding.table_arguments import table_argument

_OPTIONS = ("confidence", "draws", "seed", "plausible", "remarks")
_REMARKS = (
    "it is mostly blank and holds sentences, like remarks. To fill it, give it the type CATEGORY, "
    "or add remarks := true"
)
_MOST_DOUBTS = 12


def table(request: Request) -> str:
    [span] = request.expect("IMPUTE(table)", 1, *_OPTIONS)
    name, tables = table_argument(request, span)
    query = f"SELECT * FROM {name}"
    row = replace(Row.of(ROWS, request.scope.describe(query), tables), name=str(span))
    model, source = request.choose(lambda catalog: rows.source_of(catalog, row))
    row, query = _with_types_of_model(request, model.catalog, source, row, query)
    completion = Completion.of(request, model, rows.read(request, model, source, row), row)
    completion = replace(completion, confidence=request.flag("confidence"))
    _check_names(request, completion, row)
    _warn_of_unfilled(request, completion, source, row, query)
    _warn_of_narrow_enums(request, completion, query)
    _warn_of_meanings(request, completion, query)
    if "draws" not in request.named:
        return completion.sql(request, row, query)
    draws = request.whole(request.named["draws"], least=1)
    size = draws * _count(request, query, ["*"]).get("*", 1) * len(row.columns)
    limits.check(limits.SIMULATED_CELLS, size, str(request.call.span))
    repeated = f"SELECT *, unnest(range(1, {draws + 1})) AS {DRAW} FROM ({_identified(row, query)})"
    extra = [f"CAST({DRAW} AS INTEGER) AS draw"]
    return completion.at_random(request, several=True).sql(request, row, repeated, extra)


def _identified(row: Row, query: str) -> str:
    """Rows are told apart by content, so that their order does not change what is drawn."""
    cells = (c.sql + " COLLATE C" * (c.sql_type == "VARCHAR") for c in row.columns.values())
    content = f"hash({', '.join(cells)})"
    copy = "row_number() OVER (PARTITION BY hirmdb_content ORDER BY hirmdb_place ASC)"
    return (
        f"SELECT *, hash(hirmdb_content, {copy}) AS {IDENTITY} FROM ("
        f"SELECT *, {content} AS hirmdb_content, row_number() OVER () AS hirmdb_place "
        f"FROM ({query}) AS {ROWS}) ORDER BY hirmdb_place ASC"
    )


def _check_names(request: Request, completion: Completion, row: Row) -> None:
    added = [
        f"{column.name}_confidence" for column, _ in completion.targets
    ] * completion.confidence
    for name in added + ["draw"] * ("draws" in request.named):
        if row.get(name):
            raise Error(
                f"{request.call.span} adds a column {name}, and {row.name} has one already. "
                f"Rename that in a subquery: IMPUTE((SELECT * RENAME ({name} AS ...) FROM ...))."
            )


def _count(request: Request, query: str, expressions: list[str]) -> dict[str, int]:
    """How many values each expression has. Nothing is known of a query that sees outer rows."""
    counts = ", ".join(f"count({expression})" for expression in expressions)
    with suppress(duckdb.BinderException):
        if expressions:
            [found] = request.scope.bind(f"SELECT {counts} FROM ({query}) AS {ROWS}").fetchall()
            return dict(zip(expressions, found, strict=True))
    return {}


def _with_types_of_model(
    request: Request, catalog: Catalog, source: int, row: Row, query: str
) -> tuple[Row, str]:
    """A column of nothing but NULL has no type of its own, though DuckDB calls it an integer."""
    doubtful = {
        column: info.sql_type
        for info in (catalog.relations[relation] for relation in catalog.relations_of(source))
        if (column := row.get(info.column)) and _cannot_hold(column, info.sql_type)
    }
    counts = _count(request, query, [column.sql for column in doubtful])
    empty = {column.name: kind for column, kind in doubtful.items() if counts.get(column.sql) == 0}
    if not empty:
        return row, query
    casts = ", ".join(f"CAST(NULL AS {kind}) AS {identifier(name)}" for name, kind in empty.items())
    columns = {
        key: column._replace(sql_type=empty.get(column.name, column.sql_type))
        for key, column in row.columns.items()
    }
    return replace(row, columns=columns), f"SELECT * REPLACE ({casts}) FROM ({query})"


def _cannot_hold(column: Column, sql_type: str) -> bool:
    own, wanted = family(column.sql_type), family(sql_type)
    if "NULL" in column.sql_type[:5]:
        return True
    holds = (wanted, Family.FRACTION) if wanted is Family.INTEGER else (wanted,)
    return own not in holds and column.sql_type != "VARCHAR"


def _warn_of_unfilled(
    request: Request, completion: Completion, source: int, row: Row, query: str
) -> None:
    catalog = completion.reader.model.catalog
    targets = completion.targets
    filled = {column for column, output in targets if {*output.relations} - completion.remarks}
    others = [column for column in row.columns.values() if column not in filled]
    counts = _count(request, query, ["*", *(column.sql for column in others)] if others else [])
    reasons = {fold(name): "it is a key" for name in catalog.sources[source].key}
    reasons |= {fold(c.column): c.reason for c in catalog.ignored if c.source == source}
    reasons |= {fold(column.name): _REMARKS for column, _ in targets}
    explained = {fold(name) for name, _ in catalog.sources[source].declaration.not_applicable}
    for column in (column for column in others if fold(column.name) not in explained):
        if gaps := counts.get("*", 0) - counts.get(column.sql, 0):
            reason = reasons.get(fold(column.name), "it is no relation of the model")
            cells = "1 missing cell" if gaps == 1 else f"{gaps:,} missing cells"
            message = f"IMPUTE left {cells} of {column.name} unfilled: {reason}."
            warnings.warn(message, DataWarning, stacklevel=2)


def _warn_of_narrow_enums(request: Request, completion: Completion, query: str) -> None:
    """A data frame's categorical column knows only the levels that occur in it."""
    for column, output in completion.targets:
        if not column.sql_type.startswith("ENUM") or column.sql_type == output.sql_type:
            continue
        infos = (output.model.catalog.relations[relation] for relation in output.relations)
        levels = [level for info in infos if info.levels for level in info.levels.values.tolist()]
        lacking = [level for level in levels if literal(str(level)) not in column.sql_type]
        if lacking and len(set(_count(request, query, ["*", column.sql]).values())) > 1:
            message = (
                f"The type of {column.name} lacks the level {lacking[0]!r}, so IMPUTE leaves a gap "
                "wherever it would fill in such a level. Cast the column to VARCHAR first."
            )
            warnings.warn(message, DataWarning, stacklevel=2)


def _warn_of_meanings(request: Request, completion: Completion, query: str) -> None:
    """Of codes among the values, and of blanks that may be no gaps, if these rows have any."""
    columns = {r: column for column, output in completion.targets for r in output.relations}
    doubts = [
        (columns[column.number], of_blanks, message)
        for chapter in completion.reader.model.rules.chapters(columns)
        for column, of_blanks, message in chapter.doubts
        if column.number in columns and column.number not in completion.remarks
    ]
    blank = list(dict.fromkeys(column.sql for column, of_blanks, _ in doubts if of_blanks))
    counts = _count(request, query, ["*", *blank] if blank else [])
    whole = {sql for sql in blank if counts and counts[sql] == counts["*"]}
    said = [
        (c.name, message) for c, of_blanks, message in doubts if not of_blanks or c.sql not in whole
    ]
    for _, message in said[:_MOST_DOUBTS]:
        warnings.warn(message, DataWarning, stacklevel=2)
    if names := ", ".join(dict.fromkeys(name for name, _ in said[_MOST_DOUBTS:])):
        message = f"These columns too have blanks or codes that may mean something: {names}."
        warnings.warn(message, DataWarning, stacklevel=2)
