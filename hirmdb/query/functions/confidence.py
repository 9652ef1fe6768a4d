"""CONFIDENCE(cell): how far to trust PREDICT(cell)."""

import pyarrow as pa

from hirmdb.language.calls.cells import parse_cell
from hirmdb.query import cells
from hirmdb.query.models import Model
from hirmdb.query.outputs import doubles
from hirmdb.query.plans import Arrays, Shape
from hirmdb.query.readers import Cell
from hirmdb.query.request import Request


def scalar(request: Request) -> str:
    [span] = request.expect("CONFIDENCE(cell)", 1, "given")
    model, cell = cells.resolve(request, parse_cell(span))
    return request.run(Shape.NUMBER, _confidence, model, cell)


def _confidence(arrays: Arrays, model: Model, cell: Cell) -> pa.Array:
    predict = model.posterior.predict
    return doubles(cell.answer(arrays, lambda r, part: predict(r, part.batch).confidence))
