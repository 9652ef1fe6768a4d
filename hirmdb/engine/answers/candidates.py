"""One relation predicted with each entity in turn at one argument, best first."""

from collections.abc import Iterator

import numpy as np

from hirmdb.base.errors import Error
from hirmdb.catalog import Catalog
from hirmdb.catalog.coding import from_label_sql
from hirmdb.core.posterior import Batch, Prediction
from hirmdb.core.system import Floats, Ints
from hirmdb.engine.answers.outputs import Fields, Output, Table, batched_table_sql, doubles, texts
from hirmdb.engine.binding import cells, inputs, rows
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.arguments import CellName
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays
from hirmdb.engine.runtime.readers import Key, Reader

_MOST_CELLS = 1 << 17  # predicted at once


def sql(request: Request, name: CellName) -> str:
    spans = name.keys or ()
    stars = [place for place, span in enumerate(spans) if str(span) == "*"]
    if len(stars) != 1:
        raise Error(
            f"As a table, {request.call.span} needs * in the place of exactly one key, as in "
            "PREDICT(allies('usa', *)). For one cell, write the call after SELECT."
        )
    model, relation = request.choose(lambda catalog: (0, _relation(catalog, name, stars[0])))
    info = model.catalog.relations[relation]
    keys = tuple(
        Key(domain) if str(span) == "*" else cells.key(request, model, domain, span)
        for domain, span in zip(rows.arguments_of(info), spans, strict=False)
    )
    reader = Reader(model, keys, source=info.source)
    reader = cells.add_given(request, reader, cells.read_given(request))
    output = Output(model, (relation,)) if stars[0] < len(keys) else None
    fields, entities = Fields(), model.catalog.domains[info.subjects[stars[0]]].entities
    entity = from_label_sql(fields.next(text=True), entities.sql_type)
    text = bool(output and output.is_text)
    predicted, observed = fields.next(text=text and info.amounts is None), fields.next(text=text)
    columns = {
        "entity": entity,
        "prediction": output.predicted_sql(predicted) if output else f"{predicted} = 1",
        "probability": fields.next(),
        "observed": output.stored_sql(observed) if output else f"{observed} = 1",
    }
    return batched_table_sql(request, columns, _rankings, model, reader, relation, stars[0], output)


def _relation(catalog: Catalog, name: CellName, star: int) -> int:
    """A REFERENCE may also be written with its target as a last key, if that is the *."""
    relation, count = catalog.relation(*name.name), len(name.keys or ())
    info = catalog.relations[relation]
    if not (info.kind.refers and star + 1 == count == len(info.subjects)):
        cells.check_arity(catalog, relation, count)
    return relation


def _rankings(
    arrays: Arrays, model: Model, reader: Reader, relation: int, star: int, output: Output | None
) -> Iterator[Table]:
    """Calls are predicted together, since each question visits every sample."""
    size = model.system.sizes[model.catalog.relations[relation].subjects[star]]
    step = max(_MOST_CELLS // size, 1)
    for start in range(0, len(arrays[0]), step):
        some = [array.slice(start, step) for array in arrays]
        [part] = reader.parts(some)
        keys = np.stack([key.entities(some, model) for key in reader.keys])
        values, confidences = _candidates(reader, relation, keys, part.batch, star)
        nulls = [inputs.nulls(some[key.argument]) for key in reader.keys if key.argument]
        for row, prediction in enumerate(map(Prediction, values, confidences)):
            own, unnamed = keys[:, row, None], any(null[row] for null in nulls)
            yield None if unnamed else _ranking(reader, relation, own, star, prediction, output)


def _candidates(reader: Reader, relation: int, keys: Ints, batch: Batch, star: int) -> Prediction:
    """In a table of records, each candidate makes a row of its own."""
    posterior, info = reader.model.posterior, reader.model.catalog.relations[relation]
    if (not info.arguments and info.amounts is None) or star == len(keys):
        return posterior.candidates(relation, batch, 1 if info.arguments else star)
    size = posterior.system.sizes[info.subjects[star]]
    each = keys.repeat(size, axis=1)
    each[star] = np.tile(np.arange(size), len(batch))
    given = {other: batch.evidence[other].repeat(size) for other, _ in reader.given}
    value, confidence = reader.model.predict(relation, reader.batch(each, given))
    if info.kind.is_binary:
        confidence = np.where(value == 1, confidence, 1 - confidence)
    return Prediction(value.reshape(-1, size), confidence.reshape(-1, size))


def _ranking(
    reader: Reader,
    relation: int,
    keys: Ints,
    star: int,
    prediction: Prediction,
    output: Output | None,
) -> Table:
    model = reader.model
    info = model.catalog.relations[relation]
    entities = model.catalog.domains[info.subjects[star]].entities
    value, confidence = prediction
    observed = _stored(reader, relation, keys, star)
    number = info.levels is None or info.amounts is not None
    order = np.argsort(-(value if number else confidence), kind="stable")
    order = order[_are_cells(model, relation, keys[:, 0], star, order)]
    shown = [
        form.array(form.encode(relation, values[order])) if form else doubles(values[order])
        for values, form in ((value, output if info.amounts is None else None), (observed, output))
    ]
    probability = np.full(len(order), np.nan) if number else confidence[order]
    return [texts(entities.values.take(order)), *shown, doubles(probability)]


def _stored(reader: Reader, relation: int, keys: Ints, star: int) -> Floats:
    """For each candidate, the value that is listed."""
    model = reader.model
    size = model.system.sizes[model.catalog.relations[relation].subjects[star]]
    if star == len(keys):  # the target of a REFERENCE
        target = model.posterior.stored(relation, reader.batch(keys, {}).keys)
        return np.where(np.arange(size) == target, 1.0, np.nan)
    each = np.repeat(keys, size, axis=1)
    each[star] = np.arange(size)
    return model.posterior.stored(relation, reader.batch(each, {}).keys)


def _are_cells(
    model: Model, relation: int, keys: Ints, star: int, entities: np.typing.NDArray[np.intp]
) -> np.typing.NDArray[np.bool_]:
    """An entity is no candidate for itself where a table of links never pairs one with itself."""
    cells = model.system.relations[relation]
    if cells.diagonal or len(keys) != 2:
        return np.ones(len(entities), np.bool_)
    return np.asarray(entities != keys[1 - star])
