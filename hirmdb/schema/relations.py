"""The relations of one source."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from hirmdb import limits
from hirmdb.catalog import IgnoredColumn, RelationInfo
from hirmdb.coding import Labels
from hirmdb.errors import Error, unknown
from hirmdb.schema import kinds, values
from hirmdb.schema.cells import Cells, Listing, show_row
from hirmdb.schema.columns import Column
from hirmdb.schema.domains import Domains
from hirmdb.schema.kinds import Guess
from hirmdb.schema.tables import Table
from hirmdb.system import Ints, Kind, Relation

_DECLARED = "declared with TYPES"
_LEVELLED = (Kind.BOOLEAN, Kind.CATEGORY)

Built = tuple[RelationInfo, Relation]


@dataclass(eq=False)
class SourceBuilder:
    """Relations get their short names here; only the whole model knows which are ambiguous."""

    table: Table
    number: int
    domains: Domains
    only_source: bool
    relations: list[Built] = field(default_factory=list)
    ignored: list[IgnoredColumn] = field(default_factory=list)

    def build(self, listings: list[Listing]) -> None:
        table = self.table
        self._check_labels(listings)
        columns = table.value_columns
        for listing in listings:
            if listing.label not in table.types and listing.label in table.declaration.ignore:
                reason = "listed in IGNORE"
                self._ignore(table.declaration.relation_column or "", listing, reason, listing.keys)
        listings = [x for x in listings if x.label not in {i.label for i in self.ignored} - {None}]
        for name in columns:
            _check_finite(table, name)
            for listing in listings:
                self._add_column(name, listing, columns)
            table.columns.pop(name)  # so that a table is never in memory twice
        if self.relations:
            if table.declaration.absent == "false":
                self.relations = [self._close(*built) for built in self.relations]
        elif self._is_link_table():
            self.relations = [self._link(listing) for listing in listings]
        self._ignore_unread()

    def _check_labels(self, listings: list[Listing]) -> None:
        """TYPES and IGNORE take values of ONE RELATION PER as well as columns."""
        table = self.table
        known = [*table.types, *(x.label for x in listings if x.label is not None)]
        for name in (*dict(table.declaration.types), *table.declaration.ignore):
            if not table.earlier and name not in known:
                raise unknown("column or relation", name, known, table.name)

    def _is_link_table(self) -> bool:
        """Artists with nothing but a name are a list of entities, and state no fact."""
        table, declaration = self.table, self.table.declaration
        if len(table.key) > 1 or declaration.absent or declaration.relation_column is not None:
            return len(table.key) > 1 or not self.ignored or declaration.absent is not None
        return len(table.key) == len(table.types)

    def _add_column(self, name: str, listing: Listing, columns: list[str]) -> None:
        table = self.table
        cells = listing.cells(table.columns[name])
        if not len(cells.rows):
            self._ignore(name, listing, "it has no values", cells.keys)
            return
        alone = self.only_source and len(columns) == 1
        guess, coded = self._choose(name, listing.label, cells, alone)
        if guess.kind is None:
            self._ignore(name, listing, guess.reason, cells.keys)
            return
        if cells.conflict:
            raise _conflict(table, name, *cells.conflict)
        keys, domains = cells.keys, self.domains.of_key(table)
        if coded:
            levels = coded.levels
            relation = Relation(guess.kind, domains, keys, coded.values, len(levels or ()))
            relation = replace(relation, scale=coded.scale, symmetric=table.declaration.symmetric)
        else:
            relation = self._reference(name, cells)
            levels = self.domains.entities[relation.domains[-1]]
        short = name if listing.label is None else listing.label
        if listing.label is not None and len(columns) > 1 and name.lower() != "value":
            short = f"{listing.label}.{name}"
        info = RelationInfo(
            *(short, short, self.number, name, listing.label, table.types[name]),
            *(relation.kind, relation.domains, levels, guess.reason),
            cells=relation.cells,
            missing=listing.distinct_keys.shape[1] - relation.cells,
        )
        self.relations.append((info, relation))

    def _choose(
        self, name: str, label: str | None, cells: Cells, alone: bool
    ) -> tuple[Guess, values.Coded | None]:
        """The declared kind; else the earlier one, if it still suits the values; else a guess."""
        table = self.table
        declared, earlier = table.declared_kind(name, label), table.earlier_relation(name, label)
        refers = self.domains.reasons.get((table, name))
        if refers and declared in (None, Kind.REFERENCE):
            if (table, name) in self.domains.numbers:
                return Guess(Kind.REFERENCE, f"{_DECLARED}; {refers}" if declared else refers), None
            reason = f"{refers}, but a REFERENCE needs a table with one key column or none"
            return Guess(Kind.CATEGORY, reason), self._code(Kind.CATEGORY, name, cells)
        if declared is Kind.REFERENCE:
            raise Error(f"{label} cannot be a REFERENCE by itself. Use TYPES ({name} REFERENCE).")
        stated = Guess(declared, _DECLARED) if declared else None
        if not stated and earlier and earlier.kind is not Kind.REFERENCE:
            fresh = kinds.guess(self._observed(table.columns[name], cells), alone)
            stated = fresh if fresh.kind is earlier.kind else Guess(earlier.kind, "as first fitted")
        if stated and stated.kind:
            try:
                return stated, self._code(stated.kind, name, cells)
            except values.Unfit as unfit:
                if declared:
                    raise Error(
                        f"{table.name}.{name} cannot be {declared}: it {unfit}. "
                        "Choose another type in TYPES, or correct the values."
                    ) from None
        guess = kinds.guess(self._observed(table.columns[name], cells), alone)
        return guess, guess.kind and self._code(guess.kind, name, cells)

    def _code(self, kind: Kind, name: str, cells: Cells) -> values.Coded:
        column = self.table.labelled(name) if kind in _LEVELLED else self.table.columns[name]
        return values.code(kind, self._observed(column, cells), f"{self.table.name}.{name}")

    @staticmethod
    def _observed(column: Column, cells: Cells) -> Column:
        return replace(column, present=None).take(cells.rows)

    def _reference(self, name: str, cells: Cells) -> Relation:
        target = self.domains.numbers[self.table, name]
        entities = self.domains.entities[target]
        targets = self._observed(self.table.labelled(name), cells).codes(entities)
        return Relation(
            Kind.REFERENCE,
            (*self.domains.of_key(self.table), target),
            np.stack([cells.keys[0], targets]),
            np.ones(len(targets), np.uint8),
            levels=len(entities),
            closed=True,
            listed=0,
        )

    def _link(self, listing: Listing) -> Built:
        table, keys = self.table, listing.distinct_keys
        domains, count = self.domains.of_key(table), keys.shape[1]
        relation = Relation(Kind.BOOLEAN, domains, keys, np.ones(count, np.uint8), levels=2)
        relation = replace(relation, symmetric=table.declaration.symmetric)
        short = table.path[-1] if listing.label is None else listing.label
        info = RelationInfo(
            *(short, short, self.number, None, listing.label, "BOOLEAN", Kind.BOOLEAN, domains),
            levels=Labels("BOOLEAN", pa.array([0, 1], pa.int64())),
            reason="a table of keys: true where listed",
            cells=count,
            missing=0,
        )
        if table.declaration.absent == "unknown":
            return replace(info, reason=f"{info.reason}, unknown elsewhere"), relation
        return self._close(info, relation)

    def _close(self, info: RelationInfo, relation: Relation) -> Built:
        """Take the cells that are not listed as false."""
        table, listed = self.table, self.table.declaration.listed
        true = relation.values != 0
        if info.kind is not Kind.BOOLEAN or info.missing or (listed and not true.all()):
            raise Error(
                f"ABSENT IS FALSE cannot apply to {table.name}.{info.column}: it suits a table of "
                "keys alone, or booleans without NULL. IGNORE the column, or leave the clause out."
            )
        if listed and relation.symmetric:
            raise Error(f"{table.name} cannot be both SYMMETRIC and FOR LISTED. Leave one out.")
        keys = relation.keys
        square = relation.arity == 2 and relation.domains[0] == relation.domains[1]
        relation = replace(
            relation,
            keys=keys if true.all() else keys.compress(true, axis=1),
            values=relation.values[true],
            closed=True,
            listed=None if listed is None else table.key.index(listed),
            diagonal=not square or bool((keys[0] == keys[1]).any()),
        )
        known, possible = _closed_cells(relation, self.domains)
        limits.check(limits.CLOSED_CELLS, possible, table.name)
        scope = "elsewhere" if listed is None else f"elsewhere for each listed {listed}"
        reason = f"{info.reason} ({relation.cells:,} true), false {scope}"
        return replace(info, reason=reason, cells=known, missing=possible - known), relation

    def _ignore(self, name: str, listing: Listing, reason: str, keys: Ints) -> None:
        missing = max(listing.distinct_keys.shape[1] - keys.shape[1], 0)
        short = name if listing.label is None else listing.label
        self.ignored.append(
            IgnoredColumn(short, self.number, name, reason, keys.shape[1], missing, listing.label)
        )

    def _ignore_unread(self) -> None:
        table = self.table
        for name, count in table.counts.items():
            reason = f"nested values, of type {table.types[name]}"
            if name in table.declaration.ignore:
                reason = "listed in IGNORE"
            self.ignored.append(
                IgnoredColumn(name, self.number, name, reason, count, table.rows - count)
            )


def _closed_cells(relation: Relation, domains: Domains) -> tuple[int, int]:
    """How many cells are known, and how many there are."""
    sizes = [len(domains.entities[domain]) for domain in relation.domains]
    if relation.symmetric:
        cells = sizes[0] * (sizes[0] + (1 if relation.diagonal else -1)) // 2
    else:
        cells = math.prod(sizes) - (0 if relation.diagonal else sizes[0])
    if relation.listed is None:
        return cells, cells
    listed = np.count_nonzero(np.bincount(relation.keys[relation.listed]))
    return cells // sizes[relation.listed] * int(listed), cells


def _check_finite(table: Table, name: str) -> None:
    column = table.columns[name]
    if column.values.dtype.kind == "f" and (infinite := np.isinf(column.values)).any():
        raise Error(
            f"{table.name}.{name} is infinite in {show_row(table, int(infinite.argmax()))}. "
            "Set such values to NULL, or IGNORE the column."
        )


def _conflict(table: Table, name: str, first: int, second: int) -> Error:
    column = table.labelled(name)
    either = " (in either order)" if table.declaration.symmetric else ""
    return Error(
        f"{table.name} lists {show_row(table, first)} twice{either}, with {name} "
        f"{column.show(first)} and {column.show(second)}. "
        "Keep one row per key, or model a view that aggregates them."
    )
