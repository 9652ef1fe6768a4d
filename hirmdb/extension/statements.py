"""hirm_run: hirmdb's statements, each in a transaction of its own."""

import json
from collections.abc import Iterator
from contextlib import suppress

import duckdb

from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier
from hirmdb.engine.language import grammar
from hirmdb.engine.language.tokens import split, tokenize
from hirmdb.extension.caller import UNSEEN, Caller, plan_sql
from hirmdb.extension.engines import Engine
from hirmdb.extension.wire import Sight

# Between them, their plans tell which table a name means, its columns, and of rows added to it.
_TELLING = ("FROM {}", "SELECT count(*) FROM {}", "SELECT COLUMNS(*) IS NULL FROM {}")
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
    elif engine.connection.execute(contents_sql(engine, text)).fetchall() != [(contents,)]:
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

    def agree(plan: str) -> bool:
        own = connection.execute(f"SELECT CAST({plan} AS VARCHAR)").fetchall()[0][0]
        return bool(own == connection.evaluate_as_caller(plan))

    for table in _sources(engine, text) if caller.sight is Sight.PLANS else ():
        try:
            connection.execute(f"DESCRIBE {table}")
        except duckdb.CatalogException:
            found = connection.evaluate_as_caller(plan_sql(f"FROM {table}"))
            if json.loads(found).get("error_type") != "catalog":
                raise _not_seen(table) from None
            continue  # the statement will say so, and suggest a name
        for query in _TELLING:
            plan = plan_sql(query.format(table), optimized=True)
            if not (agree(plan) or agree(plan)):  # another connection may have just committed
                raise _not_seen(table)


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
