"""Which tables and common table expressions a place in a statement can see.

Only the outline of a query is read here. What its sources hold is for DuckDB to say.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from hirmdb.base.quoting import fold
from hirmdb.engine.language.calls.text import Span, Statement
from hirmdb.engine.language.tokens import Sort

_QUERY_STARTS = ("SELECT", "FROM", "WITH", "VALUES", "PIVOT", "UNPIVOT", "UPDATE", "DELETE",
                 "INSERT", "TABLE", "DESCRIBE", "SUMMARIZE", "SHOW", "PIVOT_WIDER",
                 "PIVOT_LONGER")  # fmt: skip
_UNRESERVED = ("INSERT", "UPDATE", "DELETE")
_WRITES = ("INTO", "SET")
_SET_OPERATORS = ("UNION", "EXCEPT", "INTERSECT")
_CLAUSES = ("SELECT", "FROM", "WHERE", "HAVING", "QUALIFY", "WINDOW", "LIMIT", "OFFSET", "FETCH",
            "RETURNING", "VALUES", *_SET_OPERATORS)  # fmt: skip
_TWO_WORD_CLAUSES = ("GROUP BY", "ORDER BY", "USING SAMPLE", "ON CONFLICT", "WHEN MATCHED",
                     "MERGE INTO")  # fmt: skip
_OPENING_CLAUSES = ("UPDATE", "DELETE", "INTO", "PIVOT", "UNPIVOT")
_SOURCE_CLAUSES = ("FROM", "UPDATE", "USING", "MERGE INTO", "PIVOT", "UNPIVOT", "CALL")
_JOIN_WORDS = ("NATURAL", "LEFT", "RIGHT", "FULL", "INNER", "OUTER", "CROSS", "SEMI", "ANTI",
               "ASOF", "POSITIONAL")  # fmt: skip
_SPELLINGS = {"PIVOT_WIDER": "PIVOT", "PIVOT_LONGER": "UNPIVOT"}
_AFTER_SOURCES = ("TABLESAMPLE", "USING", "WITH", "AT", "PIVOT", "UNPIVOT", "BY")


class Clause(NamedTuple):
    word: str
    span: Span  # what follows the word


@dataclass(frozen=True)
class Source:
    """One item of a FROM clause."""

    span: Span  # with its alias
    body: Span  # a name, a call or a subquery
    alias: str | None
    hidden: bool = False  # the right side of a semi or anti join
    pivoted: bool = False  # PIVOT takes no qualified columns

    @property
    def qualifier(self) -> str | None:
        """The name by which the query can refer to its columns, where that is certain."""
        if self.pivoted:
            return None
        plain = self.span == self.body and self.body.name and "." not in self.body.name[-1]
        return self.alias or (self.body.name[-1] if plain else None)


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


def sources_in(statement: Statement) -> Iterator[Source]:
    """Those of all the statement's queries."""
    for opener in (-1, *statement.closers):
        if (span := statement.inside(opener)) and (opener < 0 or is_query(span)):
            yield from _sources_of(clauses(span))


def starts_source(statement: Statement, index: int) -> bool:
    return source_at(statement, index) is not None


def source_at(statement: Statement, index: int) -> Source | None:
    """The item of a FROM clause whose body starts at this token."""
    query = next(queries_around(statement, index))
    return next((s for s in _sources_of(clauses(query)) if s.body.start == index), None)


def clause_at(statement: Statement, index: int) -> Iterator[Clause]:
    """The clause that holds a token in each query around it, from the innermost."""
    for query in queries_around(statement, index):
        yield from (clause for clause in clauses(query) if index in clause.span)


def is_query(span: Span) -> bool:
    if span.key(0) in _UNRESERVED and not (span.key(1) == "FROM" or span.find(*_WRITES)):
        return False  # a column of that name, or a function
    return span.key(0) in _QUERY_STARTS or span.find(*_SET_OPERATORS) is not None


def tables_behind(body: Span) -> frozenset[tuple[str, ...]]:
    """The named tables that a source reads, through subqueries and common table expressions."""
    tables, seen, waiting = set(), set(), [body]
    while waiting:
        if (span := waiting.pop()) in seen:
            continue
        seen.add(span)
        if query := span.within("("):
            waiting += [source.body for source in _sources_of(clauses(query))]
        elif definition := _definition_named(span):
            waiting.append(Span(span.statement, definition.body.start - 1, definition.span.stop))
        elif span.name:
            tables.add(span.name)
    return frozenset(tables)


@lru_cache(maxsize=32)
def clauses(query: Span) -> tuple[Clause, ...]:
    """The clauses of all the arms of a query, in order."""
    marks: list[tuple[str, int]] = []
    for index in query.top():
        if word := _clause_word(
            query.statement, index, [word for word, _ in marks[:1] + marks[-1:]]
        ):
            marks.append((word, index))
    stops = [index for _, index in marks[1:]] + [query.stop]
    return tuple(
        Clause(word, Span(query.statement, index + len(word.split()), stop))
        for (word, index), stop in zip(marks, stops, strict=False)
    )


def _clause_word(statement: Statement, index: int, ends: list[str]) -> str | None:
    """The clause that starts at this token, given the first and the latest one so far."""
    earlier, before, word, after = (statement.key(index + step) for step in (-2, -1, 0, 1))
    first, latest = ends or ("", "")
    word = _SPELLINGS.get(word, word)
    if before == "." or (before == "AS" and latest):
        return None
    if word == "FROM" and before == "DISTINCT" and earlier in ("IS", "NOT"):
        return None
    if word == "VALUES":
        return word if after == "(" and latest in ("", "INTO", *_SET_OPERATORS) else None
    if word in _CLAUSES or (word, index) == ("CALL", 0):
        return word
    if f"{word} {after}" in _TWO_WORD_CLAUSES:
        return f"{word} {after}"
    if not latest or latest in _SET_OPERATORS:
        return word if word in _OPENING_CLAUSES else None
    follows = {
        "SET": latest == "UPDATE",
        "USING": latest == "MERGE INTO" or (first, latest) == ("DELETE", "FROM"),
        "WHEN": first == "MERGE INTO",
        "ON": latest in ("PIVOT", "UNPIVOT"),
    }
    return word if follows.get(word) else None


def queries_around(statement: Statement, index: int) -> Iterator[Span]:
    while index >= 0:
        index = statement.openers[index]
        span = statement.inside(index)
        if index < 0 or (statement.key(index) == "(" and is_query(span)):
            yield span


def _visible(query: Span, index: int) -> list[Source]:
    """The sources of the arm that holds a token. Inside FROM, only those before it."""
    arm: list[Clause] = []
    for clause in clauses(query):
        if clause.word in _SET_OPERATORS and index < clause.span.start:
            break
        arm = [] if clause.word in _SET_OPERATORS else [*arm, clause]
    here = next((clause.word for clause in arm if index in clause.span), None)
    first = clauses(query)[0] if here else None
    if first and first.word == "INTO" and here in ("RETURNING", "ON CONFLICT"):
        return list(_sources(first.span.before(first.span.find("(", "BY") or first.span.stop)))
    sources = _sources_of(tuple(arm)) if here else []
    if first and first.word == "PIVOT":
        sources = [replace(source, pivoted=True) for source in sources]
    if here in _SOURCE_CLAUSES:
        around = (source for source in sources if source.body.stop <= index < source.span.stop)
        pivoted = [replace(source, span=_unpivoted(source), pivoted=True) for source in around]
        return [source for source in sources if source.span.stop <= index] + pivoted
    return [source for source in sources if not source.hidden]


def _unpivoted(source: Source) -> Span:
    return source.span.before(source.span.find("PIVOT", "UNPIVOT") or source.body.stop)


@lru_cache(maxsize=32)
def _sources_of(arm: tuple[Clause, ...]) -> list[Source]:
    return [s for word, span in arm if word in _SOURCE_CLAUSES for s in _sources(span)]


def _sources(clause: Span) -> Iterator[Source]:
    statement = clause.statement
    waiting = _joined(clause)[::-1]
    while waiting:
        item, hidden = waiting.pop()
        inner = item.within("(")
        if inner and not is_query(inner):
            waiting += [(each, hidden or its) for each, its in _joined(inner)[::-1]]
        elif item:
            alias = statement.tokens[item.start].text if item.key(1) == ":" else None
            rest = item.skip(2 * bool(alias))
            rest = rest.skip(rest.key(0) == "LATERAL")
            name, after = rest.leading_name()
            after = after if name or after.key(0) == "(" else after.skip(1)
            if after.key(0) == "(":
                after = after.since(statement.closers[after.start] + 1)
            yield Source(item, rest.before(after.start), alias or _alias(after), hidden)


def _joined(clause: Span) -> list[tuple[Span, bool]]:
    """The items between commas and joins, without the conditions, and whether each is hidden."""
    statement, key = clause.statement, clause.statement.key
    items: list[tuple[Span, bool]] = []
    rest, kind, since_comma = clause, "", 0
    marks = [i for i in clause.top() if key(i) in (",", "JOIN") and key(i - 1) != "."]
    for index in [*marks, clause.stop]:
        item = rest.before(index)
        while key(index) == "JOIN" and item.key(-1) in _JOIN_WORDS:
            item = item.before(item.stop - 1)
        items.append((item.before(_condition(item)), kind in ("SEMI", "ANTI", "MARK")))
        rest, kind = clause.since(index + 1), key(index - 1) if key(index) == "JOIN" else ""
        if (rest.key(0), rest.key(1)) == ("BY", "("):  # JOIN BY (TYPE kind)
            kind = rest.key(3).removesuffix("_JOIN")
            rest = rest.since(statement.closers[rest.start + 1] + 1)
        if kind in ("RIGHT_SEMI", "RIGHT_ANTI"):
            items[since_comma:] = [(left, True) for left, _ in items[since_comma:]]
        since_comma = len(items) if key(index) == "," else since_comma
    return items


def _condition(item: Span) -> int:
    """Where ON, USING or NEAREST ... BY starts."""
    key = item.statement.key
    for index in item.top():
        if key(index) in ("ON", "USING"):
            return index
        if key(index) == "BY" and key(index + 1) in ("DISTANCE", "SIMILARITY"):
            nearest = index - 1 - (key(index - 1) != "NEAREST")
            return nearest - (key(nearest - 1) in ("APPROX", "EXACT") and nearest > item.start + 1)
    return item.stop


def _alias(after: Span) -> str | None:
    """The alias among the words that follow a source's body."""
    if (mark := after.find("AS")) is not None:
        after = after.since(mark + 1)
    elif after.key(0) == "WITH":  # WITH ORDINALITY
        after = after.skip(2)
    elif after.key(0) in _AFTER_SOURCES:
        return None
    first = after.before(after.start + 1)
    return first.name[0] if first.name else first.only(Sort.STRING)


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
