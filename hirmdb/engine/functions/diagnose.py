"""DIAGNOSE(): do the chains agree?"""

import numpy as np
import pyarrow as pa

from hirmdb.core.insight.agreement import diagnose
from hirmdb.engine.answers.outputs import Fields, doubles, table_sql, texts
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays


def table(request: Request) -> str:
    request.expect("DIAGNOSE()", 0)
    fields = Fields()
    columns = {
        "quantity": fields.next(text=True),
        "r_hat": fields.next(),
        "ess": fields.next(),
        "verdict": fields.next(text=True),
    }
    return table_sql(request, columns, _diagnoses, request.only_model())


def _diagnoses(_: Arrays, model: Model) -> list[pa.Array]:
    rows = diagnose(model.stored.fit, model.agreement)
    return [
        texts([row.quantity for row in rows]),
        doubles(np.array([row.r_hat for row in rows], np.float64)),
        doubles(np.array([row.ess for row in rows], np.float64)),
        texts([row.verdict for row in rows]),
    ]
