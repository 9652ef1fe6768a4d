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
_OTHER = "hirmdb_value"


class Question(NamedTuple):
    """As macros.sql writes it. The values are lent as a struct of `a` and `b`."""

    function: str
    sql_type: str  # of that struct
    first: str  # how the caller wrote the first argument
    second: str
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
    table, select, arguments = (_pair if about_pair else _cell)(engine, question, blank)
    options = {"model": question.model, "context": question.context, "domain": question.domain}
    arguments += [f"{name} := {literal(value)}" for name, value in options.items() if value]

    def reading(source: str, query: str) -> str:
        """The engine takes the rows for those of `table`, as it does not see this definition."""
        return f"WITH {identifier(table)} AS (SELECT {select} FROM {source}) FROM ({query})"

    class BlankProbes(Probes):
        def columns(self, query: str) -> list[tuple[str, str]]:
            described = self.connection.execute(f"DESCRIBE {reading(blank, query)}").fetchall()
            return [(name, sql_type) for name, sql_type, *_ in described]

        def run(self, query: str) -> Relation:
            return super().run(reading(blank, query))

    def probes(connection: DuckConnection, values: Mapping[str, object], _: Variables) -> Probes:
        return BlankProbes(connection, values, Variables(None))

    kind = "VARCHAR" if question.function == "PREDICT" else "DOUBLE"
    call = f"CAST({question.function}({', '.join(arguments)}) AS {kind})"
    query = f"SELECT {call} AS answer FROM {identifier(table)} AS {identifier(_ROW)}"
    return reading("hirm_rows()", engine.translate(query, probes))


def _cell(engine: Engine, question: Question, blank: str) -> tuple[str, str, list[str]]:
    usage = f"Write hirm.{question.function.lower()}(t, column), where t is a table or its alias."
    [(_, kind, *_)] = engine.connection.execute(f"DESCRIBE SELECT lent.a FROM {blank}").fetchall()
    if not kind.startswith("STRUCT"):
        raise Error(f"{question.first} is no row. {usage}")
    names = engine.connection.sql(f"SELECT unnest(lent.a) FROM {blank}").columns
    known = set(map(fold, names))
    cell = identifier(_ROW, question.second)
    if not question.second and question.function == "SURPRISE":
        cell = identifier(_ROW)
    elif fold(question.second) not in known:
        raise Error(f"{question.second} is no column of the row {question.first}. {usage}")
    elif question.function == "PROBABILITY":
        cell += f" = {_OTHER}"
    return _origin(engine, question, known), f"unnest(lent.a), lent.b AS {_OTHER}", [cell]


def _origin(engine: Engine, question: Question, names: set[str]) -> str:
    """A row is taken for one of the widest modelled table whose columns it has."""
    store = engine.runner.store
    entries = [store.find_written(question.model)] if question.model else store.entries()
    ranks = {
        (len(source.columns), table == fold(question.first), table)
        for entry in entries
        for source in store.catalog(entry).sources
        if {fold(name) for name, _ in source.columns} <= names
        for table in [fold(source.table[-1])]
    }
    best = [table for *rank, table in ranks if tuple(rank) == max(ranks)[:2]]
    return best[0] if len(best) == 1 else "hirmdb_rows"


def _pair(_: Engine, question: Question, __: str) -> tuple[str, str, list[str]]:
    """The engine tells a key's domain from its text or from its column's name, so both are kept."""
    names = (
        question.first,
        _OTHER if fold(question.second) == fold(question.first) else question.second,
    )
    select = f"lent.a AS {identifier(names[0])}, lent.b AS {identifier(names[1])}"
    return "hirmdb_rows", select, [n if _is_string(n) else identifier(_ROW, n) for n in names]


def _is_string(written: str) -> bool:
    try:
        return [token.sort for token in tokenize(written)] == [Sort.STRING]
    except UnreadableSQL:  # the name of a column may have a quote in it
        return False
