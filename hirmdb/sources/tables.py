"""A source table, with the user's declaration checked against its columns."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

from hirmdb.base import limits
from hirmdb.base.errors import Error, unknown
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import Declaration, ForeignKey, RelationInfo, SourceInfo
from hirmdb.core.system import Kind
from hirmdb.sources.columns import Column

REFERRED = "other sources refer to its rows by it"  # a reason for a key


class Origin(Enum):
    CLAUSE = auto()
    CONSTRAINT = auto()
    VALUES = auto()


@dataclass(frozen=True)
class Link:
    """A foreign key that is declared, or was found by its values."""

    columns: tuple[str, ...]
    parent: "Table"
    named: tuple[str, ...]  # the parent's columns; none for whatever its key turns out to be
    origin: Origin

    @property
    def keys(self) -> tuple[str, ...]:
        return self.named or self.parent.key


@dataclass(eq=False)
class Table:
    name: str  # as shown
    path: tuple[str, ...]  # (database, schema, name)
    declaration: Declaration  # columns are spelt as the table spells them
    types: dict[str, str]  # every column's SQL type
    primary_key: tuple[str, ...] = ()
    foreign_keys: list[ForeignKey] = field(default_factory=list)  # its constraints
    links: list[Link] = field(default_factory=list, repr=False)
    # What an earlier fit made of this table; relations by (column, value of ONE RELATION PER).
    earlier: SourceInfo | None = None
    earlier_relations: dict[tuple[str, str | None], RelationInfo] = field(default_factory=dict)

    sample: str | None = None  # a temporary table that is read in its place
    rows: int = 0
    columns: dict[str, Column] = field(default_factory=dict)  # all but nested and IGNOREd ones
    # Dates and fractions are read as numbers. Those that may name things are read as text too.
    spelt: dict[str, Column] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # values in the columns that are not read

    key: tuple[str, ...] = ()
    key_reason: str = ""
    of_records: bool = False  # it has several keys, and its rows are entities too

    @property
    def sql(self) -> str:
        """Where its rows are read from."""
        return identifier("temp", "main", self.sample) if self.sample else identifier(*self.path)

    @property
    def key_stated(self) -> bool:
        return bool(self.declaration.key or (self.key and set(self.key) <= set(self.primary_key)))

    @property
    def has_entities(self) -> bool:
        """Whether each row is one entity, so that its columns can be REFERENCEs."""
        return len(self.key) <= 1 or self.of_records

    def may_refer(self, name: str) -> bool:
        """Whether the column was read, and neither the user nor an earlier fit made it a value."""
        if name not in self.columns or name == self.declaration.relation_column:
            return False
        earlier = self.earlier_relation(name)
        kind = self.declared_kind(name) or (earlier.kind if earlier else None)
        return kind is None or kind.refers

    @property
    def value_columns(self) -> list[str]:
        """The columns that were read, and are neither keys nor names of relations."""
        taken = {*self.key, self.declaration.relation_column}
        return [name for name in self.columns if name not in taken]

    def labelled(self, name: str) -> Column:
        """A column in the form in which it names entities or levels."""
        return self.spelt.get(name, self.columns[name])

    def declared_kind(self, name: str, label: str | None = None) -> Kind | None:
        """What TYPES says of a column, or of one value of ONE RELATION PER."""
        kinds = dict(self.declaration.types)
        if label in kinds and label not in self.types:
            return kinds[label]
        return kinds.get(name)

    def earlier_relation(self, name: str, label: str | None = None) -> RelationInfo | None:
        relation = self.earlier_relations.get((fold(name), label))
        return relation if relation and relation.sql_type == self.types[name] else None


def checked(declaration: Declaration, table: str, columns: list[str], again: bool) -> Declaration:
    """Spell the columns as the table does, and refuse what contradicts itself.

    On fitting `again`, TYPES and IGNORE may name columns that have since been dropped.
    """
    spellings = {fold(name): name for name in columns}

    def spell(name: str, optional: bool = False) -> str:
        if fold(name) in spellings or optional:
            return spellings.get(fold(name), name)
        if again:
            raise gone(f"The column {name} of {table}")
        raise unknown("column", name, columns, table)

    naming, listed = declaration.relation_column, declaration.listed
    optional = again or naming is not None  # the name may be that of a relation
    result = replace(
        declaration,
        key=tuple(replace(key, column=spell(key.column)) for key in declaration.key),
        relation_column=None if naming is None else spell(naming),
        types=tuple((spell(name, optional), kind) for name, kind in declaration.types),
        ignore=tuple(spell(name, optional) for name in declaration.ignore),
        listed=None if listed is None else spell(listed),
        label=declaration.label and spell(declaration.label, again),
    )
    _check_roles(result, table)
    limits.check(limits.ARITY, len(result.key), table)
    return result


def gone(subject: str) -> Error:
    return Error(
        f"{subject} is gone. The stored model still answers queries. To fit it again, "
        "bring that back, or declare the model anew with CREATE OR REPLACE MODEL."
    )


def _check_roles(declaration: Declaration, table: str) -> None:
    roles = [(key.column, "KEY") for key in declaration.key]
    if declaration.relation_column is not None:
        roles.append((declaration.relation_column, "ONE RELATION PER"))
    roles += [(name, "TYPES") for name, _ in declaration.types]
    roles += [(name, "IGNORE") for name in declaration.ignore]
    seen: dict[str, str] = {}
    for name, role in roles:
        if name in seen:
            where = f"twice in {role}" if seen[name] == role else f"in both {seen[name]} and {role}"
            raise Error(f"The column {name} of {table} is {where}. Name it once.")
        seen[name] = role
