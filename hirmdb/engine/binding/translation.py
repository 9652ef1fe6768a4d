"""One statement on its way to plain SQL."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import duckdb

from hirmdb.base import limits
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier
from hirmdb.engine.language.calls import Call
from hirmdb.engine.language.calls.names import unnamed_items
from hirmdb.engine.language.calls.text import Span, Statement, parameters_in
from hirmdb.engine.language.parameters import Parameters, by_name
from hirmdb.engine.language.tokens import Sort, tokenize

_CONSTANT_WORDS = ("NULL", "TRUE", "FALSE")


class Translation:
    """Calls are answered on demand, since one may need the columns of a subquery with another."""

    def __init__(
        self,
        connection: duckdb.DuckDBPyConnection,
        calls: Sequence[Call],
        parameters: Parameters,
        answer: Callable[["Translation", Call], str],
    ) -> None:
        self.connection = connection
        self.statement: Statement = calls[0].span.statement
        self.described: dict[Span, list[tuple[str, str]]] = {}  # the columns of sources
        self._calls = calls
        self._parameters = parameters
        self._values = by_name(parameters)
        self._answer = answer
        self._unnamed = unnamed_items(calls)
        self._edits: dict[int, tuple[int, str]] = {}
        self._depth = 0

    def result(self) -> tuple[str, Parameters]:
        """The statement, and its parameters less those that only hirmdb had a use for."""
        whole = self.statement.whole
        before, after = self.statement.sql[: whole.tokens[0].start], self.sql(whole)
        if whole.key(0) == "CALL":
            after = "FROM" + after[len("CALL") :]
        sql = before + after + self.statement.sql[whole.tokens[-1].end :]
        spent = self._values and parameters_in(whole.tokens) - parameters_in(tokenize(sql))
        if not spent:
            return sql, self._parameters
        spent = set(map(fold, spent))
        return sql, {name: value for name, value in self._values.items() if name not in spent}

    def sql(self, span: Span) -> str:
        """A part of the statement, with its calls answered."""
        for call in self._calls:
            if call.span.start in span and not self._is_replaced(call, span):
                self._edits[call.span.start] = (call.span.stop, self._answered(call))
        edits = dict(self._edits)
        inner = [item for item in self._unnamed if span.start < item.start < span.stop]
        for item in sorted(inner, key=len):
            edits[item.start] = (item.stop, f"{item.render(edits)} AS {identifier(str(item))}")
        return span.render(edits)

    def has_calls(self, span: Span) -> bool:
        return any(call.span.start in span for call in self._calls)

    def bind(self, query: str) -> duckdb.DuckDBPyRelation:
        """A query that may use the statement's parameters. A binder error aborts no transaction."""
        names = set(map(fold, parameters_in(tokenize(query)))) if self._values else set()
        used = {name: value for name, value in self._values.items() if name in names}
        return self.connection.sql(query, params=used or None)

    def parameter(self, span: Span) -> object:
        """The value of a span that is one parameter, and otherwise None."""
        return self._values.get(fold(span.only(Sort.PARAMETER) or ""))

    def is_constant(self, span: Span) -> bool:
        """Whether it is made of literals and of parameters that have their values."""
        return all(
            fold(token.text) in self._values
            if token.sort is Sort.PARAMETER
            else not token.is_name or token.key in _CONSTANT_WORDS
            for token in span.tokens
        )

    def value(self, span: Span) -> object:
        """The value of an expression that does not depend on a row."""
        if (text := span.only(Sort.STRING)) is not None and str(span).startswith("'"):
            return text
        with suppress(duckdb.BinderException):
            return self.bind(f"SELECT {self.sql(span)}").fetchall()[0][0]
        raise Error(f"{span} has to be the same for all rows. Write a constant or a parameter.")

    def _is_replaced(self, call: Call, span: Span) -> bool:
        """Whether it has been answered, by itself or as a part of another call in the span."""
        start = call.span.start
        return any(span.start <= at <= start < stop for at, (stop, _) in self._edits.items())

    def _answered(self, call: Call) -> str:
        self._depth += 1
        limits.check(limits.NESTING, self._depth, "The statement")
        try:
            return self._answer(self, call)
        finally:
            self._depth -= 1
