"""SUSPECTS(table): observed cells that are probably wrong, each with a suggestion."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier, literal
from hirmdb.catalog import SourceInfo
from hirmdb.engine.answers import suspicion
from hirmdb.engine.answers.as_text import AsText
from hirmdb.engine.answers.outputs import Fields, Table, doubles, records
from hirmdb.engine.binding import rows
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Row
from hirmdb.engine.binding.table_arguments import table_argument
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Reader

_ROWS, _PLACE = "hirmdb_rows", "hirmdb_place"


class _Inputs(NamedTuple):
    """Where among the call's arguments things are."""

    reader: Reader
    keys: tuple[int, ...]
    given: tuple[tuple[str, int], ...]  # the columns that declared rules read
    place: int


def table(request: Request) -> str:
    """Cells are judged beside each other, so the whole table goes in one call, as lists."""
    [span] = request.expect("SUSPECTS(table)", 1)
    name, tables = table_argument(request, span)
    query = f"SELECT * FROM {name}"
    row = replace(Row.of(_ROWS, request.scope.describe(query), tables), name=str(span))
    model, source = request.choose(lambda catalog: rows.source_of(catalog, row))
    reader, infos = rows.read(request, model, source, row), model.catalog.relations
    if not any(infos[relation].column for relation, _ in reader.columns):
        raise Error(
            f"{span} has keys alone, and so no values that could be wrong. "
            f"For its oddest rows, order them by SURPRISE({span})."
        )
    fields, as_text = Fields(), AsText(model.catalog)
    keys, entity = _entity(request, model.catalog.sources[source], row, fields)
    relation, form = fields.next(text=True), fields.next()
    columns = {
        "entity": entity,
        "relation": relation,
        "value": as_text.sql(form, fields.next(text=True)),
        "suggestion": as_text.sql(form, fields.next(text=True)),
        "probability": fields.next(),
    }
    read = ((name, row.get(name)) for name in model.rules.names(r for r, _ in reader.columns))
    given = tuple((name, request.argument(column.sql)) for name, column in read if column)
    inputs = _Inputs(reader, keys, given, request.argument(_PLACE))
    call = request.run(Shape.RECORDS, _suspects, model, inputs, gathered=True)
    select = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in columns.items())
    numbered = f"SELECT *, row_number() OVER () AS {_PLACE} FROM ({query})"
    found = f"SELECT {call} AS found FROM ({numbered}) AS {_ROWS}"
    return f"SELECT {select} FROM (SELECT unnest(found) AS {Fields.RECORD} FROM ({found}))"


def _entity(
    request: Request, source: SourceInfo, row: Row, fields: Fields
) -> tuple[tuple[int, ...], str]:
    """The arguments that name a row, and SQL for its key, or without one its place."""
    columns = [column for name in source.key if (column := row.get(name))]
    if len(columns) < max(len(source.key), 1):
        return (request.argument(_PLACE),), f"CAST({fields.next(text=True)} AS BIGINT)"
    keys = tuple(request.argument(f"CAST({column.sql} AS VARCHAR)") for column in columns)
    typed = {c.name: f"CAST({fields.next(text=True)} AS {c.sql_type})" for c in columns}
    if len(typed) == 1:
        return keys, typed[columns[0].name]
    return keys, "{" + ", ".join(f"{literal(name)}: {sql}" for name, sql in typed.items()) + "}"


def _suspects(lists: Arrays, model: Model, inputs: _Inputs) -> pa.Array:
    order = np.argsort(lists[inputs.place].flatten())  # threads gather the rows in any order
    arrays = [pa.nulls(len(order)), *(each.flatten().take(order) for each in lists[1:])]
    found = records([], 0)
    if len(order) and (pieces := list(_pieces(arrays, model, inputs))):
        columns = [pa.concat_arrays(column) for column in zip(*pieces, strict=True)]
        likeliest = np.argsort(-np.asarray(columns[-1]), kind="stable")
        found = records([column.take(likeliest) for column in columns], len(likeliest))
    return pa.ListArray.from_arrays([0, len(found)], found)


def _pieces(arrays: Arrays, model: Model, inputs: _Inputs) -> Iterator[Table]:
    """The result's columns, for one relation at a time."""
    as_text, positions = AsText(model.catalog), dict(inputs.reader.columns)
    for part in inputs.reader.parts(arrays):
        written = {relation: part.of(arrays[positions[relation]]) for relation in part.values}
        given = {name: part.of(arrays[argument]) for name, argument in inputs.given}
        found = suspicion.find(model, part.batch, written, given)
        for relation in np.unique(found.relations).tolist():
            its = found.relations == relation
            at = found.rows[its]
            yield [
                *(part.of(arrays[key]).take(at).cast(pa.string()) for key in inputs.keys),
                pa.repeat(model.catalog.relations[relation].name, len(at)),
                doubles(np.full(len(at), float(as_text.form(relation)))),
                written[relation].take(at).cast(pa.string()),
                as_text.texts(relation, found.suggestion[its]),
                doubles(found.probability[its]),
            ]
