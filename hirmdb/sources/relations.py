"""The relations of one source."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold
from hirmdb.catalog import IgnoredColumn, RelationInfo
from hirmdb.core.system import Kind, Relation
from hirmdb.sources import codes, kinds, link_tables, ordinals, values
from hirmdb.sources.domains import Domains
from hirmdb.sources.kinds import Guess
from hirmdb.sources.listing import Cells, Listing, show_row
from hirmdb.sources.tables import Table

_DECLARED = "declared with TYPES"
_LISTED = "listed in IGNORE"


@dataclass(eq=False)
class SourceBuilder:
    """Relations get their short names here; only the whole model knows which are ambiguous."""

    table: Table
    number: int
    domains: Domains
    alone: bool  # the table's one column is all that the model has
    relations: list[link_tables.Built] = field(default_factory=list)
    ignored: list[IgnoredColumn] = field(default_factory=list)
    _codes: set[str] = field(default_factory=set)
    _ordered: set[str] = field(default_factory=set)
    _items: set[str] = field(default_factory=set)

    def build(self, listings: list[Listing]) -> None:
        table = self.table
        listings = self._wanted(listings)
        columns, self._codes = table.value_columns, codes.find_codes(table)
        self._ordered, self._items = ordinals.find_ordered_enums(table), ordinals.find_items(table)
        for column in table.key if table.of_records else ():
            self._add(column, column, listings[0])
        for column in columns:
            _check_finite(table, column)
            for listing in listings:
                self._add(_short_name(column, listing.label, len(columns)), column, listing)
            del table.columns[column]  # so that a table is never in memory twice
        if not self.relations and _states_facts(table, has_values=bool(columns)):
            self.relations = [
                link_tables.link(table, self.number, x, self.domains) for x in listings
            ]
        elif table.declaration.absent == "false":
            self.relations = [
                link_tables.close(table, *pair, self.domains) for pair in self.relations
            ]
        for column, count in table.counts.items():
            nested = f"nested values, of type {table.types[column]}"
            reason = _LISTED if column in table.declaration.ignore else nested
            self._ignore(column, column, reason, count, table.rows)

    def _wanted(self, listings: list[Listing]) -> list[Listing]:
        """TYPES and IGNORE take values of ONE RELATION PER as well as columns."""
        table, declaration = self.table, self.table.declaration
        labels = {listing.label: listing for listing in listings if listing.label is not None}
        for name in (*dict(declaration.types), *declaration.ignore):
            if name not in table.types and name not in labels and not table.earlier:
                raise unknown("column or relation", name, [*table.types, *labels], table.name)
        unwanted = [name for name in declaration.ignore if name not in table.types]
        for name in filter(labels.__contains__, unwanted):
            count = labels[name].distinct_keys.shape[1]
            self._ignore(name, declaration.relation_column or "", _LISTED, count, count, name)
        return [listing for listing in listings if listing.label not in unwanted]

    def _add(self, name: str, column: str, listing: Listing) -> None:
        table, listed = self.table, listing.distinct_keys.shape[1]
        cells = listing.cells(table.columns[column])
        guess, coded = self._choose(column, listing.label, cells)
        if guess.kind is None:
            self._ignore(name, column, guess.reason, len(cells.rows), listed, listing.label)
            return
        if cells.conflict:
            raise _conflict(table, column, *cells.conflict)
        kind = guess.kind
        if coded and kind.is_ranked and (levels := self._as_category(column, listing.label, coded)):
            guess = Guess(kind, f"{guess.reason}; fitted level by level", coded.levels is None)
            kind, coded = Kind.CATEGORY, levels
        relation = self._valued(kind, cells, coded) if coded else self._links(column, cells)
        if kinds.is_time(table.columns[column]):
            relation = replace(relation, temporal=True)
        info = RelationInfo(
            name=name,
            short_name=name,
            source=self.number,
            column=column,
            label=listing.label,
            sql_type=table.types[column],
            kind=relation.kind,
            domains=relation.domains,
            levels=coded.levels if coded else self.domains.entities[relation.domains[-1]],
            reason=guess.reason,
            cells=relation.cells,
            missing=listed - relation.cells,
            arguments=self.domains.of_key(table) if table.of_records else (),
            numeric=guess.numeric,
            ordered=kind is not guess.kind,
        )
        self.relations.append((info, relation))

    def _choose(
        self, column: str, label: str | None, cells: Cells
    ) -> tuple[Guess, values.Coded | None]:
        """The declared kind; else the earlier one, if it still suits the values; else a guess.

        A REFERENCE and an ignored column have no coded values.
        """
        table = self.table
        if not len(cells.rows):
            return Guess(None, "it has no values"), None
        if column in table.key:
            return Guess(Kind.REFERENCE, self.domains.reasons[table, column]), None
        declared = table.declared_kind(column, label)
        refers = self.domains.reasons.get((table, column))
        if refers and (not declared or declared.refers):
            if (table, column) in self.domains.numbers:
                return Guess(Kind.REFERENCE, f"{_DECLARED}; {refers}" if declared else refers), None
            reason = f"{refers}, but a REFERENCE needs records, or one key column or none"
            return Guess(Kind.CATEGORY, reason), self._code(Kind.CATEGORY, column, cells)
        if declared:
            return Guess(declared, _DECLARED), self._code_as_declared(declared, column, cells)
        guess = kinds.guess(table.columns[column].take(cells.rows), self.alone)
        if column in self._ordered:
            guess = Guess(Kind.ORDINAL, "an enum in an order that no other column contradicts")
        earlier = table.earlier_relation(column, label)
        if (earlier.numeric and not earlier.ordered) if earlier else column in self._codes:
            guess = self._as_codes(column, guess)
        if earlier and earlier.type is not guess.kind and not earlier.kind.refers:
            with suppress(values.Unfit):
                kept = Guess(earlier.type, "kept from the earlier fit")
                return kept, self._code(earlier.type, column, cells)
        return guess, None if guess.kind is None else self._code(guess.kind, column, cells)

    def _as_category(
        self, column: str, label: str | None, coded: values.Coded
    ) -> values.Coded | None:
        """An ORDINAL's levels, if having effects on other cells is worth more than factors."""
        earlier = self.table.earlier_relation(column, label)
        plain = label is None and len(self.domains.of_cells(self.table)) == 1
        few = 2 <= len(np.unique(coded.values)) <= ordinals.MOST_ARMS
        suits = plain and few and column not in self._items
        if earlier and earlier.type.is_ranked:
            suits = earlier.ordered
        return values.as_category(coded, self.table.types[column]) if suits else None

    def _as_codes(self, column: str, guess: Guess) -> Guess:
        values = self.table.labelled(column)
        if guess.kind is None or guess.kind.has_levels or not values.can_label:
            return guess
        reason = f"codes, by how the other columns behave, with {values.distinct:,} levels"
        return Guess(Kind.CATEGORY, reason, numeric=True)

    def _code_as_declared(self, kind: Kind, column: str, cells: Cells) -> values.Coded:
        subject = f"{self.table.name}.{column}"
        if kind.refers:
            raise Error(f"Only all of {subject} can be a REFERENCE. Name the column in TYPES.")
        try:
            return self._code(kind, column, cells)
        except values.Unfit as unfit:
            raise Error(
                f"{subject} cannot be {kind}: it {unfit}. "
                "Choose another type in TYPES, or correct the values."
            ) from None

    def _code(self, kind: Kind, column: str, cells: Cells) -> values.Coded:
        table = self.table
        whole = table.labelled(column) if kind.has_levels else table.columns[column]
        return values.code(kind, whole.take(cells.rows), f"{table.name}.{column}")

    def _valued(self, kind: Kind, cells: Cells, coded: values.Coded) -> Relation:
        return Relation(
            kind,
            self.domains.of_cells(self.table),
            cells.keys,
            coded.values,
            levels=len(coded.levels or ()),
            scale=coded.scale,
            symmetric=self.table.declaration.symmetric,
        )

    def _links(self, column: str, cells: Cells) -> Relation:
        target = self.domains.numbers[self.table, column]
        entities = self.domains.entities[target]
        targets = self.table.labelled(column).take(cells.rows).codes(entities)
        return Relation(
            Kind.REFERENCE,
            (*self.domains.of_cells(self.table), target),
            np.stack([cells.keys[0], targets]),
            np.ones(len(targets), np.uint8),
            levels=len(entities),
            closed=True,
            listed=0,
            strays=self.domains.strays(self.table, column),
        )

    def _ignore(
        self, name: str, column: str, reason: str, cells: int, rows: int, label: str | None = None
    ) -> None:
        self.ignored.append(
            IgnoredColumn(name, self.number, column, reason, cells, rows - cells, label)
        )


def _short_name(column: str, label: str | None, columns: int) -> str:
    if label is None:
        return column
    return label if columns == 1 or fold(column) == "value" else f"{label}.{column}"


def _states_facts(table: Table, has_values: bool) -> bool:
    """Whether being listed is a fact. Artists with nothing but a name are only entities."""
    if len(table.key) > 1 or table.declaration.absent:
        return True
    if table.declaration.relation_column is not None:
        return not has_values
    return len(table.key) == len(table.types)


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
