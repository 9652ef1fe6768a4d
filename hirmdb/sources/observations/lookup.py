"""Finding the sources in DuckDB's catalog.

A statement that fails would abort the user's transaction, so no name is tried before it is known
to exist.
"""

from collections import Counter
from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import Catalog, Declaration, SourceInfo
from hirmdb.sources.tables import Table, checked, gone

_Path = tuple[str, ...]

# In the order in which DuckDB searches.
_VISIBLE = """
SELECT database_name, schema_name, name, constrained, in_search_path(database_name, schema_name)
FROM (SELECT database_name, schema_name, table_name AS name, index_count > 0 AS constrained
      FROM duckdb_tables()
      UNION ALL
      SELECT database_name, schema_name, view_name, false FROM duckdb_views() WHERE NOT internal),
     (SELECT string_split(replace(current_setting('search_path'), '"', ''), ',') AS path)
ORDER BY database_name = 'temp' DESC,
         coalesce(list_position(path, database_name || '.' || schema_name),
                  list_position(path, schema_name)) ASC NULLS LAST,
         database_name = current_database() DESC, 1 ASC, 2 ASC, 3 ASC
"""
_CONSTRAINTS = """
SELECT database_name, schema_name, table_name,
       constraint_column_names, referenced_table, referenced_column_names
FROM duckdb_constraints() WHERE constraint_type IN ('PRIMARY KEY', 'FOREIGN KEY')
"""


def find_tables(
    connection: DuckDBPyConnection, declarations: Sequence[Declaration], previous: Catalog | None
) -> list[Table]:
    """Each source with its columns and constraints, but no rows yet."""
    visible = connection.execute(_VISIBLE).fetchall()
    searched = {tuple(row[:3]): bool(row[4]) for row in visible}
    earlier = previous.sources if previous else [None] * len(declarations)
    paths = [
        _find_again(source, searched) if source else _find(declaration.table, searched)
        for declaration, source in zip(declarations, earlier, strict=True)
    ]
    tables = []
    for path, name, declaration, source in zip(
        paths, _shown(paths), declarations, earlier, strict=True
    ):
        described = connection.execute(f"DESCRIBE {identifier(*path)}").fetchall()
        types = {row[0]: row[1] for row in described}
        declaration = checked(declaration, name, list(types), again=source is not None)
        tables.append(Table(name, path, declaration, types, earlier=source))
    for relation in previous.relations if previous else ():
        if relation.column is not None:
            place = fold(relation.column), relation.label
            tables[relation.source].earlier_relations[place] = relation
    if any(row[3] for row in visible if tuple(row[:3]) in paths):
        _add_constraints(connection, {table.path: table for table in tables})
    return tables


def _matches(parts: _Path, searched: dict[_Path, bool]) -> list[_Path]:
    """The tables that a name may mean, first the one that DuckDB would take."""
    wanted = tuple(map(fold, parts))
    named = [path for path in searched if fold(path[2]) == wanted[-1]]
    if len(wanted) == 1:
        return [path for path in named if searched[path]]
    if len(wanted) > 2:
        return [path for path in named if tuple(map(fold, path)) == wanted]
    in_database = [p for p in named if fold(p[0]) == wanted[0] and (searched[p] or p[1] == "main")]
    return [path for path in named if fold(path[1]) == wanted[0]] + in_database


def _find(parts: _Path, searched: dict[_Path, bool]) -> _Path:
    if found := _matches(parts, searched):
        return found[0]
    known = [
        path[2] if near and len(parts) == 1 else ".".join(path).replace(".main.", ".")
        for path, near in searched.items()
        if not path[1].startswith("hirm_")
    ]
    raise unknown("table or view", ".".join(parts), known)


def _find_again(source: SourceInfo, searched: dict[_Path, bool]) -> _Path:
    """The database may since have been renamed, or attached under another name."""
    found = _matches(source.table, searched) or _matches(source.declaration.table, searched)
    if not found and all(path[0] != source.table[0] for path in searched):
        found = _matches(source.table[1:], searched)
    if not found:
        raise gone(f"The source table {source.name}")
    return found[0]


def _shown(paths: list[_Path]) -> list[str]:
    """The shortest name of each that no other has."""
    counts = Counter(fold(".".join(path[-n:])) for path in paths for n in (1, 2, 3))
    shown = []
    for path in paths:
        names = (".".join(path[-n:]) for n in (1, 2, 3))
        if (name := next((name for name in names if counts[fold(name)] == 1), None)) is None:
            raise Error(f"{path[-1]} is a source twice. List it once, or make a view of it.")
        shown.append(name)
    return shown


def _add_constraints(connection: DuckDBPyConnection, tables: dict[_Path, Table]) -> None:
    for *path, columns, parent, parent_columns in connection.execute(_CONSTRAINTS).fetchall():
        if table := tables.get(tuple(path)):
            spellings = {fold(name): name for name in table.types}
            columns = [spellings[fold(name)] for name in columns]
            if parent is None:
                table.primary_key = tuple(columns)
            for column, parent_column in zip(columns, parent_columns or (), strict=False):
                table.foreign_keys[column] = parent, parent_column
