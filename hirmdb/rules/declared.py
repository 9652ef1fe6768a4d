"""The conditions that a source declares: read into rules, and checked against its rows."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import DataWarning, Error, unknown
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import Catalog, SourceInfo
from hirmdb.rules.cells import Cells
from hirmdb.rules.columns import Column
from hirmdb.rules.expression import Condition
from hirmdb.rules.forms.condition import Check, Skip, have_values
from hirmdb.rules.sandbox import Refused

_CONSTRAINTS = """
SELECT database_name, schema_name, table_name, expression FROM duckdb_constraints()
WHERE constraint_type = 'CHECK' ORDER BY constraint_index
"""
_TIME_ZONE = "SELECT coalesce(max(value), 'UTC') FROM duckdb_settings() WHERE name = 'TimeZone'"
_ROWS_AT_ONCE = 100_000


def checks(source: SourceInfo, columns: Sequence[Column] = ()) -> list[Check]:
    texts = dict.fromkeys((*source.declaration.checks, *source.constraints))
    return [Check(text, _condition(f"CHECK ({text})", text, source, columns)) for text in texts]


def skips(source: SourceInfo, columns: Sequence[Column] = ()) -> list[Skip]:
    spellings = {fold(name): name for name, _ in source.columns}
    modelled = {fold(column.name): column for column in columns if column.number >= 0}
    found = []
    for name, text in source.declaration.not_applicable:
        if fold(name) not in spellings:
            raise unknown("column", name, spellings.values(), source.name)
        if fold(name) in map(fold, source.key):
            raise Error(f"{name} is a key of {source.name}, so it cannot be NOT APPLICABLE.")
        condition = _condition(f"NOT APPLICABLE ({name} WHEN {text})", text, source, columns)
        found.append(Skip(spellings[fold(name)], modelled.get(fold(name)), text, condition))
    return found


def declare(connection: DuckConnection, catalog: Catalog) -> Catalog:
    """Refuse or warn of what the sources declare, and add their tables' own constraints."""
    listed = connection.execute(_CONSTRAINTS).fetchall()
    sources = []
    for source in catalog.sources:
        path = [source.table[0], *source.table[-2:]]
        own = tuple(text for *table, text in listed if table == path and _usable(text, source))
        if own or source.declaration.checks or source.declaration.not_applicable:
            [(time_zone,)] = connection.execute(_TIME_ZONE).fetchall()
            source = replace(source, time_zone=time_zone)
        for check in checks(source):
            _test_rows(connection, source, check, f"CHECK ({check.sql})")
        for skip in skips(source):
            _test_rows(connection, source, skip, f"NOT APPLICABLE ({skip.name} WHEN {skip.text})")
        sources.append(replace(source, constraints=own))
    return replace(catalog, sources=tuple(sources))


def _condition(clause: str, text: str, source: SourceInfo, columns: Sequence[Column]) -> Condition:
    try:
        return Condition.read(text, source, columns)
    except Refused as fault:
        raise Error(
            f"{clause} of {source.name} is refused: it {fault}. A condition is SQL on the columns "
            "of one row. For anything else, add a column in a view."
        ) from None
    except Error as error:
        raise Error(f"{clause}: {error}") from None


def _usable(constraint: str, source: SourceInfo) -> bool:
    try:
        Condition.read(constraint, source)
    except Error as fault:
        reason = f"it {fault}." if isinstance(fault, Refused) else fault
        message = f"Fills may break the constraint CHECK {constraint} of {source.name}: {reason}"
        warnings.warn(message, DataWarning, stacklevel=2)
        return False
    return True


def _test_rows(
    connection: DuckConnection, source: SourceInfo, rule: Check | Skip, clause: str
) -> None:
    """The rows go to the sandbox, since a macro of the user's database may have any name."""
    names = rule.names
    select = ", ".join(map(identifier, names)) or "true"
    query = connection.sql(f"SELECT {select} FROM {identifier(*source.table)}")
    tested, broken, example = 0, 0, ""
    with query.to_arrow_reader(_ROWS_AT_ONCE) as reader:
        for batch in reader:
            given = dict(zip(names, batch.columns, strict=False))
            cells = Cells(np.arange(len(batch)), {}, given=given)
            whole = have_values(names if isinstance(rule, Check) else (), cells)  # fills may mend
            found = rule.broken(cells) & whole
            if found.any() and not broken:
                row = batch.slice(int(found.argmax()), 1).to_pylist()[0]
                example = ", ".join(f"{name} = {value}" for name, value in row.items())
            tested, broken = tested + int(whole.sum()), broken + int(found.sum())
    if broken and broken == tested:
        raise Error(
            f"No row of {source.name} obeys {clause}; one has {example}. Correct the condition."
        )
    if broken:
        message = (
            f"{broken:,} of {tested:,} rows of {source.name} break{'s' * (broken == 1)} {clause}; "
            f"one has {example}. Their values are kept, and the model learns from them."
        )
        warnings.warn(message, DataWarning, stacklevel=2)
