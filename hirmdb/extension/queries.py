"""hirm.sql: a query of hirmdb's as one that the caller can run, and the checks that go with it."""

import re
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
_VIEWS = (
    "SELECT view_name, sql FROM duckdb_views() WHERE NOT internal AND version() NOT LIKE 'v1.%'"
)
_MACRO = re.compile(r'\bhirm"?\.(?:"?main"?\.)?"?sql"?\(', re.I)
_ADVICE = "Commit, keep the rows in a stored table, or use hirm.predict and its kin."
_DIFFERENT = f"A table or a value in this query is not the one that hirmdb saw. {UNSEEN} {_ADVICE}"


def translate(engine: Engine, caller: Caller, text: str, *, by_macro: bool) -> str:
    """It runs while DuckDB binds, also for EXPLAIN, and so must change nothing."""
    query, checks = _only_query(text), _Checks()
    if by_macro:
        _check_views(engine, query)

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


def _check_views(engine: Engine, text: str) -> None:
    """DuckDB 2 takes the macro hirm.sql within itself for endless recursion, and says only that."""
    views = engine.connection.execute(_VIEWS).fetchall()
    if not any(_MACRO.search(sql) for _, sql in views):
        return
    texts = [text]
    while texts:
        names = {fold(token.text) for token in tokenize(texts.pop()) if token.is_name}
        for name, sql in [view for view in views if fold(view[0]) in names]:
            if _MACRO.search(sql):
                raise Error(
                    f"The view {name} uses hirm.sql, which DuckDB cannot nest. In that view or in "
                    "this query, write query(hirm_sql('...')) in place of hirm.sql('...')."
                )
            views.remove((name, sql))
            texts.append(sql)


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
        """DuckDB works out the name of a field as it binds, so those checks leave no trace."""
        checks = [f"struct_extract({{'held': true}}, {self._required(self.when_bound)})"]
        if self.when_run:
            checks.append(f"(SELECT {self._required(self.when_run)}) = 'held'")
        return " AND ".join(checks)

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
        return list(self._host.members(found).items())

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
