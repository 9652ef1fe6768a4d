"""The items of a FROM clause."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from hirmdb.engine.language.calls.clauses import Clause, clauses, is_query
from hirmdb.engine.language.calls.text import Span, Statement
from hirmdb.engine.language.tokens import Sort

SOURCE_CLAUSES = ("FROM", "UPDATE", "USING", "MERGE INTO", "PIVOT", "UNPIVOT", "CALL")
JOIN_WORDS = ("NATURAL", "LEFT", "RIGHT", "FULL", "INNER", "OUTER", "CROSS", "SEMI", "ANTI",
               "ASOF", "POSITIONAL")  # fmt: skip
_AFTER_SOURCES = ("TABLESAMPLE", "USING", "WITH", "AT", "PIVOT", "UNPIVOT", "BY")


@dataclass(frozen=True)
class Source:
    """One item of a FROM clause."""

    span: Span  # with its alias
    body: Span  # a name, a call or a subquery
    alias: str | None
    hidden: bool = False  # the right side of a semi or anti join
    pivoted: bool = False  # PIVOT takes no qualified columns
    by_name: bool = False  # its columns are seen only when qualified, as those of `excluded` are

    @property
    def qualifier(self) -> str | None:
        """The name by which the query can refer to its columns, where that is certain."""
        if self.pivoted:
            return None
        plain = self.span == self.body and self.body.name and "." not in self.body.name[-1]
        return self.alias or (self.body.name[-1] if plain else None)


def sources_in(statement: Statement) -> Iterator[Source]:
    """Those of all the statement's queries."""
    for opener in (-1, *statement.closers):
        if (span := statement.inside(opener)) and (opener < 0 or is_query(span)):
            yield from sources_of(clauses(span))


@lru_cache(maxsize=32)
def sources_of(arm: tuple[Clause, ...]) -> list[Source]:
    return [s for word, span in arm if word in SOURCE_CLAUSES for s in listed(span)]


def listed(clause: Span) -> Iterator[Source]:
    statement = clause.statement
    waiting = _joined(clause)[::-1]
    while waiting:
        item, hidden = waiting.pop()
        inner = item.within("(")
        if inner and not is_query(inner):
            waiting += [(each, hidden or its) for each, its in _joined(inner)[::-1]]
        elif item:
            alias = statement.tokens[item.start].text if item.key(1) == ":" else None
            rest = item.skip(2 * bool(alias))
            rest = rest.skip(rest.key(0) == "LATERAL")
            if (item.key(0), item.key(1)) == ("RECURRING", ".") and _has_key(statement):
                item = rest = item.skip(2)  # it has the columns of the table without that word
            name, after = rest.leading_name()
            after = after if name or after.key(0) == "(" else after.skip(1)
            if after.key(0) == "(":
                after = after.since(statement.closers[after.start] + 1)
            while (after.key(0), after.key(1)) == (",", "("):  # the further rows of VALUES
                after = after.since(statement.closers[after.start + 1] + 1)
            yield Source(item, rest.before(after.start), alias or _alias(after), hidden)


def _joined(clause: Span) -> list[tuple[Span, bool]]:
    """The items between commas and joins, without the conditions, and whether each is hidden."""
    statement, key = clause.statement, clause.statement.key
    items: list[tuple[Span, bool]] = []
    rest, kind, since_comma = clause, "", 0
    marks = [i for i in clause.top() if key(i) in (",", "JOIN") and key(i - 1) != "."]
    for index in [*marks, clause.stop]:
        item = rest.before(index)
        if _is_bare_values(item) and (key(index), key(index + 1)) == (",", "("):
            continue
        while key(index) == "JOIN" and item.key(-1) in JOIN_WORDS:
            item = item.before(item.stop - 1)
        items.append((item.before(_condition(item)), kind in ("SEMI", "ANTI", "MARK")))
        rest, kind = clause.since(index + 1), key(index - 1) if key(index) == "JOIN" else ""
        if (rest.key(0), rest.key(1)) == ("BY", "("):  # JOIN BY (TYPE kind)
            kind = rest.key(3).removesuffix("_JOIN")
            rest = rest.since(statement.closers[rest.start + 1] + 1)
        if kind in ("RIGHT_SEMI", "RIGHT_ANTI"):
            items[since_comma:] = [(left, True) for left, _ in items[since_comma:]]
        since_comma = len(items) if key(index) == "," else since_comma
    return items


def _is_bare_values(item: Span) -> bool:
    rows = item.skip(1)
    return item.key(0) == "VALUES" and all(item.statement.key(i) in ("(", ",") for i in rows.top())


def _has_key(statement: Statement) -> bool:
    return any((a.key, b.key) == ("USING", "KEY") for a, b in pairwise(statement.tokens))


def _condition(item: Span) -> int:
    """Where ON, USING or NEAREST ... BY starts."""
    key = item.statement.key
    for index in item.top():
        if key(index) in ("ON", "USING"):
            return index
        if key(index) == "BY" and key(index + 1) in ("DISTANCE", "SIMILARITY"):
            nearest = index - 1 - (key(index - 1) != "NEAREST")
            return nearest - (key(nearest - 1) in ("APPROX", "EXACT") and nearest > item.start + 1)
    return item.stop


def _alias(after: Span) -> str | None:
    """The alias among the words that follow a source's body."""
    if (mark := after.find("AS")) is not None:
        after = after.since(mark + 1)
    elif after.key(0) == "WITH":  # WITH ORDINALITY
        after = after.skip(2)
    elif after.key(0) in _AFTER_SOURCES:
        return None
    first = after.before(after.start + 1)
    return first.name[0] if first.name else first.only(Sort.STRING)
