"""A seeded sample of sources that are too large, in which children stay with their parents.

Each table follows at most one parent, and a table that follows none is sampled by a hash. The
chosen rows go into temporary tables, which are read in place of the sources.
"""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import duckdb

from hirmdb.base import limits
from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier
from hirmdb.catalog import Catalog
from hirmdb.core.system import System
from hirmdb.sources.kinship import Tie, chance_sql, ties_among
from hirmdb.sources.tables import Table

# About half of what a fit takes at its peak, so that no table is sampled that could be fitted.
_BYTES_PER_ROW, _BYTES_PER_CELL = 200, 32
_ROWS, _CELLS = 200_000, 10_000_000  # the most of a table, where no number is asked for
_FAMILIES = 1000  # enough parents to learn from; of a small sample, one for every 20 rows


@dataclass
class Sampling:
    most: int | None = None  # rows of a table; None for all, unless they would not fit in memory
    seed: int = 0
    note: str | None = None  # what was left out, once the tables have been read
    _sampled: set[str] = field(default_factory=set)  # the names of tables
    # Those that lack rows about some of the entities that they speak of.
    _partial: set[str] = field(default_factory=set)

    @contextmanager
    def applied(self, connection: DuckConnection, tables: Sequence[Table]) -> Iterator[None]:
        """Within this, each table's `sql` names its sample."""
        sizes = {table: _count(connection, table) for table in tables}
        most = self.most or _affordable(sizes)
        with ExitStack() as stack:
            if most and max(sizes.values()) > most:
                self._draw(connection, sizes, most, stack)
            yield

    def check(self, catalog: Catalog, system: System) -> None:
        """Refuse to take a row that was only left out for a cell that is false."""
        for info, relation in zip(catalog.relations, system.relations, strict=True):
            source = catalog.sources[info.source]
            square = len(set(source.domains)) < len(source.domains)
            misleading = self._partial | self._sampled if square else self._partial
            if relation.closed and not relation.kind.refers and source.name in misleading:
                raise Error(
                    f"A row that {source.name} lacks counts as false, so a sample of its rows "
                    "would mislead. Model a view of all the links among fewer entities."
                )

    def _draw(
        self, connection: DuckConnection, sizes: dict[Table, int], most: int, stack: ExitStack
    ) -> None:
        ties = ties_among(connection, sizes)
        follows = _followed(ties, sizes, most)
        shares: dict[Table, float] = {}
        for table, size in sizes.items():
            root = _lineage(table, follows)[-1]
            shares[root] = min(shares.get(root, 1), most / max(size, 1))
        whole = {table: table.sql for table in sizes}
        for table in sorted(sizes, key=lambda table: len(_lineage(table, follows))):
            if (share := shares[_lineage(table, follows)[-1]]) < 1:
                rows = self._rows(connection, table, follows.get(table), ties, share, most)
                table.sample = f"hirmdb_sample_{uuid.uuid4().hex}"
                connection.execute(f"CREATE TEMP TABLE {identifier(table.sample)} AS {rows}")
                stack.callback(_drop, connection, table.sql)
        for _ in sizes:  # a parent that is added may need its own
            added = [tie.parent for tie in ties if _add_parents(connection, tie, whole[tie.parent])]
            self._partial.update(t.name for t in sizes if set(_lineage(t, follows)[1:]) & {*added})
            if not added:
                break
        self._sampled = {table.name for table in sizes if table.sample}
        parts = [
            f"{_count(connection, table):,} of the {size:,} rows of {table.name}"
            for table, size in sizes.items()
            if table.sample
        ]
        reason = "" if self.most else " All would not fit in memory; the option rows sets how many."
        self.note = f"Fitted to a sample: {', '.join(parts)}.{reason} Other rows count as new."

    def _rows(
        self,
        connection: DuckConnection,
        table: Table,
        tie: Tie | None,
        ties: Sequence[Tie],
        share: float,
        most: int,
    ) -> str:
        by_place = chance_sql("row_number() OVER ()", self.seed, share)
        if tie:
            orphan = " OR ".join(f"{identifier(name)} IS NULL" for name in tie.columns)
            return (
                f"FROM {table.sql} WHERE {tie.child_sql} IN "
                f"(SELECT {tie.parent_sql} FROM {tie.parent.sql}) "
                f"UNION ALL FROM {table.sql} WHERE {orphan} QUALIFY {by_place}"
            )
        keys = [key.column for key in table.declaration.key[:1]] or [*table.primary_key[:1]]
        for key in keys or [tie.keys[0] for tie in ties if tie.parent is table][:1]:
            text = f"CAST({identifier(key)} AS VARCHAR) COLLATE C"
            rows = f"FROM {table.sql} WHERE {chance_sql(text, self.seed, share)}"
            if _value(connection, f"SELECT count(DISTINCT {text}) {rows}") >= _families(most):
                return rows
        self._partial.add(table.name)
        return f"FROM {table.sql} QUALIFY {by_place}"


def _count(connection: DuckConnection, table: Table) -> int:
    """Even an endless view is refused."""
    rows = f"SELECT 1 FROM {table.sql} LIMIT {limits.ROWS.most + 1}"
    count = int(_value(connection, f"SELECT count(*) FROM ({rows})"))
    limits.check(limits.ROWS, count, table.name)
    return count


def _affordable(sizes: dict[Table, int]) -> int | None:
    """The rows to take of each table, or None if all of them fit in memory."""
    widths = {table: len(table.types.keys() - set(table.declaration.ignore)) for table in sizes}
    needed = sum(sizes[t] * (_BYTES_PER_ROW + _BYTES_PER_CELL * widths[t]) for t in sizes)
    if needed <= limits.memory():
        return None
    row_bytes = sum(_BYTES_PER_ROW + _BYTES_PER_CELL * width for width in widths.values())
    return max(min(_ROWS, _CELLS // max(*widths.values(), 1), limits.memory() // row_bytes // 4), 1)


def _families(most: int) -> int:
    return min(_FAMILIES, most // 20)


def _followed(ties: Sequence[Tie], sizes: dict[Table, int], most: int) -> dict[Table, Tie]:
    """A large table follows its largest parent, if enough of those would be left.

    A small one follows a parent that is sampled anyway. So sales follow their customers and not
    their countries, and the customers' addresses come along.
    """
    follows: dict[Table, Tie] = {}
    ordered = sorted(ties, key=lambda tie: -sizes[tie.parent])
    for table in sorted(sizes, key=lambda table: -sizes[table]):
        for tie in (tie for tie in ordered if tie.child is table):
            largest = max(sizes[t] for t in sizes if table in _lineage(t, follows))
            enough = sizes[tie.parent] * most >= _families(most) * largest
            if largest > most and enough and table not in _lineage(tie.parent, follows):
                follows.setdefault(table, tie)
    for tie in ordered * len(sizes):
        root = _lineage(tie.parent, follows)[-1]
        family = [sizes[t] for t in sizes if _lineage(t, follows)[-1] is root]
        kin = [t for t in sizes if tie.child in _lineage(t, follows)]
        small = max(sizes[t] for t in kin) <= most
        if small and max(family) > most and tie.child not in _lineage(tie.parent, follows):
            follows.setdefault(tie.child, tie)
    return follows


def _lineage(table: Table, follows: dict[Table, Tie]) -> list[Table]:
    """The table, the one that it follows, and so on."""
    return [table, *(_lineage(follows[table].parent, follows) if table in follows else ())]


def _add_parents(connection: DuckConnection, tie: Tie, whole: str) -> bool:
    """Take in the parents that the chosen rows refer to, and say whether any were lacking."""
    if not tie.parent.sample:
        return False
    lacking = (
        f"SELECT {tie.child_sql} FROM {tie.child.sql} "
        f"EXCEPT SELECT {tie.parent_sql} FROM {tie.parent.sql}"
    )
    if not _value(connection, f"SELECT count(*) FROM ({lacking})"):
        return False
    insert = f"INSERT INTO {tie.parent.sql} FROM {whole} WHERE {tie.parent_sql} IN ({lacking})"
    return bool(_value(connection, insert))


def _drop(connection: DuckConnection, name: str) -> None:
    with suppress(duckdb.Error):  # in an aborted transaction, the rollback removes it
        connection.execute(f"DROP TABLE {name}")


def _value(connection: DuckConnection, query: str) -> Any:
    return connection.execute(query).fetchall()[0][0]
