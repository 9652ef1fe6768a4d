"""PREDICT(cell), PREDICT(cell, quantile := q), and the table PREDICT(relation(key, *))."""

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.catalog.coding import has_integer_labels
from hirmdb.core.system import Floats
from hirmdb.engine.answers import candidates
from hirmdb.engine.answers.outputs import Output, doubles
from hirmdb.engine.binding import cells, inputs
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.arguments import parse_cell
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Cell, Part


def scalar(request: Request) -> str:
    [span] = request.expect("PREDICT(cell)", 1, "given", "quantile")
    model, cell = cells.resolve(request, parse_cell(span))
    output = Output(model, cell.relations)
    quantile = request.named.get("quantile")
    share = None if quantile is None else _share(request, model, cell, quantile)
    if share is None and model.catalog.relations[cell.relations[0]].amounts is not None:
        return request.run(Shape.NUMBER, _mean, model, cell)
    return output.predicted_sql(request.run(output.shape, _predict, model, cell, output, share))


def table(request: Request) -> str:
    [span] = request.expect("PREDICT(relation(key, *))", 1, "given")
    return candidates.sql(request, parse_cell(span))


def _share(request: Request, model: Model, cell: Cell, span: Span) -> int:
    for info in (model.catalog.relations[relation] for relation in cell.relations):
        ordered = info.kind.is_binary or info.numeric or has_integer_labels(info.sql_type)
        if info.levels is not None and (not (ordered or info.type.is_ranked) or info.kind.refers):
            raise Error(
                f"{info.name} is a {info.kind}, whose levels have no quantiles. "
                "Ask for the PROBABILITY of a level instead."
            )
    if request.translation.is_constant(span) and request.translation.value(span) is not None:
        _check(np.array([request.number(span)]))
    return request.argument(f"CAST({request.sql(span)} AS DOUBLE)")


def _check(shares: Floats) -> None:
    if len(wrong := shares[(shares <= 0) | (shares >= 1)]):
        raise Error(f"A quantile lies strictly between 0 and 1, and {wrong[0]:g} does not.")


def _mean(arrays: Arrays, model: Model, cell: Cell) -> pa.Array:
    return doubles(cell.answer(arrays, lambda r, part: model.predict(r, part.batch).value))


def _predict(
    arrays: Arrays, model: Model, cell: Cell, output: Output, share: int | None
) -> pa.Array:
    def ask(relation: int, part: Part) -> Floats:
        if share is None:
            return output.encode(relation, model.posterior.predict(relation, part.batch).value)
        shares = inputs.numbers(arrays[share])[part.rows]
        _check(shares)
        return output.encode(relation, model.posterior.quantile(relation, part.batch, shares))

    return output.array(cell.answer(arrays, ask))
