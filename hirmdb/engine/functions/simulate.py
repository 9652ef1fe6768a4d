"""SIMULATE(table, n): new rows, which are blank rows completed at random."""

from dataclasses import replace

from hirmdb.base import limits
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier, literal
from hirmdb.catalog import IN_KEY, Catalog, SourceInfo
from hirmdb.catalog.coding import Family, family
from hirmdb.engine.answers.completion import IDENTITY, ROWS, Completion
from hirmdb.engine.binding import cells, rows
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Row
from hirmdb.engine.binding.table_arguments import table_argument


def table(request: Request) -> str:
    span, size = request.expect("SIMULATE(table, n)", 2, "given", "seed", "plausible", "remarks")
    name, tables = table_argument(request, span)
    model, (number, columns) = request.choose(lambda c: _source(request, c, name, tables))
    source, count = model.catalog.sources[number], request.whole(size)
    limits.check(limits.SIMULATED_CELLS, count * len(columns), str(request.call.span))
    row = Row.of(ROWS, columns, frozenset())
    values = _new_keys(model.catalog, source, count) | _labels(model.catalog, number)
    others = []
    for relation, operand in cells.read_given(request):
        own = len(relation) == 1 or fold(relation[-2]) == fold(source.table[-1])
        if own and (column := row.get(relation[-1])):
            known = [f"CAST({operand.sql} AS {column.sql_type})", values.get(fold(column.name))]
            values[fold(column.name)] = f"coalesce({', '.join(filter(None, known))})"
        else:
            others.append((relation, operand))
    reader = cells.add_given(request, rows.read(request, model, number, row), others)
    completion = Completion.of(request, model, reader, row).at_random(request, several=False)
    completion = replace(completion, invented=True)
    if not completion.targets:
        raise Error(
            f"{source.name} has only keys, so its rows hold nothing to simulate. "
            "For its likeliest new rows, use FROM PREDICT(relation(key, *))."
        )
    blank = ", ".join(
        f"TRY_CAST({values.get(key, 'NULL')} AS {column.sql_type}) AS {identifier(column.name)}"
        for key, column in row.columns.items()
    )
    query = f"SELECT {blank}, {IDENTITY} FROM range({count}) AS hirmdb_range({IDENTITY})"
    return completion.sql(request, row, query)


def _source(
    request: Request, catalog: Catalog, name: str, tables: frozenset[tuple[str, ...]]
) -> tuple[int, tuple[int, list[tuple[str, str]]]]:
    """The model's own table need not exist any more. Any other lends its columns."""
    row = Row(name, {}, tables)
    own = [number for number, source in enumerate(catalog.sources) if row.comes_from(source)]
    if len(own) == 1 and not name.startswith("("):
        return 3, (own[0], list(catalog.sources[own[0]].columns))
    columns = request.scope.describe(f"SELECT * FROM {name}")
    rank, number = rows.source_of(catalog, Row.of(name, columns, tables))
    return rank, (number, columns)


def _new_keys(catalog: Catalog, source: SourceInfo, count: int) -> dict[str, str]:
    """SQL for keys that no entity has yet. Keys that are neither integers nor text stay NULL."""
    keys: dict[str, str] = {}
    if any(
        r.reason != IN_KEY
        for r in catalog.relations
        if catalog.is_key(r) and catalog.sources[r.source] is source
    ):
        return keys  # these are children of stored rows, which are drawn
    for place, (name, domain) in enumerate(zip(source.key, source.domains, strict=False)):
        entities = catalog.domains[domain].entities
        serial = f"({IDENTITY} + {1 + count * source.domains[:place].count(domain)})"
        if family(entities.sql_type) is Family.INTEGER:
            keys[fold(name)] = f"{entities.values[-1].as_py()}::HUGEINT + {serial}"
        elif entities.sql_type == "VARCHAR":
            prefix, taken = "new ", entities.values.to_pylist()
            while any(key.startswith(prefix) for key in taken):
                prefix += "new "
            keys[fold(name)] = f"{literal(prefix)} || {serial}"
    return keys


def _labels(catalog: Catalog, source: int) -> dict[str, str]:
    """The rows of a table of ONE RELATION PER take its relations in turn."""
    if (column := catalog.sources[source].relation_column) is None:
        return {}
    labels = dict.fromkeys(catalog.relations[r].label or "" for r in catalog.relations_of(source))
    return {fold(column): f"[{', '.join(map(literal, labels))}][{IDENTITY} % {len(labels)} + 1]"}
