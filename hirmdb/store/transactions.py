"""Several queries as one, whether or not the user has a transaction open."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb

from hirmdb.base.connection import DuckConnection


def in_transaction(connection: DuckConnection) -> bool:
    """Trying BEGIN would tell too, but would abort the transaction that it found."""
    first, second = (connection.execute("SELECT txid_current()").fetchall() for _ in range(2))
    return first == second


@contextmanager
def snapshot(connection: DuckConnection) -> Iterator[None]:
    """Read one state of the database."""
    if in_transaction(connection):
        yield
    else:
        with _own_transaction(connection):
            yield


@contextmanager
def atomic(connection: DuckConnection) -> Iterator[None]:
    """Write all or nothing."""
    if not in_transaction(connection):
        with _own_transaction(connection):
            yield
        return
    try:
        yield
    except BaseException:
        # DuckDB has no savepoints. As after any failed write, only a rollback may follow.
        with suppress(duckdb.Error):
            connection.execute("SELECT error('a model was left half written')").fetchall()
        raise


@contextmanager
def _own_transaction(connection: DuckConnection) -> Iterator[None]:
    try:
        connection.execute("BEGIN")
        yield
        connection.execute("COMMIT")
    except BaseException:
        with suppress(duckdb.Error):  # a failed COMMIT has rolled back already
            connection.execute("ROLLBACK")
        raise
