"""Which tables refer to which, found in SQL: these tables are too large to be read first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from hirmdb.base.connection import DuckConnection
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog.coding import Family, family
from hirmdb.sources import names
from hirmdb.sources.tables import Table

_TRIED = 2000  # about how many values are looked up
_LEAST_OVERLAP = 0.5
_KEYS = (Family.INTEGER, Family.WIDE_INTEGER, Family.TEXT, Family.OPAQUE)


@dataclass(frozen=True, eq=False)
class Tie:
    child: Table
    columns: tuple[str, ...]
    parent: Table
    keys: tuple[str, ...]

    @property
    def child_sql(self) -> str:
        return self._sql(self.columns)

    @property
    def parent_sql(self) -> str:
        return self._sql(self.keys)

    def _sql(self, columns: tuple[str, ...]) -> str:
        """One value for the columns, which compares with that of the other side."""
        kinds = {self.child.types[self.columns[0]], self.parent.types[self.keys[0]]}
        if len(columns) == 1 and set(map(family, kinds)) == {Family.INTEGER}:
            return identifier(columns[0])
        texts = (f"CAST({identifier(name)} AS VARCHAR)" for name in columns)
        return f"(({' || chr(31) || '.join(texts)}) COLLATE C)"


def ties_among(connection: DuckConnection, sizes: Mapping[Table, int]) -> list[Tie]:
    """The declared foreign keys, and those that a name suggests and the values bear out."""
    ties = []
    for child in sizes:
        declared = [
            Tie(child, link.columns, link.parent, keys)
            for link in child.links
            if link.parent is not child and (keys := link.named or _stated_key(link.parent))
        ]
        taken = {name for tie in declared for name in tie.columns}
        ties += declared + [
            tie
            for parent in sizes
            if parent is not child
            for tie in _suggested(child, parent)
            if tie.columns[0] not in taken and _holds(connection, tie, sizes)
        ]
    return ties


def chance_sql(value: str, seed: int, share: float) -> str:
    """A condition that holds for this share of all values."""
    return f"hash(hash({value}, {seed}::BIGINT)) <= {min(int(share * 2**64), 2**64 - 1)}::UBIGINT"


def _stated_key(table: Table) -> tuple[str, ...]:
    own = (n for n in table.types if names.is_bare_id(n) or names.is_id_of(n, table.path[-1]))
    return tuple(key.column for key in table.declaration.key) or table.primary_key or (*own,)[:1]


def _suggested(child: Table, parent: Table) -> Iterator[Tie]:
    stated, noun = _stated_key(parent), parent.path[-1]
    domains = {key.column: key.domain or "" for key in child.declaration.key}
    spellings = {fold(name): name for name in parent.types}
    for column, sql_type in child.types.items():
        if family(sql_type) not in _KEYS or names.is_bare_id(column):
            continue
        named = (column, domains.get(column) or column)
        if len(stated) == 1 and any(
            names.is_id_of(name, noun)
            or names.plays_role_of(name, noun)
            or (names.points(name) and names.mentions(name, noun))
            or fold(name) == fold(stated[0])
            for name in named
        ):
            if not names.is_count(column):
                yield Tie(child, (column,), parent, stated)
        elif not stated and fold(column) in spellings:
            yield Tie(child, (column,), parent, (spellings[fold(column)],))


def _holds(connection: DuckConnection, tie: Tie, sizes: Mapping[Table, int]) -> bool:
    """Whether a sample of the parent's keys has no repeats, and one of the child's are keys."""
    key, value = tie.parent_sql, tie.child_sql
    some_keys = chance_sql(key, 0, _TRIED / max(sizes[tie.parent], 1))
    some_rows = chance_sql("row_number() OVER ()", 0, _TRIED / max(sizes[tie.child], 1))
    [(unique,)] = connection.execute(
        f"SELECT count(*) > 0 AND count(*) = count(DISTINCT {key}) "
        f"FROM {tie.parent.sql} WHERE {some_keys}"
    ).fetchall()
    if not unique:
        return False
    [(found, tried)] = connection.execute(
        f"WITH hirmdb_tried AS MATERIALIZED (SELECT DISTINCT {value} AS v FROM {tie.child.sql} "
        f"WHERE {value} IS NOT NULL QUALIFY {some_rows}) "
        f"SELECT (SELECT count(*) FROM {tie.parent.sql} WHERE {key} IN (FROM hirmdb_tried)), "
        "count(*) FROM hirmdb_tried"
    ).fetchall()
    return bool(found >= _LEAST_OVERLAP * tried > 0)
