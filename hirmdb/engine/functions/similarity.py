"""SIMILARITY(a, b), and the table of one entity's similarity to the others."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.core.posterior import NEW
from hirmdb.engine.answers import others
from hirmdb.engine.answers.outputs import doubles, texts
from hirmdb.engine.binding import entities, inputs
from hirmdb.engine.binding.relations import NO_RELATION, Relations
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Key

_IF_NEW = "SIMILARITY", "tells only of the sizes of the clusters"


def scalar(request: Request) -> str:
    spans = request.expect("SIMILARITY(a, b, context := relation)", 2, "context", "domain")
    model, context, keys = others.resolve(request, spans)
    return request.run(Shape.NUMBER, _of_pairs, model, context, *keys)


def table(request: Request) -> str:
    return others.sql(request, "similarity", _to_others)


def _of_pairs(arrays: Arrays, model: Model, context: Relations | None, a: Key, b: Key) -> pa.Array:
    first, second = a.entities(arrays, model), b.entities(arrays, model)
    if context is None:
        found = model.posterior.similarity(a.domain, first, second, None)
    else:
        found, contexts = np.full(len(first), np.nan), context.codes(arrays, model)
        for relation in np.unique(contexts[contexts != NO_RELATION]).tolist():
            rows = contexts == relation
            relation = entities.check_context(model.catalog, relation, a.domain)
            found[rows] = model.posterior.similarity(a.domain, first[rows], second[rows], relation)
    if a.argument and b.argument and a.by_content == b.by_content and (first == NEW).any():
        same = pc.equal(arrays[a.argument], arrays[b.argument]).fill_null(False)
        found = np.where(np.asarray(same) & ~np.isnan(found), 1.0, found)
    unknown = [inputs.nulls(arrays[key.argument or 0]) for key in (a, b)]
    return doubles(np.where(unknown[0] | unknown[1], np.nan, found))


def _to_others(
    arrays: Arrays, model: Model, context: Relations | None, key: Key
) -> list[pa.Array] | None:
    if not (asked := others.asked(arrays, model, context, key, *_IF_NEW)):
        return None
    found = model.posterior.similarities(key.domain, *asked)
    order = np.lexsort((model.beliefs.distances(key.domain, *asked), -found))
    order = order[order != asked[0]]
    labels = model.catalog.domains[key.domain].entities
    return [texts(labels.values.take(order)), doubles(found[order])]
