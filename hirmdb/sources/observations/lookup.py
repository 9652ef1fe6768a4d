"""Finding the sources in DuckDB's catalog.

A statement that fails would abort the user's transaction, so no name is tried before it is known
to exist.
"""

from collections import Counter
from collections.abc import Sequence

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import Catalog, Declaration, ForeignKey, SourceInfo
from hirmdb.sources.foreign.declared import add_links
from hirmdb.sources.tables import Table, checked, gone

_Path = tuple[str, ...]

# In the order in which DuckDB searches. `schemas` has the path of each, since they can nest.
_VISIBLE = """
WITH RECURSIVE schemas AS ({schemas})
SELECT [database_name] || parts || [name], table_oid, constrained,
       in_search_path(database_name, array_to_string(parts, '.'))
FROM (SELECT database_name, schema_oid, table_name AS name, table_oid,
             index_count > 0 AS constrained
      FROM duckdb_tables()
      UNION ALL
      SELECT database_name, schema_oid, view_name, NULL, false
      FROM duckdb_views() WHERE NOT internal)
     JOIN schemas USING (database_name, schema_oid),
     (SELECT string_split(replace(current_setting('search_path'), '"', ''), ',') AS path)
ORDER BY database_name = 'temp' DESC,
         coalesce(list_position(path, array_to_string([database_name] || parts, '.')),
                  list_position(path, array_to_string(parts, '.'))) ASC NULLS LAST,
         database_name = current_database() DESC, 1 ASC
"""
_SCHEMAS = "SELECT database_name, oid AS schema_oid, [schema_name] AS parts FROM duckdb_schemas()"
_NESTED = """
WHERE parent_schema_oid IS NULL UNION ALL
SELECT s.database_name, oid, parts || [schema_name] FROM duckdb_schemas() s
JOIN schemas p ON parent_schema_oid = schema_oid AND s.database_name = p.database_name
"""
_CONSTRAINTS = """
SELECT database_name, table_oid, constraint_column_names, referenced_table, referenced_column_names
FROM duckdb_constraints() WHERE constraint_type IN ('PRIMARY KEY', 'FOREIGN KEY')
"""


def find_tables(
    connection: DuckConnection, declarations: Sequence[Declaration], previous: Catalog | None
) -> list[Table]:
    """Each source with its columns and constraints, but no rows yet."""
    nests = "parent_schema_oid" in map(fold, connection.sql("FROM duckdb_schemas()").columns)
    visible = connection.execute(_VISIBLE.format(schemas=_SCHEMAS + _NESTED * nests)).fetchall()
    searched = {tuple(path): bool(near) for path, *_, near in visible}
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
    places = {tuple(path): (path[0], oid) for path, oid, constrained, _ in visible if constrained}
    if constrained := {places[table.path]: table for table in tables if table.path in places}:
        _add_constraints(connection, constrained)
    for table in tables:
        add_links(table, tables)
    return tables


def _matches(parts: _Path, searched: dict[_Path, bool]) -> list[_Path]:
    """The tables that a name may mean, first the one that DuckDB would take."""
    wanted = tuple(map(fold, parts))
    named = [path for path in searched if fold(path[-1]) == wanted[-1]]
    if len(wanted) == 1:
        return [path for path in named if searched[path]]
    in_schema = [path for path in named if tuple(map(fold, path[1:])) == wanted]
    if len(wanted) > 2:
        return [path for path in named if tuple(map(fold, path)) == wanted] + in_schema
    in_database = [p for p in named if fold(p[0]) == wanted[0]]
    return in_schema + [path for path in in_database if searched[path] or path[1:-1] == ("main",)]


def _find(parts: _Path, searched: dict[_Path, bool]) -> _Path:
    if found := _matches(parts, searched):
        return found[0]
    known = [
        path[-1] if near and len(parts) == 1 else ".".join(path).replace(".main.", ".")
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
    endings = [[".".join(path[-n:]) for n in range(1, len(path) + 1)] for path in paths]
    counts = Counter(fold(name) for names in endings for name in names)
    shown = []
    for path, names in zip(paths, endings, strict=True):
        if (name := next((name for name in names if counts[fold(name)] == 1), None)) is None:
            raise Error(f"{path[-1]} is a source twice. List it once, or make a view of it.")
        shown.append(name)
    return shown


def _add_constraints(connection: DuckConnection, tables: dict[tuple[str, int], Table]) -> None:
    for *place, columns, parent, parent_columns in connection.execute(_CONSTRAINTS).fetchall():
        if table := tables.get(tuple(place)):
            spellings = {fold(name): name for name in table.types}
            columns = [spellings[fold(name)] for name in columns]
            if parent is None:
                table.primary_key = tuple(columns)
            else:
                key = ForeignKey(tuple(columns), (parent,), tuple(parent_columns))
                table.foreign_keys.append(key)
