"""The store's schema in one database: making it, its format version, and migrations."""

from collections.abc import Callable
from pathlib import Path

import duckdb

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier

SCHEMA = "hirm_posterior"
FORMAT_VERSION = 2
ENTITIES_PER_ROW = 65_536  # of _partitions; the views know this number too
MODEL_TABLES = (
    "_models",
    "_domains",
    "_entities",
    "_relations",
    "_contexts",
    "_ties",
    "_samples",
    "_assignments",
    "_partitions",
    "_arrays",
)


def _forget_views(connection: DuckConnection, database: str) -> None:
    """Every model of format 1 is one of format 2. Only these views are made anew."""
    for view in ("dependence", "similarity"):
        connection.execute(f"DROP VIEW IF EXISTS {identifier(database, SCHEMA, view)}")


# MIGRATIONS[n](connection, database) takes a store from format n to n + 1. It runs within the
# transaction of the next statement that writes a model there.
MIGRATIONS: dict[int, Callable[[DuckConnection, str], None]] = {
    1: _forget_views,
}


def databases(connection: DuckConnection) -> list[str]:
    """The attached databases that have a store."""
    rows = connection.execute(
        "SELECT database_name FROM duckdb_tables() "
        f"WHERE schema_name = '{SCHEMA}' AND table_name IN ('_format', '_models')"
    ).fetchall()
    return sorted({name for (name,) in rows})


def checked_version(connection: DuckConnection, database: str) -> int:
    """The format of a database's store, which is refused if this release cannot read it."""
    try:
        rows = connection.execute(
            f"SELECT format_version FROM {identifier(database, SCHEMA, '_format')}"
        ).fetchall()
    except (duckdb.CatalogException, duckdb.BinderException) as error:
        raise damaged_store(database, "its format version is gone") from error
    if len(rows) != 1 or not isinstance(version := rows[0][0], int) or version < 1:
        raise damaged_store(database, "it has no valid format version")
    if version > FORMAT_VERSION:
        raise Error(
            f"The models in database {database!r} are in format version {version}, and this "
            f"release reads up to version {FORMAT_VERSION}. Nothing was changed. "
            "Upgrade to a newer hirmdb."
        )
    return version


def prepare(connection: DuckConnection, database: str) -> None:
    """Make the store, or bring it up to date. Call this within a transaction."""
    version = checked_version(connection, database) if database in databases(connection) else None
    for step in range(version or FORMAT_VERSION, FORMAT_VERSION):
        MIGRATIONS[step](connection, database)
    for name in ("tables", "views"):
        script = _script(name).replace(" {schema}", " " + identifier(database, SCHEMA))
        for statement in _parsed_as_written(connection, script):
            connection.execute(statement)
    if version != FORMAT_VERSION:
        table = identifier(database, SCHEMA, "_format")
        connection.execute(f"DELETE FROM {table}; INSERT INTO {table} VALUES ({FORMAT_VERSION})")


def damaged_store(database: str, fault: str) -> Error:
    return Error(
        f"The store of models in database {database!r} is damaged: {fault}. Restore the file, or "
        f"run DROP SCHEMA {identifier(database, SCHEMA)} CASCADE and create the models again."
    )


def _parsed_as_written(connection: DuckConnection, script: str) -> list[duckdb.Statement]:
    """The user may have DuckDB raise every name to upper case, but the store's names are fixed."""
    setting = "preserve_identifier_case"
    if connection.execute(f"SELECT current_setting('{setting}')").fetchall() != [("uppercase",)]:
        return connection.extract_statements(script)
    connection.execute(f"SET {setting} = 'lowercase'")
    try:
        return connection.extract_statements(script)
    finally:
        connection.execute(f"SET {setting} = 'uppercase'")


def _script(name: str) -> str:
    """A file of sql/ without its comments. It is inside the package, or in a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "sql" / f"{name}.sql"
    path = installed if installed.exists() else package.parent / "sql" / f"{name}.sql"
    return "\n".join(line.partition("--")[0] for line in path.read_text("utf-8").splitlines())
