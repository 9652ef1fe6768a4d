"""hirm.predict and its kin: a call about values that the caller passes, whatever their table."""

from collections.abc import Mapping
from typing import NamedTuple

from hirmdb.base.connection import DuckConnection, Relation
from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier, literal
from hirmdb.engine.binding.probes import Probes
from hirmdb.engine.language.tokens import Sort, UnreadableSQL, tokenize
from hirmdb.engine.variables import Variables
from hirmdb.extension.engines import Engine

_ROW = "the row"  # as errors will call it
_NO_TABLE = "hirmdb_rows"
_OTHER = "hirmdb_value"


class Question(NamedTuple):
    """As macros.sql writes it. The values are lent as a struct of `a` and `b`."""

    function: str
    sql_type: str  # of that struct
    written: str  # the type of a struct whose names say how the caller wrote the arguments
    model: str
    context: str
    domain: str
    search_path: str
    moment: str  # at which the caller's transaction began

    @classmethod
    def read(cls, text: str) -> "Question":
        return cls(*text.split("\0"))


def translate(engine: Engine, question: Question) -> str:
    """A query of hirm_rows() that gives an answer for each row, in order."""
    blank = f"(SELECT CAST(NULL AS {question.sql_type}) AS lent LIMIT 0)"
    about_pair = question.function in ("SIMILARITY", "DEPENDENCE")
    names = list(engine.connection.members(question.written))
    table, select, arguments = _pair(names) if about_pair else _cell(engine, question, names[1])
    options = {"model": question.model, "context": question.context, "domain": question.domain}
    arguments += [f"{name} := {literal(value)}" for name, value in options.items() if value]

    def reading(query: str) -> str:
        """The engine takes the rows for those of `table`, as it does not see this definition."""
        return f"WITH {identifier(table)} AS (SELECT {select} FROM {blank}) FROM ({query})"

    class BlankProbes(Probes):
        def columns(self, query: str) -> list[tuple[str, str]]:
            described = self.connection.execute(f"DESCRIBE {reading(query)}").fetchall()
            return [(name, sql_type) for name, sql_type, *_ in described]

        def run(self, query: str) -> Relation:
            return super().run(reading(query))

    def probes(connection: DuckConnection, values: Mapping[str, object], _: Variables) -> Probes:
        return BlankProbes(connection, values, Variables(None))

    kind = "VARCHAR" if question.function == "PREDICT" else "DOUBLE"
    call = f"CAST({question.function}({', '.join(arguments)}) AS {kind})"
    source = f" FROM {identifier(table)} AS {identifier(_ROW)}"
    answer = engine.translate(f"SELECT {call} AS answer{source}", probes).removesuffix(source)
    return f"{answer} FROM (SELECT {select} FROM hirm_rows()) AS {identifier(_ROW)}"


def _cell(engine: Engine, question: Question, column: str) -> tuple[str, str, list[str]]:
    usage = f"Write hirm.{question.function.lower()}(t, column), where t is a table or its alias."
    row_type = engine.connection.members(question.sql_type)["a"]
    if not row_type.startswith("STRUCT("):
        raise Error(f"The first argument is a {row_type}, and no row. {usage}")
    known = set(map(fold, engine.connection.members(row_type)))
    cell = identifier(_ROW, column)
    if question.function == "SURPRISE" and fold(column) == "null":
        cell = identifier(_ROW)
    elif fold(column) not in known:
        raise Error(f"{column} is no column of the row. {usage}")
    elif question.function == "PROBABILITY":
        cell += f" = {_OTHER}"
    table = _origin(engine, question.model, known)
    return table, f"unnest(lent.a), lent.b AS {_OTHER}", [cell]


def _origin(engine: Engine, model: str, columns: set[str]) -> str:
    """A row is taken for one of the widest modelled table whose columns it has."""
    store = engine.runner.store
    widths = {
        (len(source.columns), fold(source.table[-1]))
        for entry in ([store.find_written(model)] if model else store.entries())
        for source in store.catalog(entry).sources
        if {fold(name) for name, _ in source.columns} <= columns
    }
    best = [table for width, table in widths if width == max(widths)[0]]
    return best[0] if len(best) == 1 else _NO_TABLE


def _pair(names: list[str]) -> tuple[str, str, list[str]]:
    """The engine tells a key's domain from its text or from its column's name, so both are kept."""
    select = f"lent.a AS {identifier(names[0])}, lent.b AS {identifier(names[1])}"
    return _NO_TABLE, select, [n if _is_string(n) else identifier(_ROW, n) for n in names]


def _is_string(written: str) -> bool:
    try:
        return [token.sort for token in tokenize(written)] == [Sort.STRING]
    except UnreadableSQL:  # the name of a column may have a quote in it
        return False
