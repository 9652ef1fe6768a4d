"""Arguments that name entities, and the domain that they belong to."""

from collections.abc import Sequence

import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.catalog import Catalog
from hirmdb.catalog.coding import Family, family
from hirmdb.engine.binding import cells, rows
from hirmdb.engine.binding.inputs import Operand
from hirmdb.engine.binding.request import Request
from hirmdb.engine.binding.scope import Row
from hirmdb.engine.language.calls.text import Span
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.readers import Key


def domain_of(
    request: Request, catalog: Catalog, spans: Sequence[Span], context: int | None
) -> tuple[int, int]:
    """Whether the keys are known to be of this model, and their domain."""
    modelled = catalog.relations if context is None else [catalog.relations[context]]
    domains = {domain for relation in modelled for domain in relation.subjects}
    if "domain" in request.named:
        domain = catalog.domain(".".join(request.name(request.named["domain"])))
        if context is not None:
            check_context(catalog, context, domain)
        domains = {domain}
    if len(domains) == 1 and not request.has_choice and not any(span.name for span in spans):
        return 1, domains.pop()
    hints = [_hinted(request, catalog, span, domains) for span in spans]
    hinted = [hint for hint in hints if hint]
    if hinted and len(domains) > 1:
        domains = set.intersection(*hinted) or set.union(*hinted)
    if len(domains) > 1 and not hinted:
        domains = _by_type(request, catalog, spans[0], domains) or domains
    if len(domains) > 1 and context is not None:
        owners = domains & set(rows.arguments_of(catalog.relations[context]))
        domains = owners or domains
    if len(domains) > 1:
        choices = " or ".join(f"domain := {catalog.domains[d].name}" for d in sorted(domains))
        raise Error(f"The keys of {request.call.span} leave their domain open. Add {choices}.")
    return len(hinted) == len(spans), domains.pop()


def key(request: Request, model: Model, domain: int, span: Span) -> Key:
    """A key, or the alias of a table that has one key or none, which stands for its row."""
    if row := _whole_row(request, span):
        source = model.catalog.sources[rows.source_of(model.catalog, row)[1]]
        if source.domains != (domain,):
            raise Error(
                f"A row of {span} is not one {model.catalog.domains[domain].name}. Name a key."
            )
        return rows.keys(request, model.catalog, source, row)[0]
    return cells.key(request, model, domain, span)


def check_context(catalog: Catalog, context: int, domain: int) -> int:
    """The relation in whose subsystem the domain is clustered for this context."""
    info = catalog.relations[context]
    if domain not in (*info.domains, *info.arguments):
        raise Error(
            f"{info.name} is not about the domain {catalog.domains[domain].name}. "
            "Choose a context that is; DESCRIBE MODEL lists each relation's domains."
        )
    return catalog.clustering(context, domain)


def _whole_row(request: Request, span: Span) -> Row | None:
    row = request.scope.named(span.name)
    return None if row is None or request.scope.holder(span.name) else row


def _hinted(request: Request, catalog: Catalog, span: Span, domains: set[int]) -> set[int]:
    """Those of the domains that have this constant, or a column of this name."""
    if row := _whole_row(request, span):
        return domains & set(catalog.sources[rows.source_of(catalog, row)[1]].domains)
    if row := (span.name and request.scope.holder(span.name)) or None:
        return domains & rows.domain_of(catalog, row, span.name[-1])
    if not request.translation.is_constant(span):
        return set()
    candidates = {domain: catalog.domains[domain].entities for domain in domains}
    labels = ", ".join(Operand.of(request, span).label(each) for each in candidates.values())
    [found] = request.translation.bind(f"SELECT {labels}").fetchall()
    return {
        domain
        for (domain, entities), label in zip(candidates.items(), found, strict=True)
        if entities.codes(pa.array([label], entities.values.type))[0] >= 0
    }


def _by_type(request: Request, catalog: Catalog, span: Span, domains: set[int]) -> set[int]:
    [(_, sql_type)] = request.scope.describe(f"SELECT {request.sql(span)}")
    is_text = family(sql_type) is Family.TEXT
    return {
        domain
        for domain in domains
        if (family(catalog.domains[domain].entities.sql_type) is Family.TEXT) == is_text
    }
