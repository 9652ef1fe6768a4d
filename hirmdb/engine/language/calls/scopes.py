"""Which tables and common table expressions a place in a statement can see.

Only the outline of a query is read here. What its sources hold is for DuckDB to say.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from hirmdb.base.quoting import fold
from hirmdb.engine.language.calls.clauses import SET_OPERATORS, Clause, clauses, queries_around
from hirmdb.engine.language.calls.sources import SOURCE_CLAUSES, Source, listed, sources_of
from hirmdb.engine.language.calls.text import Span, Statement


class Definition(NamedTuple):
    """A common table expression."""

    name: str
    span: Span
    body: Span


class Level(NamedTuple):
    """What one query adds to the scope of a place in it."""

    definitions: list[Definition]
    sources: list[Source]


def levels_at(statement: Statement, index: int) -> list[Level]:
    """The queries around a token, from the innermost."""
    return [
        Level([d for d in _definitions(query) if d.span.start < index], _visible(query, index))
        for query in queries_around(statement, index)
    ]


def starts_source(statement: Statement, index: int) -> bool:
    return source_at(statement, index) is not None


def source_at(statement: Statement, index: int) -> Source | None:
    """The item of a FROM clause whose body starts at this token."""
    query = next(queries_around(statement, index))
    return next((s for s in sources_of(clauses(query)) if s.body.start == index), None)


def tables_behind(body: Span) -> frozenset[tuple[str, ...]]:
    """The named tables that a source reads, through subqueries and common table expressions."""
    tables, seen, waiting = set(), set(), [body]
    while waiting:
        if (span := waiting.pop()) in seen:
            continue
        seen.add(span)
        if query := span.within("("):
            waiting += [source.body for source in sources_of(clauses(query))]
        elif definition := _definition_named(span):
            waiting.append(Span(span.statement, definition.body.start - 1, definition.span.stop))
        elif span.name:
            tables.add(span.name)
    return frozenset(tables)


def _visible(query: Span, index: int) -> list[Source]:
    """The sources of the arm that holds a token. Inside FROM, only those before it."""
    arm: list[Clause] = []
    for clause in clauses(query):
        if clause.word in SET_OPERATORS and index < clause.span.start:
            break
        arm = [] if clause.word in SET_OPERATORS else [*arm, clause]
    here = next((clause.word for clause in arm if index in clause.span), None)
    first = clauses(query)[0] if here else None
    if first and first.word == "INTO" and here in ("RETURNING", "ON CONFLICT"):
        target = list(listed(first.span.before(first.span.find("(", "BY") or first.span.stop)))
        proposed = [Source(s.body, s.body, "excluded", by_name=True) for s in target]
        return target + proposed * (here == "ON CONFLICT")
    sources = sources_of(tuple(arm)) if here else []
    if first and first.word == "PIVOT":
        sources = [replace(source, pivoted=True) for source in sources]
    if here in SOURCE_CLAUSES:
        around = (source for source in sources if source.body.stop <= index < source.span.stop)
        pivoted = [replace(source, span=_unpivoted(source), pivoted=True) for source in around]
        return [source for source in sources if source.span.stop <= index] + pivoted
    return [source for source in sources if not source.hidden]


def _unpivoted(source: Source) -> Span:
    return source.span.before(source.span.find("PIVOT", "UNPIVOT") or source.body.stop)


@lru_cache(maxsize=32)
def _definitions(query: Span) -> list[Definition]:
    statement = query.statement
    found: list[Definition] = []
    start = None
    for index in query.top():
        before, key = statement.key(index - 1), statement.key(index)
        if key == "WITH" or (key == "RECURSIVE" and before == "WITH") or (key == "," and start):
            start = index + 1
        elif key in ("SELECT", "FROM") and found:
            start = None
        elif start and key == "(" and before in ("AS", "MATERIALIZED") and start < index - 1:
            span = Span(statement, start, statement.closers[index] + 1)
            found.append(Definition(span.tokens[0].text, span, statement.inside(index)))
    return found


def _definition_named(table: Span) -> Definition | None:
    if len(table.name) != 1:
        return None
    for query in queries_around(table.statement, table.start):
        for definition in _definitions(query):
            if definition.span.stop <= table.start and fold(definition.name) == fold(table.name[0]):
                return definition
    return None
