"""PROBABILITY(cell = value), and the other conditions on one cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import Error
from hirmdb.catalog import RelationInfo
from hirmdb.catalog.coding import Family, family, from_label_sql, number_sql
from hirmdb.core.posterior import Batch
from hirmdb.core.system import Floats
from hirmdb.engine.answers.outputs import doubles
from hirmdb.engine.binding import cells, inputs
from hirmdb.engine.binding.inputs import UNSEEN, Operand
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.arguments import Condition, parse_condition
from hirmdb.engine.language.calls.clauses import is_query
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Cell, Part

_ITEM = "hirmdb_item"


@dataclass(frozen=True)
class _Test:
    """A condition on the cells of one relation."""

    operator: str
    arguments: tuple[int, ...]
    places: tuple[float | str, ...] = ()  # (level): what each is compared by, in < and its kin


def scalar(request: Request) -> str:
    [span] = request.expect("PROBABILITY(cell = value)", 1, "given")
    condition, model, cell = _first_to_name_a_cell(request, parse_condition(span))
    infos = model.catalog.relations
    tests = tuple((r, _test(request, infos[r], condition)) for r in cell.relations)
    if not any(test for _, test in tests):
        info = infos[cell.relations[0]]
        raise Error(
            f"{info.name} is a {info.kind}, which is neither true nor false. "
            f"Compare it with a value, as in PROBABILITY({info.name} = ...)."
        )
    return request.run(Shape.NUMBER, _probability, model, cell, tests, condition.negated)


def _first_to_name_a_cell(
    request: Request, readings: list[Condition]
) -> tuple[Condition, Model, Cell]:
    faults = []
    for condition in readings:
        try:
            return condition, *cells.resolve(request, condition.cell)
        except Error as error:
            faults.append(error)
    raise faults[0]


def _test(request: Request, info: RelationInfo, condition: Condition) -> _Test | None:
    operator = condition.operator
    if operator == "TRUE":
        return _Test(operator, ()) if info.kind.is_binary else None
    if operator == "IN":
        return _Test(operator, (request.argument(_list_sql(request, info, *condition.operands)),))
    operands = [Operand.of(request, span) for span in condition.operands]
    if operator == "=" or info.levels is None or info.amounts is not None:
        return _Test(operator, tuple(request.argument(operand.value(info)) for operand in operands))
    arguments = tuple(request.argument(_place_sql(info, operand.sql)) for operand in operands)
    level = _place_sql(info, from_label_sql("unnest($1)", info.sql_type))
    labels = [info.levels.values.to_pylist()]
    places = request.translation.connection.execute(f"SELECT {level}", labels).fetchall()
    return _Test(operator, arguments, tuple(place for (place,) in places))


def _list_sql(request: Request, info: RelationInfo, span: Span) -> str:
    """The values after IN, which may be written out, or be a subquery or a list."""
    inner, item = span.within("("), Operand(_ITEM).value(info)
    if inner and is_query(inner):
        return f"(SELECT list({item}) FROM {request.sql(inner)} AS hirmdb_list({_ITEM}))"
    if inner is not None:
        return f"[{', '.join(Operand.of(request, each).value(info) for each in inner.split())}]"
    return f"list_transform({request.sql(span)}, lambda {_ITEM}: {item})"


def _place_sql(info: RelationInfo, expression: str) -> str:
    """A number or a text that sorts as SQL sorts the column's values."""
    if info.sql_type.startswith("ENUM"):
        return f"CAST(enum_code(CAST({expression} AS {info.sql_type})) AS DOUBLE)"
    if family(info.sql_type) in (Family.TEXT, Family.OPAQUE):
        return f"CAST({expression} AS VARCHAR)"
    if family(info.sql_type) is Family.BOOLEAN:
        expression = f"CAST({expression} AS BOOLEAN)"
    return number_sql(expression, info.sql_type)


def _probability(
    arrays: Arrays,
    model: Model,
    cell: Cell,
    tests: tuple[tuple[int, _Test | None], ...],
    negated: bool,
) -> pa.Array:
    by_relation = dict(tests)

    def ask(relation: int, part: Part) -> Floats:
        if (test := by_relation[relation]) is None:
            return np.full(len(part.batch), np.nan)
        operands = [part.of(arrays[argument]) for argument in test.arguments]
        ordered = _between_levels if test.places else _between_numbers
        return _ANSWERS.get(test.operator, ordered)(model, relation, part.batch, test, operands)

    chances = np.clip(cell.answer(arrays, ask), 0, 1)
    return doubles(1 - chances if negated else chances)


def _true(model: Model, relation: int, batch: Batch, _: _Test, __: Arrays) -> Floats:
    return model.posterior.probability(relation, batch, np.ones(len(batch)))


def _equal(model: Model, relation: int, batch: Batch, _: _Test, operands: Arrays) -> Floats:
    info = model.catalog.relations[relation]
    values = inputs.values(info, operands[0])
    chances = model.posterior.probability(relation, batch, values)
    return chances if info.amounts is None else np.where(values == UNSEEN, 0, chances)


def _among(model: Model, relation: int, batch: Batch, _: _Test, operands: Arrays) -> Floats:
    """A value that is listed twice counts once, and NULL not at all."""
    info, posterior = model.catalog.relations[relation], model.posterior
    rows = np.asarray(pc.list_parent_indices(operands[0]), np.intp)
    values = inputs.values(info, operands[0].flatten())
    rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
    total = np.zeros(len(batch))
    if info.levels is not None:
        seen = values != UNSEEN
        chosen = np.zeros((len(batch), len(info.levels)), np.bool_)
        chosen[rows[seen], values[seen].astype(np.intp)] = True
        total += posterior.probability_among(relation, batch, chosen)
        rows, values = rows[~seen], values[~seen]
    if len(rows) and info.amounts is None:
        places, values = np.unique(np.stack([rows, values]), axis=1)
        rows = places.astype(np.intp)
        np.add.at(total, rows, posterior.probability(relation, batch.take(rows), values))
    return np.where(inputs.nulls(operands[0]), np.nan, total)


def _between_numbers(
    model: Model, relation: int, batch: Batch, test: _Test, operands: Arrays
) -> Floats:
    info = model.catalog.relations[relation]

    def below(operand: pa.Array, strict: bool) -> Floats:
        bounds = inputs.numbers_of(info, operand)
        if info.amounts is not None:  # halfway between two codes
            places = np.searchsorted(info.amounts, bounds, "left" if strict else "right")
            bounds = np.where(np.isnan(bounds), np.nan, places - 0.5)
        return model.posterior.cdf(relation, batch, bounds, strict=strict)

    if test.operator == "BETWEEN":
        return below(operands[1], False) - below(operands[0], True)
    share = below(operands[0], test.operator in ("<", ">="))
    return share if test.operator.startswith("<") else 1 - share


def _between_levels(
    model: Model, relation: int, batch: Batch, test: _Test, operands: Arrays
) -> Floats:
    places = np.array(test.places, object if isinstance(test.places[0], str) else np.float64)
    known, ranks = np.unique(places, return_inverse=True)

    def below(operand: pa.Array, strict: bool) -> np.typing.NDArray[np.bool_]:
        bounds = operand.fill_null(test.places[0]).to_numpy(zero_copy_only=False)
        cuts = np.searchsorted(known, bounds, "left" if strict else "right")
        return np.asarray(ranks < cuts[:, None])

    if test.operator == "BETWEEN":
        chosen = below(operands[1], False) & ~below(operands[0], True)
    else:
        chosen = below(operands[0], test.operator in ("<", ">=")) ^ test.operator.startswith(">")
    unknown = np.any([inputs.nulls(operand) for operand in operands], axis=0)
    return np.where(unknown, np.nan, model.posterior.probability_among(relation, batch, chosen))


_ANSWERS: dict[str, Callable[[Model, int, Batch, _Test, Arrays], Floats]] = {
    "TRUE": _true,
    "=": _equal,
    "IN": _among,
}
