"""Finds calls of hirmdb's functions in a statement, and takes their arguments apart."""

from collections.abc import Collection
from dataclasses import dataclass

from hirmdb.base.errors import Error
from hirmdb.engine.language.calls.scopes import starts_source
from hirmdb.engine.language.calls.text import Span, Statement
from hirmdb.engine.language.tokens import Sort

# After any other word, `name(` declares something: CREATE TABLE clusters(...), t AS predict(a).
_WORDS_BEFORE_VALUES = frozenset({
    "ALL", "AND", "BETWEEN", "BOTH", "BY", "CASE", "DEFAULT", "DISTINCT", "ELSE", "ESCAPE", "FOR",
    "FROM", "GLOB", "HAVING", "IF", "ILIKE", "IN", "LEADING", "LIKE", "LIMIT", "NOT", "OFFSET",
    "ON", "OR", "QUALIFY", "RETURNING", "SELECT", "THEN", "TO", "TRAILING", "USING", "WHEN",
    "WHERE", "ZONE",
})  # fmt: skip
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
        span = Span(statement, index, statement.closers[index + 1] + 1)
        is_table = starts_source(statement, index)
        if is_table or (_may_be_value(statement, index) and not _declares_cte(span)):
            calls.append(Call(token.key, span, is_table))
    return calls


def keeper(statement: Statement) -> str | None:
    """What the statement declares, if that would keep its expressions rather than run them."""
    declared = _declared(statement)
    if declared == "TABLE":
        runs = statement.whole.find("AS", "USING") is not None
        return None if runs else "a table's definition"
    return declared and f"{'an' if declared == 'INDEX' else 'a'} {declared.lower()}"


def _declared(statement: Statement) -> str | None:
    if statement.key(0) not in ("CREATE", "ALTER"):
        return None
    return next((key for key in map(statement.key, range(1, 6)) if key in _DECLARED), None)


def _may_be_value(statement: Statement, index: int) -> bool:
    if index == 0:
        return False
    before = statement.tokens[index - 1]
    if before.key == ")":
        opener = next(o for o, closer in statement.closers.items() if closer == index - 1)
        return (statement.key(opener - 2), statement.key(opener - 1)) == ("DISTINCT", "ON")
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
