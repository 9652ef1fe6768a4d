"""What a query's row says to a model: its keys, and its other columns as evidence."""

from collections.abc import Iterator, Sequence

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.catalog import Catalog, RelationInfo, SourceInfo
from hirmdb.engine.binding.inputs import Operand
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Column, Row, Scope
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.readers import Key, Reader

NO_ROW = Row("the query", {})


def read(request: Request, model: Model, number: int, row: Row) -> Reader:
    """Read a row as one of the model's source `number`."""
    catalog, source = model.catalog, model.catalog.sources[number]
    label = row.get(source.relation_column)
    columns = [
        (relation, request.argument(Operand.column(column).value(catalog.relations[relation])))
        for relation, column in _evidence(catalog, number, row)
        if catalog.relations[relation].label is None or label
    ]
    return Reader(
        model,
        keys(request, catalog, source, row),
        tuple(columns),
        label=label and request.argument(f"CAST({label.sql} AS VARCHAR)"),
        source=number,
    )


def keys(request: Request, catalog: Catalog, source: SourceInfo, row: Row) -> tuple[Key, ...]:
    """An entity that the row does not name is new."""
    if source.keyless:
        if not (row.comes_from(source) and all(map(row.get, source.content))):
            return (Key(source.domains[0]),)
        fingerprint = source.fingerprint_sql(lambda name: row.columns[fold(name)].sql)
        return (Key(source.domains[0], request.argument(fingerprint), by_content=True),)
    found = []
    for name, domain in zip(source.key, source.domains, strict=True):
        column = _key_column(catalog, source, row, name, domain)
        sql = column and Operand.column(column).label(catalog.domains[domain].entities)
        found.append(Key(domain, request.argument(sql) if sql else None))
    return tuple(found)


def current_row(scope: Scope, catalog: Catalog, number: int, column: str) -> Row:
    """The row that an unqualified column means, which need not have that column."""
    for rows in scope.levels():
        holders = [row for row in rows if row.get(column)]
        holders = [row for row in holders if row.comes_from(catalog.sources[number])] or holders
        if len(holders) > 1:
            choices = " or ".join(f"{row.name}.{column}" for row in holders)
            raise Error(f"The column {column!r} is ambiguous. Write {choices}.")
        if holders:
            return _joined(holders[0], rows, catalog.sources[number])
    for rows in scope.levels():
        fitting = [row for row in rows if suitability(catalog, number, row) > (False, 0)]
        if fitting:
            home = max(fitting, key=lambda row: suitability(catalog, number, row))
            return _joined(home, rows, catalog.sources[number])
    return NO_ROW


def suitability(catalog: Catalog, number: int, row: Row) -> tuple[bool, int]:
    """Whether the row is from the source's own table, and how many of its columns it has."""
    source = catalog.sources[number]
    names = {fold(name) for name, _ in source.columns}
    for domain in source.domains:
        names.update(fold(name) for _, name in _entity_columns(catalog, domain))
    return row.comes_from(source), len(names & row.columns.keys())


def source_of(catalog: Catalog, row: Row) -> tuple[int, int]:
    """How well a whole row suits the model, and the source that it is most like."""
    scores = {
        number: (row.comes_from(source), len(found), len(found) == len(wanted))
        for number, source in enumerate(catalog.sources)
        if (wanted := _telling_columns(catalog, number))
        and (found := wanted & row.columns.keys())
        and (source.relation_column is None or row.get(source.relation_column))
    }
    if not scores:
        tables = ", ".join(source.name for source in catalog.sources)
        raise Error(f"{row.name} has none of the modelled columns of {tables}. Check their names.")
    best = [number for number, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        tables = " and ".join(catalog.sources[number].name for number in best)
        raise Error(f"{row.name} is as much like {tables}. Select the columns of just one.")
    own, _, complete = scores[best[0]]
    return 2 * own + complete, best[0]


def domain_of(catalog: Catalog, row: Row, column: str) -> set[int]:
    """The domains whose entities a column may hold, going by its name and its table."""
    found = [
        (domain, source)
        for domain in range(len(catalog.domains))
        for source, name in _entity_columns(catalog, domain)
        if fold(name) == fold(column)
    ]
    return {domain for domain, source in found if row.comes_from(source)} or {d for d, _ in found}


def speaks_of(relation: RelationInfo, domains: Sequence[int]) -> bool:
    """Whether a relation can be evidence about a cell over these domains."""
    own = arguments_of(relation)
    return own == tuple(domains) or (len(own) == 1 and own[0] in domains)


def arguments_of(relation: RelationInfo) -> tuple[int, ...]:
    """The domains of a relation's keys. A REFERENCE's target is its value."""
    if relation.arguments:
        return relation.arguments
    return relation.domains[:-1] if relation.kind.refers else relation.domains


def _telling_columns(catalog: Catalog, number: int) -> set[str]:
    """The modelled columns; in a table of keys alone, the keys."""
    infos = [catalog.relations[relation] for relation in catalog.relations_of(number)]
    columns = {fold(i.column) for i in infos if i.column is not None and not catalog.is_key(i)}
    return columns or set(map(fold, catalog.sources[number].key if infos else ()))


def _joined(home: Row, rows: Sequence[Row], source: SourceInfo) -> Row:
    """Add the columns that just one other source of the query has. Its `id` is its own, though."""
    known = {fold(name) for name, _ in source.columns}
    extra: dict[str, list[Column]] = {}
    for row in rows:
        lends_key = len(source.key) > 1 or row.comes_from(source) or row.columns.keys() <= known
        for name, column in row.columns.items():
            if name not in home.columns and (lends_key or name not in map(fold, source.key)):
                extra.setdefault(name, []).append(column)
    alone = {name: columns[0] for name, columns in extra.items() if len(columns) == 1}
    return Row(home.name, home.columns | alone, home.tables)


def _entity_columns(catalog: Catalog, domain: int) -> Iterator[tuple[SourceInfo, str]]:
    """The columns of the model's tables that hold a domain's entities."""
    for source in catalog.sources:
        for name, its in zip(source.key, source.domains, strict=False):
            if its == domain:
                yield source, name
    for info in catalog.relations:
        if info.kind.refers and info.domains[-1] == domain and info.column:
            yield catalog.sources[info.source], info.column


def _other_origin(catalog: Catalog, source: SourceInfo, row: Row) -> SourceInfo | None:
    """The model's other table that the row is from, if it is from one."""
    if len(row.tables) != 1 or row.comes_from(source):
        return None
    return next((other for other in catalog.sources if row.comes_from(other)), None)


def _key_column(
    catalog: Catalog, source: SourceInfo, row: Row, name: str, domain: int
) -> Column | None:
    """The key under its own name, or else under the one name that its domain has in the row."""
    origin = _other_origin(catalog, source, row)
    foreign = {fold(column) for column, _ in origin.columns} if origin else set()
    names = {
        fold(column)
        for table, column in _entity_columns(catalog, domain)
        if row.get(column) and (table is origin or fold(column) not in foreign)
    }
    if fold(name) in names:
        return row.get(name)
    others = names - {fold(column) for column, _ in source.columns}
    return row.get(others.pop()) if len(others) == 1 == source.domains.count(domain) else None


def _evidence(catalog: Catalog, number: int, row: Row) -> Iterator[tuple[int, Column]]:
    """The row's columns of this source, and those of other sources about the same entities."""
    source = catalog.sources[number]
    origin = _other_origin(catalog, source, row)
    owners: dict[str, list[SourceInfo]] = {}
    for table in catalog.sources:
        for name, _ in table.columns:
            owners.setdefault(fold(name), []).append(table)
    once = [domain for domain in source.domains if source.domains.count(domain) == 1]
    for relation, info in enumerate(catalog.relations):
        if (column := row.get(info.column)) is None:
            continue
        table, claims = catalog.sources[info.source], owners[fold(column.name)]
        first = [t for t in (origin, source) for claim in claims if t is claim] or claims
        mine = first[0] is table and (len(first) == 1 or table in (origin, source))
        about = arguments_of(info) == source.domains or speaks_of(info, once)
        about = about and (table is source or not (info.arguments or source.rows is not None))
        if mine and about and (table is source or info.label is None):
            yield relation, column
