"""The translations of statements that a connection repeats, for as long as they hold.

A translation rests on the stored models and on what its probes learnt. Before each use, one small
query asks for all of that again. What the query cannot see, such as a new macro with one of our
names, takes a statement that is more than a query, and any such statement in this process drops
every translation. That leaves such statements on other connections of DuckDB's own, for whose
sake nothing is kept for longer than a second.
"""

import re
import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import duckdb

from hirmdb.api import changes
from hirmdb.base.connection import DuckConnection, Relation
from hirmdb.base.quoting import identifier
from hirmdb.engine.binding.probes import Probes
from hirmdb.engine.language.parameters import Parameters, by_name
from hirmdb.engine.rewriter import Rewriter
from hirmdb.engine.runtime.functions import PythonFunctions
from hirmdb.engine.variables import Variables
from hirmdb.store import Store
from hirmdb.store.versions import SCHEMA

_SECONDS = 1.0
_MOST_STATEMENTS = 64
_LONGEST = 10_000  # characters; the plans of all that is kept must be among the recent ones
_READS_ROWS = re.compile(r"\b(FROM|TABLE|PIVOT\w*)\b", re.I)


class _Noting(Probes):
    """Notes an expression for all that it learns, whose value is then to stay the same."""

    def __init__(
        self, connection: DuckConnection, values: Mapping[str, object], variables: Variables
    ) -> None:
        super().__init__(connection, values, variables)
        self.facts: dict[str, None] = {}
        self.complete = True  # whether those are all that the translation rests on

    def describe(self, query: str) -> list[tuple[str, str]]:
        complete, self.complete = self.complete, False
        columns = super().describe(query)
        self.complete = complete and "PIVOT" not in query.upper()
        safe = self.effects.without(query)
        self.facts[f"typeof((SELECT hirmdb_fact FROM ({safe}) AS hirmdb_fact))"] = None
        return columns

    def read(self, query: str) -> Relation:
        self.complete &= not _READS_ROWS.search(query)
        return super().read(query)

    def run(self, query: str) -> Relation:
        if not query.startswith("DESCRIBE"):
            self.complete &= not (_READS_ROWS.search(query) or self.effects.of(query))
            self.facts[f"(SELECT CAST(hirmdb_fact AS VARCHAR) FROM ({query}) hirmdb_fact)"] = None
        return super().run(query)


@dataclass
class _Kept:
    sql: str
    parsed: Any
    names: tuple[str, ...] | None  # of the parameters that are left, unless all are
    check: Any  # the query
    check_names: tuple[str, ...]
    facts: list[tuple[Any, ...]]  # its rows
    until: float


class Recall:
    """On a borrowed connection, any query that did not come through here is a change too."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, borrowed: bool) -> None:
        self._connection = connection
        self._borrowed = borrowed
        self._rewriter: Rewriter | None = None
        self._latest: list[_Noting] = []  # the probes of the translation that is being made
        self._kept: dict[Hashable, _Kept | None] = {}  # None for one that has come just once
        self._era = changes.era()
        self._last_query = 0

    def rewriter(self, store: Store) -> Rewriter:
        self._rewriter = Rewriter(
            store, PythonFunctions(self._connection), partial(_new_probes, self._latest)
        )
        return self._rewriter

    def find(
        self, text: str, parameters: Parameters, variables: Variables, *, parsed: bool
    ) -> tuple[Any, Parameters] | None:
        """What DuckDB should run, if this statement's translation is kept and still holds."""
        values = by_name(parameters)
        if self._era != changes.era():
            self._era, self._kept = changes.era(), dict.fromkeys(self._kept)
        kept = self._kept.get(_key(text, values))
        if not (kept and self._rewriter and time.monotonic() < kept.until):
            return None
        last = self._last_query
        try:
            facts = self._facts(kept, values, variables)
        except duckdb.Error:
            return None
        if self._borrowed and self._last_query != last + 2:  # the last statement, and the check
            self._kept = dict.fromkeys(self._kept)
            return None
        if facts != kept.facts:
            return None
        self._rewriter.repeat()
        left = parameters if kept.names is None else {name: values[name] for name in kept.names}
        return kept.parsed if parsed else kept.sql, left

    def release(self) -> None:
        """Let go of the caller's variables, which the latest probes hold."""
        self._latest.clear()

    def keep(self, text: str, parameters: Parameters, result: tuple[str, Parameters]) -> None:
        """Keep the translation that has just been made, if the statement has come before."""
        probes = self._latest.pop() if self._latest else None
        if not (probes and self._rewriter) or len(text) > _LONGEST:
            self._kept = dict.fromkeys(self._kept)
            return
        key = _key(text, probes.values)
        repeated = key in self._kept
        self._kept.pop(key, None)
        self._kept[key] = None
        if len(self._kept) > _MOST_STATEMENTS:
            del self._kept[next(iter(self._kept))]
        entries = self._rewriter.entries
        if not (repeated and probes.complete and entries):
            return
        facts = ", ".join(
            ["current_query_id(), model, catalog_checksum, fit_checksum", *probes.facts]
        )
        tables = (identifier(name, SCHEMA, "_models") for name in {e.database for e in entries})
        check, used = probes.filled(" UNION ALL ".join(f"SELECT {facts} FROM {t}" for t in tables))
        sql, left = result
        try:
            [parsed], [parsed_check] = map(self._connection.extract_statements, (sql, check))
            names = None if left is parameters else tuple(by_name(left))
            kept = _Kept(sql, parsed, names, parsed_check, tuple(used), [], 0.0)
            kept.facts = self._facts(kept, probes.values, probes.variables)
        except (duckdb.Error, ValueError):
            return
        if [row[:3] for row in kept.facts] == sorted((e.name, *e.version) for e in entries):
            kept.until = time.monotonic() + _SECONDS
            if self._borrowed:  # nothing is known of the queries since the others were checked
                self._kept = dict.fromkeys(self._kept)
            self._kept[key] = kept

    def _facts(
        self, kept: _Kept, values: Mapping[str, object], variables: Variables
    ) -> list[tuple[Any, ...]]:
        used = {name: values[name] for name in kept.check_names} or None
        rows = variables.call(partial(self._connection.execute, kept.check, used)).fetchall()
        self._last_query = rows[0][0] if rows else 0
        return sorted(row[1:] for row in rows)


def _new_probes(
    latest: list[_Noting],
    connection: DuckConnection,
    values: Mapping[str, object],
    variables: Variables,
) -> Probes:
    latest[:] = [_Noting(connection, values, variables)]
    return latest[0]


def _key(text: str, values: Mapping[str, object]) -> Hashable:
    """The fields of a parameter may name relations, as in `given := ?`."""
    fields = [tuple(value) if isinstance(value, Mapping) else None for value in values.values()]
    return text, *values, *fields
