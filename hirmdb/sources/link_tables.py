"""Relations that are true where a table lists their cells."""

import math
from dataclasses import replace

import numpy as np

from hirmdb.base import limits
from hirmdb.base.errors import Error
from hirmdb.catalog import RelationInfo
from hirmdb.core.system import Kind, Relation
from hirmdb.sources.domains import Domains
from hirmdb.sources.listing import Listing
from hirmdb.sources.tables import Table
from hirmdb.sources.values import boolean_levels

Built = tuple[RelationInfo, Relation]


def link(table: Table, source: int, listing: Listing, domains: Domains) -> Built:
    """The relation of a table of keys alone."""
    keys = listing.distinct_keys
    relation = Relation(
        Kind.BOOLEAN,
        domains.of_key(table),
        keys,
        np.ones(keys.shape[1], np.uint8),
        levels=2,
        symmetric=table.declaration.symmetric,
    )
    name = table.path[-1] if listing.label is None else listing.label
    info = RelationInfo(
        name=name,
        short_name=name,
        source=source,
        column=None,
        label=listing.label,
        sql_type="BOOLEAN",
        kind=Kind.BOOLEAN,
        domains=relation.domains,
        levels=boolean_levels("BOOLEAN"),
        reason="a table of keys: true where listed",
        cells=relation.cells,
        missing=0,
    )
    if table.declaration.absent == "unknown":
        return replace(info, reason=f"{info.reason}, unknown elsewhere"), relation
    return close(table, info, relation, domains)


def close(table: Table, info: RelationInfo, relation: Relation, domains: Domains) -> Built:
    """Take the cells that are not listed as false."""
    listed, keys, true = table.declaration.listed, relation.keys, relation.values != 0
    if not info.kind.is_binary or info.missing or (listed is not None and not true.all()):
        raise Error(
            f"ABSENT IS FALSE cannot apply to {table.name}.{info.column}. It suits a table of keys "
            "alone or, without FOR LISTED, booleans that are never NULL. "
            "IGNORE the column, or leave the clause out."
        )
    square = relation.arity == 2 and relation.domains[0] == relation.domains[1]
    relation = replace(
        relation,
        keys=keys if true.all() else keys.compress(true, axis=1),
        values=relation.values[true],
        closed=True,
        listed=None if listed is None else table.key.index(listed),
        diagonal=not square or bool((keys[0] == keys[1]).any()),
    )
    known, possible = _count_cells(relation, domains)
    limits.check(limits.CLOSED_CELLS, possible, table.name)
    scope = "elsewhere" if listed is None else f"elsewhere for each listed {listed}"
    reason = f"{info.reason} ({relation.cells:,} true), false {scope}"
    return replace(info, reason=reason, cells=known, missing=possible - known), relation


def _count_cells(relation: Relation, domains: Domains) -> tuple[int, int]:
    """How many cells of a closed relation are known, and how many there are."""
    sizes = [len(domains.entities[domain]) for domain in relation.domains]
    if relation.symmetric:
        cells = sizes[0] * (sizes[0] + (1 if relation.diagonal else -1)) // 2
    else:
        cells = math.prod(sizes) - (0 if relation.diagonal else sizes[0])
    if relation.listed is None:
        return cells, cells
    listed = np.count_nonzero(np.bincount(relation.keys[relation.listed]))
    return cells // sizes[relation.listed] * int(listed), cells
