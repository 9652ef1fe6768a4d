"""From the user's tables to a catalog of names and a system of arrays."""

import warnings
from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from hirmdb.catalog import Catalog, Declaration
from hirmdb.errors import DataWarning
from hirmdb.schema.assembly import assemble
from hirmdb.schema.changes import losses, renumber
from hirmdb.schema.keys import choose_keys
from hirmdb.store.observations.stream import load
from hirmdb.store.observations.tables import find_tables
from hirmdb.system import System

__all__ = ["read", "renumber"]


def read(
    connection: DuckDBPyConnection,
    declarations: Sequence[Declaration],
    previous: Catalog | None = None,
) -> tuple[Catalog, System]:
    """Read the sources, writing nothing. The result does not depend on the order of rows.

    The keys and types of `previous`, an earlier catalog of the same sources, are kept.
    """
    tables = find_tables(connection, declarations, previous)
    fingerprints = {table: load(connection, table, tables) for table in tables}
    choose_keys(tables)
    catalog, system = assemble(tables, fingerprints)
    if previous and (lost := losses(previous, catalog)):
        warnings.warn(lost, DataWarning, stacklevel=2)
    return catalog, system
