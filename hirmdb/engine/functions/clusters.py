"""CLUSTERS(context := r): one partition of each domain that stands for all samples."""

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.catalog import Catalog
from hirmdb.catalog.coding import from_label_sql
from hirmdb.engine.answers.outputs import Fields, doubles, table_sql, texts
from hirmdb.engine.binding import entities
from hirmdb.engine.binding.relations import fixed_relation
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays


def table(request: Request) -> str:
    request.expect("CLUSTERS(context := relation)", 0, "context", "domain")
    model, (context, domains) = request.choose(lambda catalog: (0, _scope(request, catalog)))
    types = {model.catalog.domains[domain].entities.sql_type for domain in domains}
    fields = Fields()
    columns = {
        "domain": fields.next(text=True),
        "entity": from_label_sql(
            fields.next(text=True), "VARCHAR" if len(types) > 1 else types.pop()
        ),
        "cluster": f"CAST({fields.next()} AS INTEGER)",
        "certainty": fields.next(),
    }
    return table_sql(request, columns, _clusters, model, context, domains)


def _scope(request: Request, catalog: Catalog) -> tuple[int | None, tuple[int, ...]]:
    span = request.named.get("context")
    context = None if span is None else fixed_relation(request, catalog, span)
    if span is not None and context is None:
        raise Error(f"The context of {request.call.span} has to be one relation. Write its name.")
    if "domain" in request.named:
        domain = catalog.domain(".".join(request.name(request.named["domain"])))
        if context is not None:
            entities.check_context(catalog, context, domain)
        return context, (domain,)
    relations = catalog.relations if context is None else [catalog.relations[context]]
    return context, tuple(dict.fromkeys(domain for r in relations for domain in r.subjects))


def _clusters(
    _: Arrays, model: Model, context: int | None, domains: tuple[int, ...]
) -> list[pa.Array]:
    tables = []
    for domain in domains:
        relation = _typical(model, domain) if context is None else context
        relation = model.catalog.clustering(relation, domain)
        labels, certainty = model.posterior.clusters(domain, relation)
        info, order = model.catalog.domains[domain], np.argsort(labels, kind="stable")
        names = pa.repeat(info.name, len(order)), texts(info.entities.values.take(order))
        tables.append(
            [*names, doubles(labels[order].astype(np.float64)), doubles(certainty[order])]
        )
    return [pa.concat_arrays(column) for column in zip(*tables, strict=True)]


def _typical(model: Model, domain: int) -> int:
    """The domain's relation that most often shares a subsystem with its others."""
    about = [r for r, info in enumerate(model.catalog.relations) if domain in info.domains]
    if not about:
        raise Error(f"No relation is about {model.catalog.domains[domain].name}. Choose another.")
    company = np.zeros(len(about))
    for sample in model.posterior.samples:
        company += np.bincount(sample.subsystems[about])[sample.subsystems[about]]
    return about[int(company.argmax())]
