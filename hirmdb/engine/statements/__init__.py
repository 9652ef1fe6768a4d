"""Carries out the five statements. Each gives its result as a query of constants."""

from hirmdb.engine.language import grammar
from hirmdb.engine.language.grammar import (
    CreateModel,
    DescribeModel,
    DropModel,
    FitModel,
    ShowModels,
    Statement,
)
from hirmdb.engine.language.parameters import Parameters
from hirmdb.engine.language.tokens import Token
from hirmdb.engine.statements import fitting, results
from hirmdb.engine.statements.options import bind
from hirmdb.store import Store


def execute(store: Store, statement: Statement, parameters: Parameters) -> str:
    options = bind(getattr(statement, "options", {}), parameters)
    match statement:
        case CreateModel():
            return fitting.create(store, statement, options)
        case FitModel():
            return fitting.refit(store, statement.name, options)
        case DropModel():
            return _drop(store, statement)
        case ShowModels():
            return results.models(store.entries())
        case DescribeModel():
            return results.description(store.catalog(store.find(statement.name)))


def expand_subqueries(store: Store, sql: str, tokens: list[Token]) -> str:
    """Put its result in place of each (SHOW MODELS) and (DESCRIBE MODEL name) of a query."""
    closing = None
    for place in reversed(range(len(tokens))):
        if tokens[place].key == ")":
            closing = place
        elif tokens[place].key == "(" and closing is not None:
            inner, closing = tokens[place + 1 : closing], None
            reads = inner and inner[0].key in ("SHOW", "DESCRIBE", "DESC")
            if reads and (statement := grammar.parse(sql, inner)):
                sql = sql[: inner[0].start] + execute(store, statement, None) + sql[inner[-1].end :]
    return sql


def _drop(store: Store, statement: DropModel) -> str:
    if not statement.if_exists or store.entry(*store.place(statement.name)):
        store.drop(store.find_to_change(statement.name, "DROP MODEL"))
    return results.NOTHING
