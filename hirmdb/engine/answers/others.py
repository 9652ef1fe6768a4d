"""Calls that set an entity beside others, in the context of a relation."""

from collections.abc import Callable, Sequence

from hirmdb.catalog import Catalog
from hirmdb.catalog.coding import from_label_sql
from hirmdb.core.posterior import NEW
from hirmdb.engine.answers.outputs import Fields, Table, table_sql
from hirmdb.engine.binding import entities
from hirmdb.engine.binding.relations import NO_RELATION, Relations, fixed_relation
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays
from hirmdb.engine.runtime.readers import Key


def resolve(request: Request, spans: Sequence[Span]) -> tuple[Model, Relations | None, list[Key]]:
    named = request.named.get("context")

    def fit(catalog: Catalog) -> tuple[int, tuple[int | None, int]]:
        context = None if named is None else fixed_relation(request, catalog, named)
        rank, domain = entities.domain_of(request, catalog, spans, context)
        return rank + 2 * (context is not None), (context, domain)

    model, (context, domain) = request.choose(fit)
    keys = [entities.key(request, model, domain, span) for span in spans]
    return model, None if named is None else Relations.of(request, named, context), keys


def sql(request: Request, measure: str, function: Callable[..., Table]) -> str:
    """The table `entity, measure` that `function(arrays, model, context, key)` gives."""
    usage = f"FROM {request.call.function}(a, context := relation)"
    model, context, [key] = resolve(request, request.expect(usage, 1, "context", "domain"))
    fields, labels = Fields(), model.catalog.domains[key.domain].entities
    columns = {
        "entity": from_label_sql(fields.next(text=True), labels.sql_type),
        measure: fields.next(),
    }
    return table_sql(request, columns, function, model, context, key)


def asked(
    arrays: Arrays, model: Model, context: Relations | None, key: Key, function: str, if_new: str
) -> tuple[int, int | None] | None:
    """The entity and the context of one call, unless either is NULL."""
    relation = None if context is None else int(context.codes(arrays, model)[0])
    if relation == NO_RELATION or arrays[key.argument or 0].null_count:
        return None
    if relation is not None:
        relation = entities.check_context(model.catalog, relation, key.domain)
    entity = int(key.entities(arrays, model)[0])
    if entity == NEW:
        model.warn_once(
            "new entity",
            f"{function} was asked about an entity that the model has not seen, so its answer "
            f"{if_new}. Check the key, or use FIT MODEL.",
        )
    return entity, relation
