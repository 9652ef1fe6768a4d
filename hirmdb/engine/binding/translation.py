"""One statement on its way to plain SQL."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

import duckdb

from hirmdb.base import limits
from hirmdb.base.connection import Relation
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier
from hirmdb.engine.binding.probes import Probes
from hirmdb.engine.language.calls import Call, is_run
from hirmdb.engine.language.calls.names import unnamed_items
from hirmdb.engine.language.calls.text import Span, Statement, parameters_in
from hirmdb.engine.language.parameters import Parameters
from hirmdb.engine.language.tokens import Sort, tokenize

_CONSTANT_WORDS = ("NULL", "TRUE", "FALSE")


Answer = Callable[["Translation", Call], str]


def translate(
    probes: Probes, calls: Sequence[Call], parameters: Parameters, answer: Answer
) -> tuple[str, Parameters]:
    """A constant that has an effect, as in `seed := nextval('s')`, is worked out just once.

    That waits until a rehearsal without it has shown that the statement binds, and is to be run.
    """
    rehearsal = Translation(probes, calls, parameters, answer)
    statement = rehearsal.statement
    try:
        result = rehearsal.result()
    except Error:
        if not (rehearsal.pretended and is_run(statement)):
            raise
    else:
        if not (rehearsal.pretended and is_run(statement)):
            return result
        if statement.key(0) not in ("EXPLAIN", "PREPARE"):
            probes.run(f"EXPLAIN {probes.effects.without(result[0]) or 'SELECT 1'}")
    return Translation(probes, calls, parameters, answer, in_earnest=True).result()


class Translation:
    """Calls are answered on demand, since one may need the columns of a subquery with another."""

    def __init__(
        self,
        probes: Probes,
        calls: Sequence[Call],
        parameters: Parameters,
        answer: Answer,
        *,
        in_earnest: bool = False,
    ) -> None:
        self.probes = probes
        self.connection = probes.connection
        self.statement: Statement = calls[0].span.statement
        self.described: dict[Span, list[tuple[str, str]]] = {}  # the columns of sources
        self.pretended = False  # whether a 1 has stood in for a constant with an effect
        self._calls = calls
        self._starts = [call.span.start for call in calls]
        self._parameters = parameters
        self._values = probes.values
        self._answer = answer
        self._in_earnest = in_earnest
        self._unnamed = unnamed_items(calls)
        self._edits: dict[int, tuple[int, str]] = {}
        self._constants: dict[Span, object] = {}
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
        edits: dict[int, tuple[int, str]] = {}
        done = span.start
        for call in self._calls_in(span):
            if (start := call.span.start) >= done:  # else it is a part of the last one
                if start not in self._edits:
                    self._edits[start] = (call.span.stop, self._answered(call))
                edits[start], done = self._edits[start], call.span.stop
        inner = [item for item in self._unnamed if span.start < item.start < span.stop]
        for item in sorted(inner, key=len):
            edits[item.start] = (item.stop, f"{item.render(edits)} AS {identifier(str(item))}")
        return span.render(edits)

    def has_calls(self, span: Span) -> bool:
        return bool(self._calls_in(span))

    def bind(self, query: str) -> Relation:
        """The rows of a query that may use the statement's parameters. See `Probes.read`."""
        return self.probes.read(query)

    def parameter(self, span: Span) -> object:
        """The value of a span that is one parameter, and otherwise None."""
        return self._values.get(fold(span.only(Sort.PARAMETER) or ""))

    def is_constant(self, span: Span) -> bool:
        """Whether it is made of literals and of parameters that have their values."""
        return all(
            self.probes.has_value(token.text)
            if token.sort is Sort.PARAMETER
            else not token.is_name or token.key in _CONSTANT_WORDS
            for token in span.tokens
        )

    def value(self, span: Span) -> object:
        """The value of an expression that does not depend on a row."""
        if (text := span.only(Sort.STRING)) is not None and str(span).startswith("'"):
            return text
        if span not in self._constants:
            try:
                self._constants[span] = self._worked_out(f"SELECT {self.sql(span)}")
            except duckdb.BinderException:
                message = (
                    f"{span} has to be the same for all rows. Write a constant or a parameter."
                )
                raise Error(message) from None
        return self._constants[span]

    def _worked_out(self, query: str) -> object:
        if not self._in_earnest and self.probes.effects.of(query):
            self.probes.describe(query)
            self.pretended = True
            return 1
        return self.probes.run(query).fetchall()[0][0]

    def _calls_in(self, span: Span) -> Sequence[Call]:
        starts = self._starts
        return self._calls[bisect_left(starts, span.start) : bisect_left(starts, span.stop)]

    def _answered(self, call: Call) -> str:
        self._depth += 1
        limits.check(limits.NESTING, self._depth, "The statement")
        try:
            return self._answer(self, call)
        finally:
            self._depth -= 1
