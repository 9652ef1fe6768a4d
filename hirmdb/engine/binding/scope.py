"""The rows that a call can see, with their columns as DuckDB's binder reports them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import duckdb

from hirmdb.base.connection import Relation
from hirmdb.base.quoting import fold, identifier
from hirmdb.catalog import SourceInfo
from hirmdb.engine.binding.translation import Translation
from hirmdb.engine.language.calls.lateral import rows_before
from hirmdb.engine.language.calls.scopes import Definition, levels_at, tables_behind
from hirmdb.engine.language.calls.sources import Source
from hirmdb.engine.language.tokens import tokenize

_PROBE = "hirmdb_probe"


class Column(NamedTuple):
    name: str
    sql: str
    sql_type: str


@dataclass(frozen=True, eq=False)
class Row:
    """The current row of one source of a query."""

    name: str
    columns: dict[str, Column]  # by folded name, in order
    tables: frozenset[tuple[str, ...]] = frozenset()  # those that it is read from

    @classmethod
    def of(
        cls,
        qualifier: str | None,
        columns: Sequence[tuple[str, str]],
        tables: frozenset[tuple[str, ...]],
    ) -> "Row":
        path = [] if qualifier is None else [qualifier]
        found = {fold(name): Column(name, identifier(*path, name), kind) for name, kind in columns}
        return cls(qualifier or "the subquery", found, tables)

    def get(self, name: str | None) -> Column | None:
        return None if name is None else self.columns.get(fold(name))

    def comes_from(self, source: SourceInfo) -> bool:
        """The database's name is not compared, since a file can be attached under any."""
        *path, name = map(fold, source.table)
        return any(
            fold(table[-1]) == name
            and (len(table) == 1 or fold(table[-2]) in path or path[-1:] == ["main"])
            for table in self.tables
        )


class Scope:
    def __init__(self, translation: Translation, index: int) -> None:
        self._translation = translation
        self._index = index
        self._levels = levels_at(translation.statement, index)

    def levels(self) -> Iterator[list[Row]]:
        """The rows of each query around the call, from the innermost."""
        for level in self._levels:
            yield [self._row(source) for source in level.sources if not source.by_name]

    def named(self, name: Sequence[str]) -> Row | None:
        """The row of a table or alias."""
        sources = (source for level in self._levels for source in level.sources)
        return next((self._row(s) for s in sources if name and _is_called(s, name[-1])), None)

    def holder(self, name: Sequence[str]) -> Row | None:
        """The row that has the column of this plain or qualified name."""
        if len(name) > 1:
            rows: Iterator[Row | None] = iter([self.named(name[:-1])])
        else:
            rows = (row for level in self.levels() for row in level)
        return next((row for row in rows if name and row and row.get(name[-1])), None)

    def describe(self, query: str) -> list[tuple[str, str]]:
        """The names and types of the columns of a query that stands where the call does."""
        describe = self._translation.probes.describe
        try:
            return describe(self._placed(query))
        except duckdb.BinderException:
            return describe(self._placed(query, correlated=True))

    def bind(self, query: str) -> Relation:
        """The rows of a query that sees the common table expressions here.

        A BinderException says that they cannot be known yet: they depend on an outer row, or
        reading them would have an effect.
        """
        return self._translation.bind(self._placed(query))

    def count_distinct(self, expressions: Sequence[str]) -> int | None:
        """On how many different arguments a table function will be called, if that can be told."""
        if not (found := rows_before(self._translation.statement, self._index)):
            return None
        sql, (sources, conditions) = self._translation.sql, found
        rows = f"SELECT DISTINCT {', '.join(expressions)} FROM {sql(sources)} WHERE true"
        for condition in conditions:
            if not self._translation.has_calls(condition):
                with suppress(duckdb.BinderException):  # it is about a later source
                    self._translation.probes.describe(
                        self._placed(f"{rows} AND ({sql(condition)})")
                    )
                    rows += f" AND ({sql(condition)})"
        with suppress(duckdb.BinderException):
            return int(self.bind(f"SELECT count(*) FROM ({rows})").fetchall()[0][0])
        return None

    def _placed(self, query: str, *, correlated: bool = False) -> str:
        """The query with the common table expressions that it uses; if `correlated`, the rows."""
        sql = self._translation.sql
        for definitions, sources in self._levels:
            beside = [sql(source.span) for source in sources if correlated and not source.by_name]
            items = ", ".join([*beside, f"({query}) AS {_PROBE}"])
            opening = self._with(definitions, items) if definitions else ""
            if opening or beside:
                query = f"{opening} SELECT {_PROBE}.* FROM {items}"
        return query

    def _with(self, definitions: list[Definition], user: str) -> str:
        sql = self._translation.sql
        recursive = self._translation.statement.key(definitions[0].span.start - 1) == "RECURSIVE"
        texts: list[str] = []
        wanted = {fold(token.text) for token in tokenize(user)}
        for name, span, body in reversed(definitions):
            if fold(name) not in wanted:
                continue
            wanted.update(fold(token.text) for token in body.tokens)
            if self._index not in span:
                texts.append(sql(span))
            elif recursive and (union := body.before(self._index).find("UNION")):
                head = span.before(span.find("USING") or body.start - 1)
                start = sql(head) + " AS" * (head.stop < body.start - 1)
                texts.append(f"{start} ({sql(body.before(union))})")
        return f"WITH {'RECURSIVE ' * recursive}{', '.join(reversed(texts))}" if texts else ""

    def _row(self, source: Source) -> Row:
        described = self._translation.described
        if source.span not in described:
            query = f"SELECT * FROM {self._translation.sql(source.span)}"
            described[source.span] = Scope(self._translation, source.span.start).describe(query)
        return Row.of(source.qualifier, described[source.span], tables_behind(source.body))


def _is_called(source: Source, name: str) -> bool:
    return source.qualifier is not None and fold(source.qualifier) == fold(name)
