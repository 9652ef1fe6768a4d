"""RULES(): what filled and simulated rows obey."""

import pyarrow as pa

from hirmdb.engine.answers.outputs import Fields, table_sql, texts
from hirmdb.engine.binding.request import Request
from hirmdb.engine.runtime.models import Model
from hirmdb.engine.runtime.plans import Arrays

_COLUMNS = ("source", "rule", "origin")


def table(request: Request) -> str:
    request.expect("RULES()", 0)
    model, fields = request.only_model(), Fields()
    listed = tuple(
        (source.name, *rule)
        for number, source in enumerate(model.catalog.sources)
        for rule in model.rules.listed(number)
    )
    columns = {name: fields.next(text=True) for name in _COLUMNS}
    return table_sql(request, columns, _rules, model, listed)


def _rules(_: Arrays, model: Model, listed: tuple[tuple[str, ...], ...]) -> list[pa.Array]:
    return [texts([row[place] for row in listed]) for place in range(len(_COLUMNS))]
