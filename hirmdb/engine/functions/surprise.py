"""SURPRISE(cell) and SURPRISE(table): minus the log probability of what was observed."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from hirmdb.core.system import Floats
from hirmdb.engine.answers.outputs import doubles
from hirmdb.engine.binding import cells, rows
from hirmdb.engine.binding.inputs import UNSEEN
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Row
from hirmdb.engine.language.calls.arguments import parse_cell
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Cell, Part, Reader


def scalar(request: Request) -> str:
    [span] = request.expect("SURPRISE(cell) or SURPRISE(table)", 1, "given")
    row = request.scope.named(span.name)
    if row and not request.scope.holder(span.name):  # as in DuckDB, a column comes first
        return _row_sql(request, row)
    model, cell = cells.resolve(request, parse_cell(span))
    return request.run(Shape.NUMBER, _of_cell, model, cell)


def _row_sql(request: Request, row: Row) -> str:
    model, source = request.choose(lambda catalog: rows.source_of(catalog, row))
    reader = rows.read(request, model, source, row)
    infos = model.catalog.relations
    links = [r for r in model.catalog.relations_of(source) if infos[r].column is None]
    listed = tuple((relation, request.argument("1::BIGINT")) for relation in links)
    reader = replace(reader, columns=reader.columns + listed)
    reader = cells.add_given(request, reader, cells.read_given(request))
    return request.run(Shape.NUMBER, _of_row, model, reader)


def _of_cell(arrays: Arrays, model: Model, cell: Cell) -> pa.Array:
    def ask(relation: int, part: Part) -> Floats:
        if (values := part.values.get(relation)) is None:
            values = model.posterior.observed(relation, part.batch.keys)
        return 0.0 - model.posterior.log_density(relation, part.batch, values)

    return doubles(cell.answer(arrays, ask))


def _of_row(arrays: Arrays, model: Model, reader: Reader) -> pa.Array:
    surprises = np.full(len(arrays[0]), np.nan)
    for part in reader.parts(arrays):
        if part.values:
            surprises[part.rows] = 0.0 - _log_probability(model, reader, part)
    return doubles(surprises)


def _log_probability(model: Model, reader: Reader, part: Part) -> Floats:
    """That of the row's cells, conditional on those that are given."""
    posterior, batch = model.posterior, part.batch
    given = {relation: batch.evidence[relation] for relation, _ in reader.given}
    keys = [] if reader.source is None else model.catalog.key_relations(reader.source)
    given |= {relation: batch.evidence[relation] for relation in keys}
    total = np.array(posterior.log_joint(batch))
    if given:
        unknown = {relation: np.full(len(batch), np.nan) for relation in batch.evidence}
        total -= posterior.log_joint(replace(batch, evidence=unknown | given))
    for relation, values in part.values.items():
        if relation in given or values is batch.evidence[relation]:
            continue
        unseen = np.flatnonzero(values == UNSEEN)
        total[unseen] += posterior.log_density(relation, batch.take(unseen), values[unseen])
    return total
