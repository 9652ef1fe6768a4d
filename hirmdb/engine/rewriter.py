"""A statement with hirmdb's calls in, a statement without them out."""

import importlib

import duckdb

from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier
from hirmdb.engine.binding.probes import MakeProbes, Probes
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.translation import Translation, translate
from hirmdb.engine.language.calls import Call, find_calls, keeper
from hirmdb.engine.language.calls.scopes import source_at
from hirmdb.engine.language.calls.text import Statement, UnbalancedSQL
from hirmdb.engine.language.parameters import Parameters, by_name
from hirmdb.engine.language.tokens import UnreadableSQL
from hirmdb.engine.runtime.functions import Functions
from hirmdb.engine.runtime.plans import Plans
from hirmdb.engine.variables import Variables
from hirmdb.engine.vocabulary import FUNCTIONS
from hirmdb.store import Entry, Store


class Rewriter:
    """One per connection. The SQL that it gives can run on that connection until `close`."""

    def __init__(self, store: Store, functions: Functions, probes: MakeProbes = Probes) -> None:
        self._store = store
        self._plans = Plans(functions)
        self._probes = probes
        self.entries: list[Entry] = []  # the models as the latest statement found them

    def rewrite(
        self, sql: str, parameters: Parameters = None, variables: Variables | None = None
    ) -> tuple[str, Parameters]:
        """One statement as DuckDB should get it. Without our calls it comes back unchanged."""
        try:
            statement = Statement(sql)
        except (UnreadableSQL, UnbalancedSQL):
            return sql, parameters  # DuckDB will point at the place
        calls = self._not_macros(find_calls(statement, FUNCTIONS))
        if not calls:
            return sql, parameters
        if place := keeper(statement):
            raise Error(
                f"{calls[0].span} cannot be kept in {place}: the database could not run it without "
                "this connection. Keep its results instead, with CREATE TABLE ... AS SELECT."
            )
        entries = self.entries = self._store.entries()
        self._plans.start_statement(entries)

        def answer(translation: Translation, call: Call) -> str:
            return _answer(Request(translation, call, self._store, entries, self._plans))

        probes = self._probes(
            self._store.connection, by_name(parameters), variables or Variables(None)
        )
        return translate(probes, calls, parameters, answer)

    def repeat(self) -> None:
        """An earlier statement is about to run again."""
        self._plans.renew_warnings()

    def close(self) -> None:
        self._plans.close()

    def _not_macros(self, calls: list[Call]) -> list[Call]:
        """A user's own function of the same name comes first, unless the call names a model."""
        uses = {(call.function, call.is_table) for call in calls}
        taken = {use for use in uses if self._is_defined(*use)}
        return [
            call
            for call in calls
            if (call.function, call.is_table) not in taken or "model" in call.arguments()[1]
        ]

    def _is_defined(self, function: str, is_table: bool) -> bool:
        try:
            self._store.connection.sql(f"DESCRIBE {'FROM' if is_table else 'SELECT'} {function}()")
        except duckdb.CatalogException:
            return False
        except duckdb.BinderException as error:
            return "is a table function" not in str(error)
        return True


def _answer(request: Request) -> str:
    call = request.call
    module = importlib.import_module(f"hirmdb.engine.functions.{call.function.lower()}")
    if not call.is_table:
        if not hasattr(module, "scalar"):
            raise Error(f"{call.function} gives a table. Write SELECT * FROM {call.span}.")
        return str(module.scalar(request))
    if not hasattr(module, "table"):
        raise Error(f"{call.function} gives a value, not a table. Write SELECT {call.span}.")
    source = source_at(call.span.statement, call.span.start)
    bare = source is not None and source.alias is None and source.span.stop == call.span.stop
    return f"({module.table(request)})" + f" AS {identifier(call.function.lower())}" * bare
