"""hirm.sql: a query of hirmdb's as one that the caller can run, and the checks that go with it."""

from collections.abc import Mapping

import duckdb

from hirmdb.base.connection import DuckConnection, Relation
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, literal
from hirmdb.engine.binding.probes import NotNow, Probes
from hirmdb.engine.language import grammar
from hirmdb.engine.language.calls.clauses import is_query
from hirmdb.engine.language.calls.text import Statement
from hirmdb.engine.language.tokens import split, tokenize
from hirmdb.engine.variables import Variables
from hirmdb.extension.caller import UNSEEN, Caller, constant_as_caller
from hirmdb.extension.engines import Engine
from hirmdb.extension.wire import Sight

_READING = ("CALL", "DESC", "DESCRIBE", "SHOW", "SUMMARIZE")
_OF_SESSION = {"from", "getvariable", "current_setting"}
_ADVICE = "Commit, keep the rows in a stored table, or use hirm.predict and its kin."
_DIFFERENT = f"A table or a value in this query is not the one that hirmdb saw. {UNSEEN} {_ADVICE}"


def translate(engine: Engine, caller: Caller, text: str) -> str:
    """It runs while DuckDB binds, also for EXPLAIN, and so must change nothing."""
    query, checks = _only_query(text), _Checks()

    def probes(connection: DuckConnection, values: Mapping[str, object], _: Variables) -> Probes:
        return _CheckedProbes(engine, caller, checks)

    try:
        sql = engine.translate(query, probes)
    except duckdb.CatalogException as error:
        if caller.sight is Sight.PLANS:
            raise
        raise Error(f"{error}\n{UNSEEN} {_ADVICE}") from None
    # To mention these also makes DuckDB bind a prepared statement anew, with the latest model.
    place = "current_database() || '.' || current_schema()"
    checks.when_bound[place] = engine.connection.execute(f"SELECT {place}").fetchall()[0][0]
    return f"SELECT * FROM (\n{sql}\n) WHERE {checks.sql()}"


def _only_query(text: str) -> str:
    parts = split(text)
    if len(parts) != 1:
        raise Error(f"hirm.sql takes one query, and this text has {len(parts)} statements.")
    tokens = tokenize(parts[0])
    changes = isinstance(
        grammar.parse(parts[0], tokens), grammar.CreateModel | grammar.FitModel | grammar.DropModel
    )
    if changes:
        raise Error("hirm.sql takes a query. Run this statement with SELECT hirm_run('...').")
    if not (tokens[0].key in _READING or is_query(Statement(parts[0]).whole)):
        raise Error(
            "hirm.sql takes a query. Write the rest of the statement around it, as in "
            "CREATE TABLE filled AS FROM hirm.sql('...')."
        )
    return parts[0]


class _Checks:
    """What a translation took for granted: expressions, and the text that each must give."""

    def __init__(self) -> None:
        self.when_bound: dict[str, str] = {}
        self.when_run: dict[str, str] = {}

    def sql(self) -> str:
        """DuckDB works out a LIMIT as it binds, and then drops all of a subquery but its type."""
        bound = f"typeof((SELECT 1 LIMIT {self._required(self.when_bound)})) IS NOT NULL"
        return bound + f" AND (SELECT {self._required(self.when_run)}) = 1" * bool(self.when_run)

    @staticmethod
    def _required(expected: Mapping[str, str]) -> str:
        same = " AND ".join(f"({sql}) = {literal(text)}" for sql, text in expected.items())
        return f"hirm_require({same}, {literal(_DIFFERENT)})"


class _CheckedProbes(Probes):
    """Asks the caller's own connection where DuckDB allows that, and notes every answer."""

    def __init__(self, engine: Engine, caller: Caller, checks: _Checks) -> None:
        super().__init__(engine.connection, {}, Variables(None))
        self._host = engine.connection
        self._sight = caller.sight
        self._checks = checks

    def columns(self, query: str) -> list[tuple[str, str]]:
        kind = f"typeof((SELECT hirmdb_row FROM (\n{query}\n) AS hirmdb_row))"
        found = constant_as_caller(self._host, kind) if self._sight is Sight.PLANS else None
        self._checks.when_bound[kind] = found = found or self._value(kind)
        described = self._host.execute(f"DESCRIBE SELECT unnest(CAST(NULL AS {found}))").fetchall()
        return [(name, sql_type) for name, sql_type, *_ in described]

    def read(self, query: str) -> Relation:
        try:
            return super().read(query)
        except duckdb.CatalogException:
            raise NotNow("Only the caller can see these rows.") from None

    def run(self, query: str) -> Relation:
        if self.effects.of(query):
            raise Error(
                "In hirm.sql, a constant of a call cannot be random or have an effect, since it is "
                "worked out whenever the query is bound. Write its value."
            )
        if any(fold(token.text) in _OF_SESSION for token in tokenize(query) if token.is_name):
            text = f"SELECT CAST(list(hirmdb_row) AS VARCHAR) FROM (\n{query}\n) AS hirmdb_row"
            self._checks.when_run[text] = self._value(f"({text})")
        return super().run(query)

    def _value(self, expression: str) -> str:
        return str(self._host.execute(f"SELECT {expression}").fetchall()[0][0])
