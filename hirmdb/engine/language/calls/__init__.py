"""Finds calls of hirmdb's functions in a statement, and takes their arguments apart."""

from collections.abc import Collection
from dataclasses import dataclass

from hirmdb.base.errors import Error
from hirmdb.engine.language.calls.clauses import is_query
from hirmdb.engine.language.calls.scopes import starts_source
from hirmdb.engine.language.calls.text import Span, Statement
from hirmdb.engine.language.tokens import Sort

# After any other word, `name(` declares something: CREATE TABLE clusters(...), t AS predict(a).
_WORDS_BEFORE_VALUES = frozenset({
    "ALL", "AND", "BETWEEN", "BOTH", "BY", "CASE", "DEFAULT", "DISTINCT", "ELSE", "ESCAPE", "FOR",
    "FROM", "GLOB", "HAVING", "IF", "ILIKE", "IN", "LEADING", "LIKE", "LIMIT", "NOT", "OFFSET",
    "ON", "OR", "PLACING", "QUALIFY", "RETURNING", "SELECT", "SYMMETRIC", "THEN", "TO", "TRAILING",
    "USING", "WHEN", "WHERE", "ZONE",
})  # fmt: skip
_ANALYZE = ("ANALYZE", "ANALYSE")
_DECLARED = ("TABLE", "VIEW", "MACRO", "FUNCTION", "INDEX", "TRIGGER")


@dataclass(frozen=True, eq=False)
class Call:
    function: str  # in upper case
    span: Span  # from the name to the closing bracket
    is_table: bool  # it stands where a table would

    def arguments(self) -> tuple[list[Span], dict[str, Span]]:
        """Those without a name in order, and the others by their name in lower case."""
        positional: list[Span] = []
        named: dict[str, Span] = {}
        for item in self.span.statement.inside(self.span.start + 1).split():
            marks = (":=", "=>", "=") if self.is_table else (":=", "=>")
            has_name = item.key(1) in marks and item.tokens[0].is_name
            value = item.skip(2) if has_name else item
            if not value:
                raise Error(f"{self.span} has an empty argument. Fill it in or remove it.")
            if not has_name:
                positional.append(value)
            elif named.setdefault(item.tokens[0].text.lower(), value) != value:
                raise Error(f"{self.span} sets {item.tokens[0].text} twice. Keep one.")
        return positional, named


def find_calls(statement: Statement, functions: Collection[str]) -> list[Call]:
    """The calls of these functions, in order. A quoted or qualified name is never one of them."""
    calls = []
    for index, token in enumerate(statement.tokens):
        if token.key not in functions or statement.key(index + 1) != "(":
            continue
        if token.key == "SIMILARITY" and _ranks_join(statement, index):
            continue
        span = Span(statement, index, statement.closers[index + 1] + 1)
        is_table = starts_source(statement, index)
        if is_table or (_may_be_value(statement, index) and not _declares_cte(span)):
            calls.append(Call(token.key, span, is_table))
    return calls


def keeper(statement: Statement) -> str | None:
    """What the statement declares, if that would keep its expressions rather than run them."""
    declared = _declared(statement)
    if declared == "TABLE":
        runs = subject(statement).find("AS", "USING") is not None
        return None if runs else "a table's definition"
    return declared and f"{'an' if declared == 'INDEX' else 'a'} {declared.lower()}"


def subject(statement: Statement) -> Span:
    """The statement itself, or the one that it explains or prepares."""
    span = statement.whole
    if span.key(0) == "PREPARE":
        span = span.since((span.find("AS") or 0) + 1)
    if span.key(0) == "EXPLAIN":
        span = span.skip(1 + (span.key(1) in _ANALYZE))
        if span.key(0) == "(" and span.key(1) != "(":
            options = statement.inside(span.start)
            span = span if is_query(options) else span.since(options.stop + 1)
    return span


def is_run(statement: Statement) -> bool:
    """False if it is only explained or described."""
    if statement.key(0) == "EXPLAIN":
        opening = statement.whole.before(subject(statement).start)
        return any(token.key in _ANALYZE for token in opening.tokens)
    return statement.key(0) not in ("DESCRIBE", "DESC", "SHOW")


def _declared(statement: Statement) -> str | None:
    span = subject(statement)
    if span.key(0) not in ("CREATE", "ALTER"):
        return None
    return next((key for key in map(span.key, range(1, 8)) if key in _DECLARED), None)


def _ranks_join(statement: Statement, index: int) -> bool:
    """Whether the word is the last of NEAREST [n] BY SIMILARITY."""
    nearest = index - 2 - (index > 1 and statement.tokens[index - 2].sort is Sort.NUMBER)
    return statement.key(index - 1) == "BY" and statement.key(nearest) == "NEAREST"


def _may_be_value(statement: Statement, index: int) -> bool:
    if index == 0:
        return False
    before = statement.tokens[index - 1]
    if before.key == ")":
        opener = statement.partners[index - 1]
        words = statement.key(opener - 2), statement.key(opener - 1)
        return words == ("DISTINCT", "ON") or words[1] == "OPERATOR"
    if before.key in ("DISTANCE", "SIMILARITY"):
        return _ranks_join(statement, index - 1)
    if before.sort is Sort.SYMBOL:
        return before.key not in (".", "::", "]", "}")
    declared = _declared(statement) if statement.openers[index] < 0 else None
    if before.key == "AS":
        return declared in ("MACRO", "FUNCTION") and statement.whole.find("AS") == index - 1
    return before.key in _WORDS_BEFORE_VALUES and declared != "INDEX"


def _declares_cte(span: Span) -> bool:
    first, second = span.statement.key(span.stop), span.statement.key(span.stop + 1)
    return (first, second) == ("USING", "KEY") or (
        first == "AS" and second in ("(", "NOT", "MATERIALIZED")
    )
