"""What running a piece of SQL would change or use up, and the same SQL made safe to bind."""

import re
from collections.abc import Iterator
from itertools import pairwise

from hirmdb.base.connection import DuckConnection
from hirmdb.base.quoting import fold, literal
from hirmdb.engine.language.calls.clauses import clauses, is_query
from hirmdb.engine.language.calls.sources import sources_in
from hirmdb.engine.language.calls.text import Span, Statement
from hirmdb.engine.language.tokens import Sort, Token, tokenize
from hirmdb.engine.variables import Variables

# Table functions that act, or that run SQL which is given to them as text.
_ACTING = re.compile(
    r"query(_table)?|json_execute_serialized_sql|(force_)?checkpoint|(enable|disable|truncate)_.*"
    r"|.*_(external_resource(_type)?|grammar_extension)"
)
# Looking a function up is slow, and these words are the usual ones before a bracket.
_HARMLESS = frozenset({
    "and", "as", "cast", "count", "distinct", "from", "in", "join", "materialized", "not", "on",
    "or", "range", "row", "select", "try_cast", "using", "values", "where",
})  # fmt: skip
_SAMPLING = ("USING SAMPLE", "TABLESAMPLE")
_WRITING = ("INSERT", "UPDATE", "DELETE", "TRUNCATE", "COPY")


class Effects:
    """Follows views and macros down to the functions that DuckDB calls volatile."""

    def __init__(self, connection: DuckConnection, variables: Variables) -> None:
        self._connection = connection
        self._variables = variables
        self._known: dict[str, bool] = {}

    def of(self, sql: str) -> bool:
        """Whether running it could write, draw random numbers or use up a stream."""
        if sql not in self._known:
            self._known[sql] = False  # a macro may call itself
            self._known[sql] = self._found(tokenize(sql))
        return self._known[sql]

    def without(self, sql: str) -> str | None:
        """A query with the same columns whose binding has no effect, if there is one."""
        statement = Statement(sql)
        if any(map(_pivots_by_values, _bracketed(statement))):
            return None if self.of(sql) else sql
        edits = {
            body.start: (body.stop, _returned(body))
            for body in _bracketed(statement)
            if body.start and any(_starts_writing(statement.tokens, i) for i in body.top())
        }
        for source in sources_in(statement):  # a table function's arguments run while it is bound
            name, rest = source.body.leading_name()
            for argument in inner.split() if name and (inner := rest.within("(")) else ():
                value = argument.skip(2 * (argument.key(1) in (":=", "=>", "=")))
                text = value.render({})
                if "(" in text and not is_query(value.within("(") or value) and self.of(text):
                    edits[value.start] = value.stop, f"cast_to_type(NULL, {text})"
        return statement.whole.render(edits) if edits else sql

    def _found(self, tokens: list[Token]) -> bool:
        names = {token.text for token in tokens if token.is_name}
        keys = {f"{a.key} {b.key}" if a.key == "USING" else a.key for a, b in pairwise(tokens)}
        called = {
            fold(token.text)
            for token, after in pairwise(tokens)
            if token.is_name and after.key == "(" and not token.text.startswith("hirmdb_")
        }
        return (
            any(_starts_writing(tokens, index) for index in range(2, len(tokens)))
            or ("REPEATABLE" not in keys and not keys.isdisjoint(_SAMPLING))
            or any(map(_ACTING.fullmatch, called))
            or any(map(self._variables.is_stream, names))
            or any(
                volatile or self.of(definition or "")
                for volatile, definition in self._definitions(set(map(fold, names)), called)
            )
        )

    def _definitions(self, names: set[str], called: set[str]) -> Iterator[tuple[bool, str | None]]:
        queries = {
            "false, sql FROM duckdb_views() WHERE NOT internal AND lower(view_name)": names,
            "stability = 'VOLATILE' AND function_name <> 'error', macro_definition "
            "FROM duckdb_functions() WHERE lower(function_name)": called - _HARMLESS,
        }
        for query, wanted in queries.items():
            if listed := ", ".join(f"lower({literal(name)})" for name in wanted):
                yield from self._connection.execute(f"SELECT {query} IN ({listed})").fetchall()


def _bracketed(statement: Statement) -> list[Span]:
    return [statement.inside(opener) for opener in (-1, *statement.closers)]


def _starts_writing(tokens: list[Token], index: int) -> bool:
    """Whether a common table expression that writes has its first word here."""
    if index < 2 or index + 1 >= len(tokens) or tokens[index].key not in _WRITING:
        return False
    opens = tokens[index - 1].key == ")" or tokens[index - 2].key in ("AS", "MATERIALIZED")
    return opens and (tokens[index + 1].sort is not Sort.SYMBOL or tokens[index].key == "COPY")


def _returned(body: Span) -> str:
    """A query for no rows, with the columns that a writing statement returns."""
    parts = dict(reversed(clauses(body)))
    if "RETURNING" not in parts:
        return "SELECT 0 LIMIT 0"
    first = clauses(body)[0]
    target = parts["FROM"] if first.word == "DELETE" else first.span
    _, rest = target.leading_name()
    stop = rest.start + 2 * (rest.key(0) == "AS") if first.word == "INTO" else target.stop
    return f"SELECT {parts['RETURNING'].render({})} FROM {target.before(stop).render({})} LIMIT 0"


def _pivots_by_values(query: Span) -> bool:
    """Whether DuckDB runs the query to learn its columns."""
    parts = clauses(query) if is_query(query) else ()
    items = [item for word, span in parts if word == "ON" for item in span.split()]
    lists = (item.since((item.find("IN") or item.stop) + 1).within("(") for item in items)
    return bool(items) and parts[0].word == "PIVOT" and any(not v or is_query(v) for v in lists)
