"""DEPENDENCE(r1, r2), and the table of all pairs."""

import numpy as np
import pyarrow as pa

from hirmdb.base import limits
from hirmdb.engine.answers.outputs import Fields, doubles, table_sql, texts
from hirmdb.engine.binding import relations
from hirmdb.engine.binding.relations import NO_RELATION, Relations
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays, Shape


def scalar(request: Request) -> str:
    return request.run(Shape.NUMBER, _of_pair, *relations.pair(request, "DEPENDENCE(r1, r2)"))


def table(request: Request) -> str:
    request.expect("FROM DEPENDENCE() or SELECT DEPENDENCE(r1, r2)", 0)
    model, fields = request.only_model(), Fields()
    limits.check(limits.RESULT_ROWS, len(model.catalog.relations) ** 2, "DEPENDENCE()")
    columns = {
        "relation_1": fields.next(text=True),
        "relation_2": fields.next(text=True),
        "dependence": fields.next(),
    }
    return table_sql(request, columns, _of_all, model)


def _of_pair(arrays: Arrays, model: Model, first: Relations, second: Relations) -> pa.Array:
    pairs = np.stack([first.codes(arrays, model), second.codes(arrays, model)])
    dependences = model.posterior.joined(*np.maximum(pairs, 0))
    return doubles(np.where((pairs == NO_RELATION).any(axis=0), np.nan, dependences))


def _of_all(_: Arrays, model: Model) -> list[pa.Array]:
    names = texts([relation.name for relation in model.catalog.relations])
    first, second = np.divmod(np.arange(len(names) ** 2), len(names))
    dependences = model.posterior.joined(first.astype(np.int32), second.astype(np.int32))
    return [names.take(first), names.take(second), doubles(dependences)]
