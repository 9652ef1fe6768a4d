"""SUBSYSTEMS(): one partition of the relations that stands for all samples."""

import numpy as np
import pyarrow as pa

from hirmdb.engine.answers.outputs import Fields, doubles, table_sql, texts
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays


def table(request: Request) -> str:
    request.expect("SUBSYSTEMS()", 0)
    fields = Fields()
    columns = {
        "subsystem": f"CAST({fields.next()} AS INTEGER)",
        "relation": fields.next(text=True),
        "certainty": fields.next(),
    }
    return table_sql(request, columns, _subsystems, request.only_model())


def _subsystems(_: Arrays, model: Model) -> list[pa.Array]:
    labels, certainty = model.posterior.subsystems()
    order = np.argsort(labels, kind="stable")
    names = texts([relation.name for relation in model.catalog.relations])
    return [doubles(labels[order].astype(np.float64)), names.take(order), doubles(certainty[order])]
