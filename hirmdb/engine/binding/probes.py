"""Questions to DuckDB about parts of the user's statement. None of them has an effect."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import duckdb

from hirmdb.base.connection import DuckConnection, Relation
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, literal
from hirmdb.engine.binding.effects import Effects
from hirmdb.engine.language.calls.text import Statement
from hirmdb.engine.language.tokens import Sort
from hirmdb.engine.variables import Variables


class NotNow(duckdb.BinderException):
    """The rows of a query cannot be known until its statement runs."""


class Probes:
    """A binder error in one of these aborts no transaction."""

    def __init__(
        self,
        connection: DuckConnection,
        values: Mapping[str, object],
        variables: Variables,
    ) -> None:
        self.connection = connection
        self.values = values  # of the parameters, by folded name
        self.effects = Effects(connection, variables)
        self.variables = variables

    def describe(self, query: str) -> list[tuple[str, str]]:
        """The names and types of a query's columns."""
        if (safe := self.effects.without(query)) is None:
            raise Error(
                "The columns of this PIVOT are known only by running it, which has an effect. "
                "List them with ON column IN (...), or keep the PIVOT in a table first."
            )
        return self.columns(safe)

    def columns(self, query: str) -> list[tuple[str, str]]:
        """Likewise, for a query whose binding is known to have no effect."""
        return [(name, kind) for name, kind, *_ in self.run(f"DESCRIBE {query}").fetchall()]

    def read(self, query: str) -> Relation:
        """The rows of a query, unless reading them has an effect or waits for a parameter."""
        if self.effects.of(query) or not all(map(self.has_value, _parameters(Statement(query)))):
            raise NotNow("The query cannot be read before its statement runs.")
        return self.run(query)

    def run(self, query: str) -> Relation:
        """A query that may use the statement's parameters. Whatever effect it has, it has."""
        query, used = self.filled(query)
        return self.variables.call(partial(self.connection.sql, query, params=used or None))

    def filled(self, query: str) -> tuple[str, dict[str, object]]:
        """The query with the session's variables spelt out, and the parameters that it uses."""
        used: dict[str, object] = {}
        if "$" in query:
            statement = Statement(query)
            names = _parameters(statement)
            used = {name: self.values[name] for name in names if name in self.values}
            query = statement.whole.render({
                index: (index + 1, f"getvariable({literal(name)})")
                for name in names.keys() - used.keys()
                for index in names[name]
            })  # fmt: skip
        return query, used

    def has_value(self, parameter: str) -> bool:
        """A parameter that is given no value stands for the session's variable of its name."""
        return fold(parameter) in self.values or fold(parameter) in self._session_variables

    @cached_property
    def _session_variables(self) -> set[str]:
        rows: list[Any] = self.connection.execute("SELECT name FROM duckdb_variables()").fetchall()
        return {fold(name) for (name,) in rows}


MakeProbes = Callable[[DuckConnection, Mapping[str, object], Variables], Probes]


def _parameters(statement: Statement) -> dict[str, list[int]]:
    """The places of each."""
    places: dict[str, list[int]] = {}
    for index, token in enumerate(statement.tokens):
        if token.sort is Sort.PARAMETER:
            places.setdefault(fold(token.text), []).append(index)
    return places
