"""EVALUATE(holdout := 0.2): how well the model predicts cells that it was not shown."""

import numpy as np
import pyarrow as pa

from hirmdb.base.errors import Error
from hirmdb.core.holdout import Score, evaluate
from hirmdb.engine.answers.outputs import Fields, doubles, table_sql, texts
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays

_HOLDOUT = 0.2


def table(request: Request) -> str:
    request.expect("EVALUATE(holdout := 0.2)", 0, "holdout", "seed")
    share = request.number(request.named["holdout"]) if "holdout" in request.named else _HOLDOUT
    if not 0 < share < 1:
        raise Error(f"holdout is a share of the cells, strictly between 0 and 1, not {share:g}.")
    model, fields = request.only_model(), Fields()
    # The fit runs now and on this thread, where Ctrl-C reaches it, and not at each fetch.
    keys = {r for r, info in enumerate(model.catalog.relations) if model.catalog.is_key(info)}
    infos = enumerate(model.catalog.relations)
    amounts = {number: info.amounts for number, info in infos if info.amounts is not None}
    scores = evaluate(model.system, model.stored.settings, share, request.seed, keys, amounts)
    columns = {
        "relation": fields.next(text=True),
        "metric": fields.next(text=True),
        "model": fields.next(),
        "baseline": fields.next(),
    }
    return table_sql(request, columns, _scores, model, tuple(scores))


def _scores(_: Arrays, model: Model, scores: tuple[Score, ...]) -> list[pa.Array]:
    return [
        texts([model.catalog.relations[score.relation].name for score in scores]),
        texts([score.metric for score in scores]),
        doubles(np.array([score.model for score in scores], np.float64)),
        doubles(np.array([score.baseline for score in scores], np.float64)),
    ]
