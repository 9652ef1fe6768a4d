"""Runs a text that may hold hirmdb's statements or calls, up to the SQL that gives its result."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import duckdb

from hirmdb.base.connection import DuckConnection, Result
from hirmdb.base.errors import Error
from hirmdb.base.quoting import literal
from hirmdb.engine import statements
from hirmdb.engine.language import grammar
from hirmdb.engine.language.grammar import CreateModel, FitModel, Statement
from hirmdb.engine.language.parameters import Parameters
from hirmdb.engine.language.tokens import Token, UnreadableSQL, split, tokenize
from hirmdb.engine.variables import Variables
from hirmdb.engine.vocabulary import may_have_calls
from hirmdb.store import Store

if TYPE_CHECKING:
    from hirmdb.engine.rewriter import Rewriter

_OURS_FIRST = re.compile(
    r"\s*(create\s+(or\s+replace\s+)?|fit\s+|drop\s+|describe\s+)model\b", re.I
)


class Runner:
    """One per connection. Any but DuckDB's Python connection brings its own `rewriter`."""

    def __init__(
        self, connection: DuckConnection, rewriter: Callable[[Store], "Rewriter"] | None = None
    ) -> None:
        self._make_rewriter = rewriter or _python_rewriter
        self._connection = connection
        self.store = Store(connection)
        self._rewriter: Rewriter | None = None

    def run(
        self, text: str, parameters: Parameters, variables: Variables, *, settle: bool = False
    ) -> tuple[str, Parameters]:
        """Run all but the last statement, and give what DuckDB must run for that one.

        As in DuckDB, the parameters belong to the last statement. With `settle`, the result of
        one of our statements leaves the connection free even if it is never fetched.
        """
        try:
            steps = [_Step(sql) for sql in split(text)]
        except UnreadableSQL:
            if _OURS_FIRST.match(text):
                raise
            return text, parameters
        if not steps:
            return text, parameters
        for step in steps[:-1]:
            sql, values = self._translate(step, None, variables)
            self.finish(variables.call(partial(self._connection.execute, sql, values)))
        sql, values = self._translate(steps[-1], parameters, variables)
        if settle and steps[-1].statement:
            return f"CALL query({literal(sql)})", None
        untouched = len(steps) == 1 and sql == steps[0].sql
        return text if untouched else sql, values

    def close(self) -> None:
        if self._rewriter:
            self._rewriter.close()
        self.store.forget()

    def _translate(
        self, step: "_Step", parameters: Parameters, variables: Variables
    ) -> tuple[str, Parameters]:
        if step.statement:
            with variables.registered(self._connection, self._table_names(step.statement)):
                return statements.execute(self.store, step.statement, parameters), None
        if [token.key for token in step.tokens] == ["DESCRIBE", "MODEL"]:
            self._check_table_named_model()
        sql = statements.expand_subqueries(self.store, step.sql, step.tokens)
        if not may_have_calls(sql):
            return sql, parameters
        if self._rewriter is None:
            self._rewriter = self._make_rewriter(self.store)
        return self._rewriter.rewrite(sql, parameters, variables)

    def _check_table_named_model(self) -> None:
        tables = "FROM information_schema.tables WHERE lower(table_name) = 'model'"
        if not self._connection.execute(tables).fetchall():
            raise Error("DESCRIBE MODEL expects the model's name. SHOW MODELS lists the names.")

    def _table_names(self, statement: Statement) -> list[str]:
        """The sources that may be frames in variables."""
        declarations = statement.sources if isinstance(statement, CreateModel) else ()
        if isinstance(statement, FitModel):
            sources = self.store.catalog(self.store.find(statement.name)).sources
            declarations = tuple(source.declaration for source in sources)
        return [each.table[0] for each in declarations if len(each.table) == 1]

    @staticmethod
    def finish(result: Result) -> None:
        """Run a query to its end, for its effects and its errors."""
        if complete := getattr(result, "complete", None):  # new in DuckDB 2
            complete()
        else:
            while result.fetchmany(2048):
                pass


def _python_rewriter(store: Store) -> "Rewriter":
    from hirmdb.engine.rewriter import Rewriter
    from hirmdb.engine.runtime.functions import PythonFunctions

    assert isinstance(store.connection, duckdb.DuckDBPyConnection)
    return Rewriter(store, PythonFunctions(store.connection))


class _Step:
    """One statement of a script. All of ours are parsed before any is run."""

    def __init__(self, sql: str) -> None:
        self.sql = sql
        self.tokens: list[Token] = tokenize(sql)
        self.statement: Statement | None = grammar.parse(sql, self.tokens)
