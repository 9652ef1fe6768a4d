"""MUTUAL_INFORMATION(r1, r2): how strong a dependence is, in nats."""

import numpy as np
import pyarrow as pa

from hirmdb.engine.answers.outputs import doubles
from hirmdb.engine.binding import relations
from hirmdb.engine.binding.relations import NO_RELATION, Relations
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape


def scalar(request: Request) -> str:
    found = relations.pair(request, "MUTUAL_INFORMATION(r1, r2)")
    return request.run(Shape.NUMBER, _information, *found)


def _information(arrays: Arrays, model: Model, first: Relations, second: Relations) -> pa.Array:
    codes = np.sort([first.codes(arrays, model), second.codes(arrays, model)], axis=0)
    pairs, places = np.unique(codes, axis=1, return_inverse=True)
    nats = [
        np.nan if a == NO_RELATION else model.posterior.mutual_information(a, b)
        for a, b in pairs.T.tolist()
    ]
    return doubles(np.array(nats)[places.ravel()])
