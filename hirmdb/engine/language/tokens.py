"""SQL text as tokens with offsets, so that a part can be replaced and the rest left as it is."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import ClassVar

from sqlglot import TokenType
from sqlglot.dialects.duckdb import DuckDB
from sqlglot.errors import TokenError

from hirmdb.base.errors import Error


class Sort(Enum):
    WORD = auto()  # a keyword or a bare name
    QUOTED = auto()  # a name in double quotes
    STRING = auto()
    NUMBER = auto()  # without its sign
    PARAMETER = auto()  # ?, $1 or $name; the text is "", "1" or "name"
    SYMBOL = auto()


@dataclass(frozen=True, slots=True)
class Token:
    sort: Sort
    text: str  # without quotes and escapes; a word keeps its case
    start: int  # the token is sql[start:end]
    end: int

    @property
    def is_name(self) -> bool:
        return self.sort in (Sort.WORD, Sort.QUOTED)

    @property
    def key(self) -> str:
        """What to compare with syntax: a word in upper case, a symbol, and otherwise ""."""
        return self.text.upper() if self.sort in (Sort.WORD, Sort.SYMBOL) else ""


class UnreadableSQL(Error):
    """The text ends inside a string, a quoted name or a comment."""


class _Tokenizer(DuckDB.Tokenizer):
    # By default, all that follows SHOW and the like would be one token.
    COMMANDS: ClassVar[set[TokenType]] = set()


_WORD = re.compile(r"[A-Za-z_\x80-\U0010ffff][\w$\x80-\U0010ffff]*")
_POSITION = re.compile(r"\d+")


def tokenize(sql: str) -> list[Token]:
    """The tokens of `sql`, without comments. ORDER BY is two of them, and $name is one."""
    tokens: list[Token] = []
    for token in _scan(sql):
        last = tokens[-1] if tokens else None
        if last and last.end == token.start and _names_parameter(last, token):
            tokens[-1] = Token(Sort.PARAMETER, token.text, last.start, token.end)
        else:
            tokens.append(token)
    return tokens


def split(script: str) -> list[str]:
    """The statements of a script, each from its first token to its last."""
    statements: list[list[Token]] = [[]]
    for token in tokenize(script):
        if token.key == ";":
            statements.append([])
        else:
            statements[-1].append(token)
    return [script[tokens[0].start : tokens[-1].end] for tokens in statements if tokens]


def _names_parameter(mark: Token, token: Token) -> bool:
    position = token.sort is Sort.NUMBER and bool(_POSITION.fullmatch(token.text))
    if mark.sort is Sort.PARAMETER:
        return position and not mark.text
    return mark.key == "$" and (position or token.is_name)


def _scan(sql: str) -> Iterator[Token]:
    try:
        found = _Tokenizer(dialect="duckdb").tokenize(sql)
    except TokenError as error:
        raise UnreadableSQL(
            "The statement ends inside a string, a quoted name or a comment. Close it."
        ) from error
    for token in found:
        start, end = token.start, token.end + 1
        source = sql[start:end]
        if token.token_type is TokenType.IDENTIFIER:
            yield Token(Sort.QUOTED, token.text, start, end)
        elif token.token_type.name.endswith("STRING"):
            yield Token(Sort.STRING, token.text, start, end)
        elif token.token_type is TokenType.NUMBER:
            yield Token(Sort.NUMBER, token.text, start, end)
        elif source.startswith("?"):
            yield Token(Sort.PARAMETER, "", start, start + 1)
            if source[1:]:  # sqlglot reads ?:: as one operator
                yield Token(Sort.SYMBOL, source[1:], start + 1, end)
        elif _WORD.match(source):
            for word in _WORD.finditer(sql, start, end):
                yield Token(Sort.WORD, word[0], word.start(), word.end())
        else:
            yield Token(Sort.SYMBOL, source, start, end)
