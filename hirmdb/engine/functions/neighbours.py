"""NEIGHBOURS(a): the other entities, by how alike the model's beliefs about them are."""

import numpy as np
import pyarrow as pa

from hirmdb.engine.answers import others
from hirmdb.engine.answers.outputs import doubles, texts
from hirmdb.engine.binding.relations import Relations
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays
from hirmdb.engine.runtime.readers import Key

_IF_NEW = "NEIGHBOURS", "lists the most ordinary entities first"


def table(request: Request) -> str:
    return others.sql(request, "distance", _nearest)


def _nearest(
    arrays: Arrays, model: Model, context: Relations | None, key: Key
) -> list[pa.Array] | None:
    if not (asked := others.asked(arrays, model, context, key, *_IF_NEW)):
        return None
    distances = model.beliefs.distances(key.domain, *asked)
    order = np.argsort(distances, kind="stable")
    order = order[order != asked[0]]
    labels = model.catalog.domains[key.domain].entities
    return [texts(labels.values.take(order)), doubles(distances[order])]
