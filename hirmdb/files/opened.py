"""A data file that was opened as if it were a database."""

import warnings

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import DataWarning

_VIEW_OF_FILE = """
SELECT 1 FROM duckdb_views() JOIN duckdb_databases() USING (database_oid, database_name)
WHERE database_name = ? AND path IS NULL AND view_name = 'file'
"""


def warn_if_data_file(connection: DuckConnection, database: str) -> None:
    """Given a CSV or Parquet file to open, DuckDB makes a database in memory with a view of it."""
    if connection.execute(_VIEW_OF_FILE, [database]).fetchall():
        message = (
            f"{database} was opened from a data file, so the model is in memory alone and ends "
            "with the connection. To keep it, load the file into a database: "
            "hirmdb load DATABASE FILE."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
