"""A reason's value as text: a cell, a summary of other rows, or an entity's links."""

import numpy as np
import pyarrow as pa

from hirmdb.core.feature import Feature
from hirmdb.core.insight.reasons import Reason
from hirmdb.core.insight.stored import Places
from hirmdb.core.posterior import Batch
from hirmdb.core.system import Floats
from hirmdb.engine.answers.as_text import AsText
from hirmdb.engine.answers.outputs import texts
from hirmdb.engine.runtime.models import Model

_PARTNERS = 4  # that are named
_SAME_UNITS = {"mean", "min", "max", "latest", "commonest"}
_WORDS = {"count": "number of rows", "tally": "number", "variety": "number of different values"}


def describe(model: Model, batch: Batch, reason: Reason, rows: Places) -> tuple[int, pa.Array]:
    """The form that `AsText` is to give them, and the texts of these rows."""
    if reason.values is not None:
        as_text, values, feature = AsText(model.catalog), reason.values[rows], reason.feature
        if feature and (feature.summaries or feature.level >= 0 or _of_partner(model, feature)):
            return 0, texts(_summaries(model, feature, values))
        if feature and feature.scale:  # which loses some digits
            known = np.unique(model.system.relations[reason.relation].values)
            values = known[np.searchsorted(known[1:] / 2 + known[:-1] / 2, values)]
        return as_text.form(reason.relation), as_text.texts(reason.relation, values)
    domain, entities = batch.domains[reason.argument], batch.keys[reason.argument, rows]
    return 0, texts(_links(model, reason.relation, domain, entities.tolist()))


def _of_partner(model: Model, feature: Feature) -> bool:
    """Whether its levels are the entities at one key of a relation, and not that one's values."""
    relation = model.system.relations[feature.origins[0]]
    if relation.arity == 1 or relation.kind.refers or not (feature.levels or feature.level >= 0):
        return False
    own = relation.levels > feature.level and feature.levels in (0, relation.levels)
    return relation.closed or not own


def _summaries(model: Model, feature: Feature, values: Floats) -> list[str]:
    """Such as `mean of sum in orders: 12.5`, or `share of Rock in Track: 0.8`."""
    catalog, info = model.catalog, model.catalog.relations[feature.origins[0]]

    def levels(codes: list[int]) -> list[str]:
        if info.kind.refers:
            return catalog.domains[info.domains[-1]].called(codes)
        if _of_partner(model, feature):  # partners, at the far end of a link
            near = {
                feature.domain,
                *(d for r in feature.origins[1:] for d in catalog.relations[r].domains),
            }
            far = [domain for domain in info.domains if domain not in near] or info.domains
            return catalog.domains[far[-1]].called(codes)
        assert info.levels is not None
        return list(map(str, info.levels.values.take(np.array(codes, np.intp)).to_pylist()))

    if feature.scale:  # which turns 0 into 1e-9
        values = np.where(np.abs(values) < 1e-5 * feature.scale.unit, 0, values)
    words = [_WORDS.get(word, word) for word in dict.fromkeys(reversed(feature.summaries))]
    if "product" in feature.summaries:
        words[-1] = f"product with {catalog.relations[feature.origins[1]].name}"
    words += levels([feature.level]) if feature.level >= 0 else []
    shown = (
        levels(values.astype(int).tolist())
        if feature.levels
        else [f"{float(f'{v:.4g}'):.12g}" for v in values]
    )
    if info.sql_type.startswith(("DATE", "TIMESTAMP")) and set(feature.summaries) <= _SAME_UNITS:
        days = values if info.sql_type == "DATE" else values / 86_400
        shown = list(map(str, np.floor(days + 0.01).astype("M8[D]")))
    return [f"{' of '.join(words)} in {catalog.sources[info.source].name}: {v}" for v in shown]


def _links(model: Model, number: int, domain: int, entities: list[int]) -> list[str]:
    """An entity's partners in a table of pairs, and otherwise how many rows it is in."""
    relation, catalog = model.system.relations[number], model.catalog
    sides = [side for side, its in enumerate(relation.domains) if its == domain]
    pairs = relation.arity == 2 and relation.kind.is_binary
    listed = relation.keys[:, relation.values == 1] if pairs else relation.keys
    own = np.concatenate([listed[side] for side in sides])
    order = np.argsort(own, kind="stable")
    starts, ends = (np.searchsorted(own[order], entities, side) for side in ("left", "right"))
    if not pairs:
        table = catalog.sources[catalog.relations[number].source].name
        keys = catalog.domains[domain].entities.values.take(np.maximum(entities, 0).astype(int))
        return [
            f"{count:,} {'row' if count == 1 else 'rows'} of {table} with "
            f"{catalog.domains[domain].name} {key}"
            for count, key in zip((ends - starts).tolist(), keys.to_pylist(), strict=True)
        ]
    partners = np.concatenate([listed[1 - side] for side in sides])[order]
    other, found = catalog.domains[relation.domains[1 - sides[0]]], []
    for start, end in zip(starts, ends, strict=True):
        its = np.unique(partners[start:end])
        more = f" and {len(its) - _PARTNERS:,} more" * (len(its) > _PARTNERS)
        found.append(", ".join(other.called(its[:_PARTNERS].tolist())) + more or "none")
    return found
