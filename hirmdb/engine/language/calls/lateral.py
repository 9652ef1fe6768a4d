"""The rows from which a table function takes its arguments."""

from hirmdb.engine.language.calls.clauses import clause_at, clauses, queries_around
from hirmdb.engine.language.calls.scopes import levels_at
from hirmdb.engine.language.calls.sources import JOIN_WORDS
from hirmdb.engine.language.calls.text import Span, Statement


def rows_before(statement: Statement, index: int) -> tuple[Span, list[Span]] | None:
    """The part of FROM to the left of a call, and the conditions that the query's rows meet.

    None if there is no such part, or a subquery around the call keeps only some of its rows.
    """
    queries, levels = queries_around(statement, index), levels_at(statement, index)
    for query, level, here in zip(queries, levels, clause_at(statement, index), strict=False):
        parts = clauses(query)
        if level.sources and here.word == "FROM":
            last = level.sources[-1].span.stop
            if statement.openers[last - 1] != statement.openers[here.span.start]:
                return None  # a join in brackets
            left = here.span.before(here.span.since(last).find(",", "JOIN", *JOIN_WORDS) or last)
            where = [span for word, span in parts if word == "WHERE" and span.start > index]
            return left, _conjuncts(where[0]) if where else []
        if here.word != "FROM" or len(parts) > 1 + (query.key(0) == "SELECT"):
            return None
    return None


def _conjuncts(condition: Span) -> list[Span]:
    """The parts that AND joins, or the whole if OR does."""
    found, rest, cases, between = [], condition, 0, False
    for index in condition.top():
        word = condition.statement.key(index)
        cases += (word == "CASE") - (word == "END")
        if cases:
            continue
        if word == "OR":
            return [condition]
        if word == "AND" and not between:
            found.append(rest.before(index))
            rest = condition.since(index + 1)
        between = word == "BETWEEN" or (between and word != "AND")
    return [*found, rest]
