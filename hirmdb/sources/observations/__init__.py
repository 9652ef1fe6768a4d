"""From the user's tables to a catalog of names and a system of arrays."""

import warnings
from collections.abc import Sequence
from contextlib import nullcontext

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import DataWarning
from hirmdb.catalog import Catalog, Declaration
from hirmdb.core.system import System
from hirmdb.sources import foreign
from hirmdb.sources.assembly import assemble, unjoined
from hirmdb.sources.changes import losses, renumber
from hirmdb.sources.keys import choose_keys
from hirmdb.sources.naming import with_names
from hirmdb.sources.observations.lookup import find_tables
from hirmdb.sources.observations.stream import load
from hirmdb.sources.sampling import Sampling

__all__ = ["read", "renumber"]


def read(
    connection: DuckConnection,
    declarations: Sequence[Declaration],
    previous: Catalog | None = None,
    records: bool = True,
    sampling: Sampling | None = None,
) -> tuple[Catalog, System]:
    """Read the sources, writing nothing. The result does not depend on the order of rows.

    The keys and types of `previous`, an earlier catalog of the same sources, are kept. Without
    `records`, a table with several keys always has relations of as many arguments.
    """
    tables = find_tables(connection, declarations, previous)
    with sampling.applied(connection, tables) if sampling else nullcontext():
        fingerprints = {table: load(connection, table, tables) for table in tables}
        choose_keys(tables)
        foreign.settle(tables)
        catalog, system = assemble(tables, fingerprints, records)
        catalog = with_names(connection, catalog, [table.sql for table in tables])
    if sampling:
        sampling.check(catalog, system)
    if not previous and (apart := unjoined(catalog)):
        warnings.warn(apart, DataWarning, stacklevel=2)
    if previous and (lost := losses(previous, catalog)):
        warnings.warn(lost, DataWarning, stacklevel=2)
    return catalog, system
