"""SIMILARITY(a, b), and the table of one entity's similarity to the others."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.catalog import Catalog
from hirmdb.catalog.coding import from_label_sql
from hirmdb.core.posterior import NEW
from hirmdb.engine.answers.outputs import Fields, doubles, table_sql, texts
from hirmdb.engine.binding import entities, inputs
from hirmdb.engine.binding.relations import NO_RELATION, Relations, fixed_relation
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape
from hirmdb.engine.runtime.readers import Key


def scalar(request: Request) -> str:
    spans = request.expect("SIMILARITY(a, b, context := relation)", 2, "context", "domain")
    model, context, keys = _resolve(request, spans)
    return request.run(Shape.NUMBER, _of_pairs, model, context, *keys)


def table(request: Request) -> str:
    spans = request.expect("FROM SIMILARITY(a, context := relation)", 1, "context", "domain")
    model, context, [key] = _resolve(request, spans)
    fields, labels = Fields(), model.catalog.domains[key.domain].entities
    columns = {
        "entity": from_label_sql(fields.next(text=True), labels.sql_type),
        "similarity": fields.next(),
    }
    return table_sql(request, columns, _to_others, model, context, key)


def _resolve(request: Request, spans: Sequence[Span]) -> tuple[Model, Relations | None, list[Key]]:
    named = request.named.get("context")

    def fit(catalog: Catalog) -> tuple[int, tuple[int | None, int]]:
        context = None if named is None else fixed_relation(request, catalog, named)
        rank, domain = entities.domain_of(request, catalog, spans, context)
        return rank + 2 * (context is not None), (context, domain)

    model, (context, domain) = request.choose(fit)
    keys = [entities.key(request, model, domain, span) for span in spans]
    return model, None if named is None else Relations.of(request, named, context), keys


def _of_pairs(arrays: Arrays, model: Model, context: Relations | None, a: Key, b: Key) -> pa.Array:
    first, second = a.entities(arrays, model), b.entities(arrays, model)
    if context is None:
        found = model.posterior.similarity(a.domain, first, second, None)
    else:
        found, contexts = np.full(len(first), np.nan), context.codes(arrays, model)
        for relation in np.unique(contexts[contexts != NO_RELATION]).tolist():
            entities.check_context(model.catalog, relation, a.domain)
            rows = contexts == relation
            found[rows] = model.posterior.similarity(a.domain, first[rows], second[rows], relation)
    if a.argument and b.argument and a.by_content == b.by_content and (first == NEW).any():
        same = pc.equal(arrays[a.argument], arrays[b.argument]).fill_null(False)
        found = np.where(np.asarray(same) & ~np.isnan(found), 1.0, found)
    unknown = [inputs.nulls(arrays[key.argument or 0]) for key in (a, b)]
    return doubles(np.where(unknown[0] | unknown[1], np.nan, found))


def _to_others(
    arrays: Arrays, model: Model, context: Relations | None, key: Key
) -> list[pa.Array] | None:
    relation = None if context is None else int(context.codes(arrays, model)[0])
    if relation == NO_RELATION or arrays[key.argument or 0].null_count:
        return None
    if relation is not None:
        entities.check_context(model.catalog, relation, key.domain)
    entity, labels = int(key.entities(arrays, model)[0]), model.catalog.domains[key.domain].entities
    if entity == NEW:
        model.warn_once(
            "new entity",
            "SIMILARITY was asked about an entity that the model has not seen, so its answer "
            "tells only of the sizes of the clusters. Check the key, or use FIT MODEL.",
        )
    found = model.posterior.similarities(key.domain, entity, relation)
    order = np.argsort(-found, kind="stable")
    order = order[order != entity]
    return [texts(labels.values.take(order)), doubles(found[order])]
