"""hirm_run: hirmdb's statements, each in a transaction of its own."""

import json
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product, zip_longest
from typing import Any

import duckdb

from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier
from hirmdb.engine.language import grammar
from hirmdb.engine.language.tokens import split, tokenize
from hirmdb.extension.caller import UNSEEN, Caller, plan_sql
from hirmdb.extension.engines import Engine
from hirmdb.extension.wire import Sight

# The optimiser answers one of these from statistics, unless its transaction has added rows.
_TELLING = ("SELECT count(*) FROM {}", "SELECT COLUMNS(*) IS NULL FROM {}")
_SCHEMAS = """
SELECT count(*) FROM duckdb_schemas() JOIN duckdb_databases() AS databases USING (database_name)
WHERE NOT databases.internal AND database_name <> 'hirm'
  AND schema_name NOT IN ('hirm_posterior', 'information_schema', 'pg_catalog')
"""


def run(engine: Engine, caller: Caller, text: str, contents: str | None = None) -> str:
    """The rows of the last statement, as JSON. `contents` is the caller's `contents_sql`."""
    steps = _parsed(text)
    for _, statement in steps:
        _check_access(engine, statement)
    if contents is None:
        _check_by_plans(engine, caller, text)
    elif contents != _own_contents(engine, text):
        raise _not_seen("a source table")
    for sql, _ in steps:
        result = engine.connection.sql(engine.translate(sql))
        rows = [dict(zip(result.columns, row, strict=True)) for row in result.fetchall()]
    return json.dumps(rows, ensure_ascii=False)


def contents_sql(engine: Engine, text: str) -> str:
    """A query for one text that sums up the rows and columns of every source."""
    sums = [
        "(SELECT concat_ws(' ', count(*), sum(hash(hirmdb_row)), typeof(first(hirmdb_row))) "
        f"FROM {table} AS hirmdb_row)"
        for table in _sources(engine, text)
    ]
    return f"SELECT concat_ws(';', '', {', '.join(sums) or 'NULL'})"


def _own_contents(engine: Engine, text: str) -> str | None:
    with suppress(duckdb.CatalogException):
        return str(engine.connection.execute(contents_sql(engine, text)).fetchall()[0][0])
    return None


def _parsed(text: str) -> list[tuple[str, grammar.Statement]]:
    steps = []
    for sql in split(text) or [""]:
        if (statement := grammar.parse(sql, tokenize(sql))) is None:
            raise Error(
                "hirm_run takes CREATE, FIT, DROP and DESCRIBE MODEL, and SHOW MODELS, not "
                f"{sql.strip()!r:.60}. Ask a query with FROM hirm.sql('...'), and give other SQL "
                "to DuckDB itself."
            )
        steps.append((sql, statement))
    return steps


def _check_access(engine: Engine, statement: grammar.Statement) -> None:
    """The worker reaches tables through the host, and so within its limits. This goes around."""
    allowed = "SELECT current_setting('enable_external_access')"
    remote = getattr(statement, "options", {}).get("scheduler") is not None
    if remote and engine.connection.execute(allowed).fetchall() != [(True,)]:
        raise Error(
            "The option scheduler would send rows over the network, and this database has "
            "switched off external access. Leave the option out."
        )


def _check_by_plans(engine: Engine, caller: Caller, text: str) -> None:
    connection = engine.connection
    if caller.search_path is None and connection.execute(_SCHEMAS).fetchall()[0][0] > 1:
        raise Error(
            "There are several databases or schemas, and a DuckDB before 1.5.6 does not tell "
            "hirm_run which is in use. Write hirm.run('...') instead."
        )

    for source in _sources(engine, text) if caller.sight is Sight.PLANS else ():
        plan = _agreed(engine, source, plan_sql(f"FROM {source}"))
        for table, query in product(_tables_read(plan), _TELLING):
            _agreed(engine, table, plan_sql(query.format(table), optimized=True))


def _agreed(engine: Engine, table: str, plan: str) -> str:
    """The plan, if it is the same for the caller.

    What changes even on the side connection is passed over: the time, or another's new rows.
    """
    own = partial(engine.connection.execute, f"SELECT {plan}")
    [(before,)] = own().fetchall()
    theirs = engine.connection.evaluate_as_caller(plan)
    if theirs == before or all(
        json.loads(p).get("error_type") == "catalog" for p in (before, theirs)
    ):
        return theirs  # of a table that does not exist, the statement will say more
    [(after,)] = own().fetchall()
    pieces = zip_longest(*(each.split(",") for each in (before, theirs, after)))
    if any(first == last != middle for first, middle, last in pieces):
        raise _not_seen(table)
    return theirs


def _tables_read(plan: str) -> set[str]:
    tables = set()

    def note(node: dict[str, Any]) -> dict[str, Any]:
        if "is_index_scan" in node:
            plain = [node["catalog"], node["schema"], node["table"]]
            tables.add(identifier(*node.get("qualified_name", {}).get("path", plain)))
        return node

    json.loads(plan, object_hook=note)
    return tables


def _sources(engine: Engine, text: str) -> Iterator[str]:
    store = engine.runner.store
    for _, statement in _parsed(text):
        if isinstance(statement, grammar.CreateModel):
            yield from (identifier(*source.table) for source in statement.sources)
        elif isinstance(statement, grammar.FitModel):
            with suppress(Error):  # an earlier statement of the text may make the model
                for source in store.catalog(store.find(statement.name)).sources:
                    yield _first_found(engine, source.table, source.declaration.table)


def _first_found(engine: Engine, *paths: tuple[str, ...]) -> str:
    """A database may have been renamed since its model was fitted."""
    for path in paths:
        with suppress(duckdb.CatalogException, duckdb.BinderException):
            engine.connection.execute(f"DESCRIBE {identifier(*path)}")
            break
    return identifier(*path)


def _not_seen(table: str) -> Error:
    return Error(
        f"hirmdb does not see {table} as your connection does, so nothing was fitted. {UNSEEN} "
        "Commit first, or keep the rows in a stored table."
    )
