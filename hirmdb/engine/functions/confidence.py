"""CONFIDENCE(cell): how far to trust PREDICT(cell)."""

import pyarrow as pa

from hirmdb.engine.answers.outputs import doubles
from hirmdb.engine.binding import cells
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.arguments import parse_cell
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Cell


def scalar(request: Request) -> str:
    [span] = request.expect("CONFIDENCE(cell)", 1, "given")
    model, cell = cells.resolve(request, parse_cell(span))
    return request.run(Shape.NUMBER, _confidence, model, cell)


def _confidence(arrays: Arrays, model: Model, cell: Cell) -> pa.Array:
    return doubles(cell.answer(arrays, lambda r, part: model.predict(r, part.batch).confidence))
