"""The clauses of a query."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from hirmdb.engine.language.calls.text import Span, Statement

_QUERY_STARTS = ("SELECT", "FROM", "WITH", "VALUES", "PIVOT", "UNPIVOT", "UPDATE", "DELETE",
                 "INSERT", "TABLE", "DESCRIBE", "SUMMARIZE", "SHOW", "PIVOT_WIDER",
                 "PIVOT_LONGER")  # fmt: skip
_UNRESERVED = ("INSERT", "UPDATE", "DELETE")
_WRITES = ("INTO", "SET")
SET_OPERATORS = ("UNION", "EXCEPT", "INTERSECT")
_CLAUSES = ("SELECT", "FROM", "WHERE", "HAVING", "QUALIFY", "WINDOW", "LIMIT", "OFFSET", "FETCH",
            "RETURNING", "VALUES", *SET_OPERATORS)  # fmt: skip
_TWO_WORD_CLAUSES = ("GROUP BY", "ORDER BY", "USING SAMPLE", "ON CONFLICT", "WHEN MATCHED",
                     "MERGE INTO")  # fmt: skip
_OPENING_CLAUSES = ("UPDATE", "DELETE", "INTO", "PIVOT", "UNPIVOT")
_SPELLINGS = {"PIVOT_WIDER": "PIVOT", "PIVOT_LONGER": "UNPIVOT"}


class Clause(NamedTuple):
    word: str
    span: Span  # what follows the word


def is_query(span: Span) -> bool:
    if span.key(0) in _UNRESERVED and not (span.key(1) == "FROM" or span.find(*_WRITES)):
        return False  # a column of that name, or a function
    if span.key(0) == "(" and span.find("ORDER", "LIMIT", "OFFSET", "FETCH"):
        return is_query(span.statement.inside(span.start)) or span.find(*SET_OPERATORS) is not None
    return span.key(0) in _QUERY_STARTS or span.find(*SET_OPERATORS) is not None


def queries_around(statement: Statement, index: int) -> Iterator[Span]:
    while index >= 0:
        index = statement.openers[index]
        span = statement.inside(index)
        if index < 0 or (statement.key(index) == "(" and is_query(span)):
            yield span


def clause_at(statement: Statement, index: int) -> Iterator[Clause]:
    """The clause that holds a token in each query around it, from the innermost."""
    for query in queries_around(statement, index):
        yield from (clause for clause in clauses(query) if index in clause.span)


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
        return word if after == "(" and latest in ("", "INTO", *SET_OPERATORS) else None
    if word in _CLAUSES or (word, index) == ("CALL", 0):
        return word
    if f"{word} {after}" in _TWO_WORD_CLAUSES:
        return f"{word} {after}"
    if word == "WITH" and statement.key(index + 2 + (after == "NO")) == "":
        return "WITH DATA" if statement.key(index + 1 + (after == "NO")) == "DATA" else None
    if not latest or latest in SET_OPERATORS:
        return word if word in _OPENING_CLAUSES else None
    follows = {
        "SET": latest == "UPDATE",
        "USING": latest == "MERGE INTO" or (first, latest) == ("DELETE", "FROM"),
        "WHEN": first == "MERGE INTO",
        "ON": latest in ("PIVOT", "UNPIVOT"),
    }
    return word if follows.get(word) else None
