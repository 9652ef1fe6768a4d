"""REASONS(cell): the evidence that moved a prediction, strongest first."""

import numpy as np
import pyarrow as pa

from hirmdb.core.insight.reasons import Reason
from hirmdb.engine.answers import evidence
from hirmdb.engine.answers.as_text import AsText
from hirmdb.engine.answers.outputs import Fields, doubles, records
from hirmdb.engine.binding import cells, inputs
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.arguments import parse_cell
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Cell, Part

_SLIGHTEST = 0.005  # a weight that is still listed


def scalar(request: Request) -> str:
    [span] = request.expect("REASONS(cell)", 1, "given")
    model, cell = cells.resolve(request, parse_cell(span))
    fields = Fields()
    name, value = fields.next(text=True), fields.next(text=True)
    value = AsText(model.catalog).sql(fields.next(), value)
    reason = f"{{'evidence': {name}, 'value': {value}, 'weight': {fields.next()}}}"
    call = request.run(Shape.RECORDS, _reasons, model, cell)
    return f"list_transform({call}, lambda {Fields.RECORD}: {reason})"


def _reasons(arrays: Arrays, model: Model, cell: Cell) -> pa.Array:
    count, pieces = len(arrays[0]), []
    unasked = np.ones(count, np.bool_)
    for part in cell.reader.parts(arrays):
        if (relation := cell.relation(part)) is not None:
            unasked[part.rows] = False
            places = np.arange(count)[part.rows]
            pieces += [
                _columns(model, part, reason, places)
                for reason in model.reasons.find(relation, part.batch)
            ]
    for key in cell.reader.keys if cell.applied else ():
        if key.argument is not None:
            unasked |= inputs.nulls(arrays[key.argument])
    found, rows = records([], 0), np.empty(0, np.intp)
    if pieces:
        places, *columns = (pa.concat_arrays(column) for column in zip(*pieces, strict=True))
        order = np.lexsort((-np.abs(columns[-1]), places))
        order = order[~unasked[np.asarray(places)[order]]]
        found = records([column.take(order) for column in columns], len(order))
        rows = np.asarray(places)[order]
    offsets = np.searchsorted(rows, np.arange(count + 1)).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, found, mask=pa.array(unasked))


def _columns(
    model: Model, part: Part, reason: Reason, places: np.typing.NDArray[np.intp]
) -> list[pa.Array]:
    """The row, and then the fields of a record."""
    rows = np.flatnonzero(np.abs(reason.weight) >= _SLIGHTEST)
    form, values = evidence.describe(model, part.batch, reason, rows)
    return [
        pa.array(places[rows]),
        pa.repeat(model.catalog.relations[reason.relation].name, len(rows)),
        values,
        doubles(np.full(len(rows), float(form))),
        doubles(reason.weight[rows]),
    ]
