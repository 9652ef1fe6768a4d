"""Finds the result columns that would otherwise be named after rewritten SQL."""

from collections.abc import Iterable

import sqlglot
from sqlglot import exp
from sqlglot.errors import SqlglotError

from hirmdb.engine.language.calls import Call
from hirmdb.engine.language.calls.clauses import clause_at
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.language.tokens import Sort


def unnamed_items(calls: Iterable[Call]) -> list[Span]:
    """The items of select lists that hold one of the calls and have no alias."""
    holders: dict[Span, list[Call]] = {}
    lists: dict[Span, list[Span]] = {}
    for call in calls:
        for word, span in clause_at(call.span.statement, call.span.start):
            if word in ("SELECT", "RETURNING"):
                items = lists.get(span) or lists.setdefault(span, _items(span))
                for item in items:
                    if call.span.start in item:
                        holders.setdefault(item, []).append(call)
    return [item for item, inner in holders.items() if _lacks_alias(item, inner)]


def _items(clause: Span) -> list[Span]:
    if (clause.key(0), clause.key(1), clause.key(2)) == ("DISTINCT", "ON", "("):
        return clause.since(clause.statement.closers[clause.start + 2] + 1).split()
    return clause.skip(clause.key(0) in ("DISTINCT", "ALL")).split()


def _lacks_alias(item: Span, calls: list[Call]) -> bool:
    star = item.leading_name()[1]
    expands = item.key(0) == "*" or (star.key(0), star.key(1)) == (".", "*")
    if expands or item.key(1) == ":" or any(token.key == "COLUMNS" for token in item.tokens):
        return False
    if item.tokens[-1].sort in (Sort.SYMBOL, Sort.NUMBER, Sort.PARAMETER):
        return True
    if item.key(-2) == "AS":
        return False
    # Only a parser can tell `... END` or `... OVER w` from an alias. It would misread our calls.
    edits = {call.span.start: (call.span.stop, "f()") for call in calls}
    try:
        tree = sqlglot.parse_one(f"SELECT {item.render(edits)}", dialect="duckdb")
    except (SqlglotError, RecursionError):
        return False
    return not isinstance(tree.expressions[0], exp.Alias)
