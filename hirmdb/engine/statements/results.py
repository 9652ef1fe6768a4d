"""The rows that statements return, as SQL. DuckDB runs it, so every way of fetching works."""

from collections.abc import Iterable, Sequence

from hirmdb.base.quoting import identifier, literal
from hirmdb.catalog import IN_KEY, Catalog, IgnoredColumn, RelationInfo
from hirmdb.store import Entry

NOTHING = 'SELECT true AS "Success" LIMIT 0'  # as DuckDB's own DROP

_TEXT, _COUNT = "VARCHAR", "BIGINT"
_SIZES = {"relations": _COUNT, "cells": _COUNT, "samples": _COUNT}


def fitted(entry: Entry, subsystems: int | None, message: str | None) -> str:
    columns = {"model": _TEXT, **_SIZES, "subsystems": _COUNT, "message": _TEXT}
    row = entry.name, entry.relations, entry.cells, entry.samples, subsystems, message
    return _table(columns, [row])


def models(entries: Iterable[Entry]) -> str:
    columns = {"model": _TEXT, "database": _TEXT, "sources": _TEXT, **_SIZES}
    rows = [(e.name, e.database, e.sources, e.relations, e.cells, e.samples) for e in entries]
    return _table(columns, rows)


def description(catalog: Catalog) -> str:
    columns = {"relation": _TEXT, "source": _TEXT, "domains": "VARCHAR[]", "type": _TEXT}
    columns |= {"reason": _TEXT, "cells": _COUNT, "missing": _COUNT}
    parts: list[tuple[RelationInfo | IgnoredColumn, list[str], str]] = [
        *(
            (r, _domains(catalog, r), "KEY" if r.reason == IN_KEY else str(r.type))
            for r in catalog.relations
        ),
        *((column, [], "IGNORED") for column in catalog.ignored),
    ]
    rows = [
        (p.name, catalog.sources[p.source].name, domains, kind, p.reason, p.cells, p.missing)
        for p, domains, kind in sorted(parts, key=lambda part: part[0].source)
    ]
    return _table(columns, rows)


def _domains(catalog: Catalog, relation: RelationInfo) -> list[str]:
    domains = relation.domains if catalog.is_key(relation) else relation.subjects
    return [catalog.domains[domain].name for domain in domains]


def _table(columns: dict[str, str], rows: Sequence[Sequence[object]]) -> str:
    selected = ", ".join(
        f"CAST(col{place} AS {sql_type}) AS {identifier(name)}"
        for place, (name, sql_type) in enumerate(columns.items())
    )
    values = ", ".join(
        "(" + ", ".join(map(_constant, row)) + ")" for row in rows or [[None] * len(columns)]
    )
    return f"SELECT {selected} FROM (VALUES {values})" + ("" if rows else " LIMIT 0")


def _constant(value: object) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_constant, value)) + "]"
    if isinstance(value, int):
        return str(value)
    return "NULL" if value is None else literal(str(value))
