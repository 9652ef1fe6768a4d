"""An argument that is a table: a name, a text that holds one, a call or a subquery."""

from hirmdb.base.errors import Error
from hirmdb.base.quoting import identifier
from hirmdb.engine.binding.request import Request
from hirmdb.engine.language.calls.clauses import is_query
from hirmdb.engine.language.calls.scopes import tables_behind
from hirmdb.engine.language.calls.text import Span, Statement


def table_argument(request: Request, span: Span) -> tuple[str, frozenset[tuple[str, ...]]]:
    """SQL that can follow FROM, and the named tables that it reads."""
    name, rest = span.leading_name()
    inner = rest.within("(")
    if span.name or (inner is not None and (name or is_query(inner))):
        return request.translation.sql(span), tables_behind(span)
    if request.translation.is_constant(span) and isinstance(
        text := request.translation.value(span), str
    ):
        name = _parts(text)
        return identifier(*name), frozenset([name])
    raise Error(
        f"{span} in {request.call.span} is no table. Write a table's name, or a query in brackets."
    )


def _parts(text: str) -> tuple[str, ...]:
    try:
        return Statement(text).whole.name or (text,)
    except Error:
        return (text,)
