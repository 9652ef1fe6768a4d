"""Tables from files as people save them and back again, and the paper's own formats.

This module stays light, because `hirmdb run` must not pay for Arrow or DuckDB.
"""

import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import duckdb


def load(
    connection: "duckdb.DuckDBPyConnection",
    path: str | os.PathLike[str],
    table: str | None = None,
    *,
    replace: bool = False,
    **options: Any,
) -> str:
    """Create a table from a file, named after it unless `table` is given, and return its name.

    The options are the fields of `hirmdb.files.options.Options`.
    """
    from hirmdb.files.loading import load_file
    from hirmdb.files.options import Options

    return load_file(connection, path, table, Options.of(options), replace=replace)
