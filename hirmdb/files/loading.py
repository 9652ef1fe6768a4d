"""A file to a table of a database."""

import os
import uuid
from pathlib import Path

import duckdb

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier
from hirmdb.files.enums import with_enums
from hirmdb.files.labelled import Labelled
from hirmdb.files.options import Options, hint
from hirmdb.files.reading import read, table_name

_NAMES_IN_USE = """
SELECT table_name FROM information_schema.tables
WHERE table_catalog = 'temp'
   OR (table_catalog = current_database() AND table_schema = current_schema())
"""


def load_file(
    connection: duckdb.DuckDBPyConnection,
    path: str | os.PathLike[str],
    name: str | None,
    options: Options,
    *,
    replace: bool,
) -> str:
    name = table_name(Path(path)) if name is None else name
    if not name or "\0" in name:
        raise Error(f"{name!r} cannot name a table. Give another, as in {hint('table', 'birds')}.")
    # Asked first, because a statement that fails would abort the user's transaction.
    taken = {fold(table) for (table,) in connection.execute(_NAMES_IN_USE).fetchall()}
    if fold(name) in taken and not replace:
        raise Error(
            f"A table named {name!r} already exists. Give another name, as in "
            f"{hint('table', name + '_2')}, or replace=True (--replace)."
        )
    view = f"hirmdb_file_{uuid.uuid4().hex}"
    contents = read(path, options)
    original = contents.original
    query = with_enums(view, original.levels() if isinstance(original, Labelled) else {})
    connection.register(view, contents.table)
    try:
        verb = "CREATE OR REPLACE" if replace else "CREATE"
        connection.execute(f"{verb} TABLE {identifier(name)} AS {query}").fetchall()
    finally:
        connection.unregister(view)
    return name
