"""Names for entities, from the column that LABEL declares or that looks like one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.connection import DuckConnection
from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier
from hirmdb.catalog import Catalog, DomainInfo, SourceInfo
from hirmdb.catalog.coding import Family, family
from hirmdb.catalog.names import Names
from hirmdb.sources import names

_NAMING = ("name", "title", "label")
_PERSONS = (("firstname", "lastname"), ("namefirst", "namelast"), ("givenname", "familyname"))
_LEAST_DISTINCT = 0.6  # as a share of the entities, for a guessed column
_LONGEST = 80  # characters: the greatest mean length of a guessed column


def with_names(connection: DuckConnection, catalog: Catalog, tables: Sequence[str]) -> Catalog:
    """A domain takes its names from the first source that declares them, or else seems to."""
    domains = list(catalog.domains)
    for number, source in sorted(
        enumerate(catalog.sources), key=lambda pair: pair[1].declaration.label is None
    ):
        declared = source.declaration.label
        if declared and len(source.domains) > 1:
            raise Error(
                f"A row of {source.name} is about several entities, so LABEL {declared} names none "
                "of them. Put LABEL on the table that has a row for each."
            )
        domain = domains[source.domains[0]]
        if len(source.domains) > 1 or domain.names:
            continue
        exists = declared in dict(source.columns)  # FIT MODEL goes on if it has been dropped
        for columns in [(declared,)] if declared and exists else _candidates(catalog, number):
            found = _read(connection, tables[number], source, domain, columns)
            if exists or _tells_apart(found):
                origin = f"{source.name}.{' and '.join(columns)}"
                domains[source.domains[0]] = replace(
                    domain, names=Names.of(origin, found.to_pylist())
                )
                break
    return replace(catalog, domains=tuple(domains))


def _candidates(catalog: Catalog, number: int) -> Iterator[tuple[str, ...]]:
    """Columns of text that may name the rows, the likeliest first."""
    source = catalog.sources[number]
    texts = {
        names.squash(column): column
        for column, sql_type in source.columns
        if family(sql_type) is Family.TEXT and column not in (*source.key, source.relation_column)
    }
    nouns = sorted(names.singulars(source.table[-1]))
    own = [noun + word for word in _NAMING for noun in ("", "full", "display", *nouns)]
    # An employee's title is a job, so a person's names come before it.
    yield from (tuple(map(texts.__getitem__, p)) for p in _PERSONS if set(p) <= texts.keys())
    yield from ((texts[name],) for name in [*own, *nouns] if name in texts)
    key_type = dict(source.columns)[source.key[0]] if source.key else "BIGINT"
    if family(key_type) is Family.TEXT and not names.is_identifier(source.key[0]):
        return  # such a key is a name itself, and any other is the name of something else
    yield from ((column,) for column in texts.values() if names.words(column)[-1] in _NAMING)
    unmodelled = {c.column for c in catalog.ignored if c.source == number and c.cells}
    yield from (
        (column,)
        for column in texts.values()
        if column in unmodelled - set(source.declaration.ignore) and not names.is_identifier(column)
    )


def _read(
    connection: DuckConnection,
    table: str,
    source: SourceInfo,
    domain: DomainInfo,
    columns: tuple[str, ...],
) -> pa.Array:
    """(entity): its name or NULL. Of several, the least, so that the rows' order is no matter."""
    key = domain.entities.sql(identifier(source.key[0])) if source.key else source.fingerprint_sql()
    parts = ", ".join(f"CAST({identifier(column)} AS VARCHAR)" for column in columns)
    query = (
        f"SELECT {key}, min(nullif(trim(concat_ws(' ', {parts})), '') COLLATE C) "
        f"FROM {table} GROUP BY 1"
    )
    keys, texts = (c.combine_chunks() for c in connection.sql(query).to_arrow_table().columns)
    if domain.fingerprints is not None:
        return texts.take(pc.index_in(domain.fingerprints, keys))
    codes, rows = domain.entities.codes(keys), np.full(len(domain.entities), -1)
    rows[codes[codes >= 0]] = np.flatnonzero(codes >= 0)
    return texts.take(pa.array(rows, mask=rows < 0))


def _tells_apart(found: pa.Array) -> bool:
    """Whether these are short, mostly differ, and mostly have letters."""
    lettered = found.filter(pc.match_substring_regex(found, r"\pL"))
    distinct = pc.count_distinct(lettered).as_py()
    return bool(
        distinct >= _LEAST_DISTINCT * len(found) > 0
        and pc.mean(pc.utf8_length(lettered)).as_py() <= _LONGEST
    )
