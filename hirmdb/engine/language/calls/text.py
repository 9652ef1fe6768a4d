"""A statement as bracketed runs of tokens, parts of which can be replaced."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from hirmdb.base.errors import Error
from hirmdb.engine.language.tokens import Sort, Token, tokenize

_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class UnbalancedSQL(Error):
    """A bracket has no partner."""


class Statement:
    """Tokens and their brackets. Each `?` is given its number, so it may be moved or copied."""

    def __init__(self, sql: str) -> None:
        self.sql = sql
        self.tokens = _number_parameters(tokenize(sql))
        self.closers: dict[int, int] = {}  # by opening bracket
        self.partners: dict[int, int] = {}  # the opening brackets, by closing one
        self.openers: list[int] = []  # (token): the bracket around it, or -1
        self._match_brackets()
        self.whole = Span(self, 0, len(self.tokens))

    def key(self, index: int) -> str:
        return self.tokens[index].key if 0 <= index < len(self.tokens) else ""

    def inside(self, opener: int) -> "Span":
        """What a bracket holds; for -1, the whole statement."""
        return self.whole if opener < 0 else Span(self, opener + 1, self.closers[opener])

    def _match_brackets(self) -> None:
        stack = [-1]
        for index, token in enumerate(self.tokens):
            if token.key in _CLOSERS.values():
                opener = stack.pop()
                if _CLOSERS.get(self.key(opener)) != token.key:
                    raise UnbalancedSQL(f"The bracket {token.key} closes nothing. Remove it.")
                self.closers[opener], self.partners[index] = index, opener
            self.openers.append(stack[-1])
            if token.key in _CLOSERS:
                stack.append(index)
        if stack[1:]:
            raise UnbalancedSQL(f"The bracket {self.key(stack[-1])} is never closed. Close it.")


@dataclass(frozen=True)
class Span:
    """The tokens from `start` up to `stop`. Positions are always those in the statement."""

    statement: Statement
    start: int
    stop: int

    def __len__(self) -> int:
        return max(self.stop - self.start, 0)

    def __contains__(self, index: int) -> bool:
        return self.start <= index < self.stop

    def __str__(self) -> str:
        tokens = self.statement.tokens
        return self.statement.sql[tokens[self.start].start : tokens[self.stop - 1].end] * bool(self)

    @property
    def tokens(self) -> list[Token]:
        return self.statement.tokens[self.start : self.stop]

    def key(self, offset: int) -> str:
        """The key of the token at an offset from the start, or from the end if negative."""
        index = offset + (self.stop if offset < 0 else self.start)
        return self.statement.key(index) if index in self else ""

    def before(self, index: int) -> "Span":
        return Span(self.statement, self.start, min(index, self.stop))

    def since(self, index: int) -> "Span":
        return Span(self.statement, min(index, self.stop), self.stop)

    def skip(self, count: int) -> "Span":
        return self.since(self.start + count)

    def top(self) -> Iterator[int]:
        """The positions outside all brackets. An opening bracket stands for all that it holds."""
        index = self.start
        while index < self.stop:
            yield index
            index = self.statement.closers.get(index, index) + 1

    def find(self, *keys: str) -> int | None:
        return next((index for index in self.top() if self.statement.key(index) in keys), None)

    def split(self) -> list["Span"]:
        """The items between commas. As in DuckDB, there may be a comma after the last."""
        commas = [index for index in self.top() if self.statement.key(index) == ","]
        edges = zip([self.start - 1, *commas], [*commas, self.stop], strict=True)
        items = [Span(self.statement, start + 1, stop) for start, stop in edges]
        return items if items[-1] else items[:-1]

    def within(self, bracket: str) -> "Span | None":
        """The contents, if the span is one pair of such brackets."""
        if self.key(0) == bracket and self.statement.closers[self.start] == self.stop - 1:
            return self.statement.inside(self.start)
        return None

    def leading_name(self) -> tuple[tuple[str, ...], "Span"]:
        """The parts of the dotted name at the start, if any, and what follows it."""
        tokens, stop = self.statement.tokens, self.start
        while stop < self.stop and tokens[stop].is_name:
            stop += 1
            if not (self.statement.key(stop) == "." and stop + 1 in self):
                break
            if tokens[stop + 1].is_name:
                stop += 1
        return tuple(token.text for token in tokens[self.start : stop : 2]), self.since(stop)

    @property
    def name(self) -> tuple[str, ...]:
        """The parts of the dotted name that is all of the span; otherwise none."""
        parts, rest = self.leading_name()
        return () if rest or self.key(0) in ("NULL", "TRUE", "FALSE") else parts

    def only(self, sort: Sort) -> str | None:
        """The text of the span's token, if it has just one, of this sort."""
        alone = len(self) == 1 and self.tokens[0].sort is sort
        return self.tokens[0].text if alone else None

    def render(self, edits: Mapping[int, tuple[int, str]]) -> str:
        """The text, in which `edits[start] = (stop, sql)` stands for those tokens."""
        sql, tokens = self.statement.sql, self.statement.tokens
        pieces, index = [], self.start
        while index < self.stop:
            token = tokens[index]
            if index > self.start:
                pieces.append(sql[tokens[index - 1].end : token.start])
            text = sql[token.start : token.end]
            if text == "?":
                text = f" ${token.text} "
            index, text = edits.get(index, (index + 1, text))
            pieces.append(text)
        return "".join(pieces)


def parameters_in(tokens: list[Token]) -> set[str]:
    return {token.text for token in tokens if token.sort is Sort.PARAMETER}


def _number_parameters(tokens: list[Token]) -> list[Token]:
    highest = 0
    for index, token in enumerate(tokens):
        if token.sort is Sort.PARAMETER and not token.text:
            highest += 1
            tokens[index] = token._replace(text=str(highest))
        elif token.sort is Sort.PARAMETER and token.text.isdecimal():
            highest = max(highest, int(token.text[:9]))
    return tokens
