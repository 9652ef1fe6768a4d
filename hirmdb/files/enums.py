"""DuckDB reads Arrow's dictionaries as plain text. An ENUM keeps the order of their levels."""

from collections.abc import Mapping, Sequence

from hirmdb.base.quoting import identifier, literal


def with_enums(table: str, levels: Mapping[str, Sequence[str]]) -> str:
    """A query for the table, in which each column that has `levels` is an ENUM of them."""
    casts = [
        f"CAST({identifier(name)} AS ENUM({', '.join(map(literal, each))})) AS {identifier(name)}"
        for name, each in levels.items()
        if each
    ]
    replaced = f" REPLACE ({', '.join(casts)})" if casts else ""
    return f"SELECT *{replaced} FROM {identifier(table)}"
