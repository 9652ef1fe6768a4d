"""A reason's value as text: a cell of the row, or a few words on its entity's links."""

import numpy as np
import pyarrow as pa

from hirmdb.core.insight.reasons import Reason
from hirmdb.core.insight.stored import Places
from hirmdb.core.posterior import Batch
from hirmdb.engine.answers.as_text import AsText
from hirmdb.engine.answers.outputs import texts
from hirmdb.engine.runtime.models import Model

_PARTNERS = 4  # that are named


def describe(model: Model, batch: Batch, reason: Reason, rows: Places) -> tuple[int, pa.Array]:
    """The form that `AsText` is to give them, and the texts of these rows."""
    if reason.values is not None:
        as_text = AsText(model.catalog)
        return as_text.form(reason.relation), as_text.texts(reason.relation, reason.values[rows])
    domain, entities = batch.domains[reason.argument], batch.keys[reason.argument, rows]
    return 0, texts(_links(model, reason.relation, domain, entities.tolist()))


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
