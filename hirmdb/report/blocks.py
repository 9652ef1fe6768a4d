"""A relation's cells by entity, or added up over groups of entities."""

from typing import NamedTuple

import numpy as np

from hirmdb.core.predictive.listed import Cells, lacks_diagonal
from hirmdb.core.system import Floats, Ints, Relation, System


class Side(NamedTuple):
    """One argument of a relation, with its entities in groups."""

    argument: int
    groups: Ints  # (entity)

    @property
    def size(self) -> int:
        return int(self.groups.max()) + 1


def by_entity(system: System, relation: int) -> Floats:
    """The values of a unary relation or a REFERENCE: (entity), NaN where missing."""
    cells = Cells(system.relations[relation], system.sizes)
    everyone = np.arange(system.sizes[cells.domains[0]], dtype=np.int32)
    return cells.observed(everyone[None])[0]


def is_unary(relation: Relation) -> bool:
    return relation.arity == 1 or relation.kind.refers


def sums(relation: Relation, rows: Side, columns: Side, values: Floats) -> Floats:
    """(row group, column group): a value per listed cell, added up over any other arguments."""
    keys = relation.keys
    if relation.symmetric:
        apart = keys[0] != keys[1]
        keys, values = np.hstack([keys, keys[::-1, apart]]), np.append(values, values[apart])
    blocks = rows.groups[keys[rows.argument]].astype(np.intp) * columns.size
    blocks += columns.groups[keys[columns.argument]]
    totals = np.bincount(blocks, values, rows.size * columns.size)
    return totals.astype(np.float64).reshape(rows.size, columns.size)


def observed(system: System, relation: Relation, rows: Side, columns: Side) -> Floats:
    """(row group, column group): how many cells are known, unlisted false ones among them."""
    if not relation.closed:
        return sums(relation, rows, columns, np.ones(relation.cells))
    known = [
        relation.exposure(argument, system.sizes[domain]) > 0
        for argument, domain in enumerate(relation.domains)
    ]
    shown = rows.argument, columns.argument
    others = np.prod([float(each.sum()) for a, each in enumerate(known) if a not in shown])
    counts = np.outer(*(np.bincount(side.groups, known[side.argument]) for side in (rows, columns)))
    if lacks_diagonal(relation):
        np.subtract.at(counts, (rows.groups, columns.groups), known[0] & known[1])
    return np.asarray(counts * others, np.float64)


def means(totals: Floats, counts: Floats) -> Floats:
    """NaN where there is no cell."""
    return totals / np.where(counts > 0, counts, np.nan)


def ranks(values: Floats) -> Floats:
    """Each value's share of the known values below it, ties counting half. NaN stays NaN."""
    known = np.sort(values[~np.isnan(values)])
    places = np.searchsorted(known, values, "left") + np.searchsorted(known, values, "right")
    return np.where(np.isnan(values), np.nan, places / max(2 * len(known), 1))
