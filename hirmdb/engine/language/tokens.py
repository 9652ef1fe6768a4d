"""SQL text as tokens with offsets, so that a part can be replaced and the rest left as it is.

The rules are DuckDB's own. Its `tokenize` gives no ends and no errors, and sqlglot's tokenizer
takes `{#` for a comment and is slow on a long statement.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from hirmdb.base.errors import Error


class Sort(Enum):
    WORD = auto()  # a keyword or a bare name
    QUOTED = auto()  # a name in double quotes or backticks
    STRING = auto()
    NUMBER = auto()  # without its sign
    PARAMETER = auto()  # ?, $1 or $name; the text is "", "1" or "name"
    SYMBOL = auto()


class Token(NamedTuple):
    sort: Sort
    text: str  # without quotes and escapes; a word keeps its case
    start: int  # the token is sql[start:end]
    end: int
    key: str = ""  # what to compare with syntax: a word in upper case, or a symbol

    @property
    def is_name(self) -> bool:
        return self.sort in (Sort.WORD, Sort.QUOTED)


class UnreadableSQL(Error):
    """The text ends inside a string, a quoted name or a comment."""


# Groups repeat as (?>(?:x)*), since Python before 3.11.5 matches (?:x)*+ wrongly.
_BLANKS = r" \t-\r\xa0\u2000-\u200f\u202f\u205f\u2060\u3000\ufeff"
_LETTER = rf"[^\0-@\[-^`{{-\x7f{_BLANKS}]"  # A to Z, the underscore, and all beyond ASCII
_WORD = rf"{_LETTER}(?>(?:{_LETTER}|[0-9$])*)"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_LINE_COMMENT = r"--[^\n\r]*+"
_PLAIN = r"'[^']*+(?>(?:''[^']*+)*)'"
_QUOTED = r'"[^"]*+(?>(?:""[^"]*+)*)"|`[^`]*+(?>(?:``[^`]*+)*)`'
_ESCAPED = r"[eE]'(?>(?:[^'\\]++|\\.|'')*)'"
_DOLLARS = rf"\$(?:{_LETTER}(?>(?:{_LETTER}|[0-9])*))?\$"
_NEXT_LINE = rf"[ \t]*+(?:{_LINE_COMMENT})?[\n\r](?>(?:\s|{_LINE_COMMENT})*)"  # continues a string

_TOKEN = re.compile(
    rf"(?>(?:[{_BLANKS}]|{_LINE_COMMENT})*)(?:"
    rf"(?P<string>(?:{_ESCAPED}|[bBnNxX]?{_PLAIN})(?>(?:{_NEXT_LINE}{_PLAIN})*))"
    rf"|(?P<open>[eE]?'|/\*|{_DOLLARS})|(?P<word>{_WORD})|(?P<quoted>{_QUOTED})"
    rf"|(?P<number>(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<parameter>\?[0-9]*|\$\s*(?:[0-9]+|{_WORD}|{_QUOTED}))"
    r"|(?P<symbol>->>|<->|<=>|:=|::|=>|->|<@|@>|<<|>>|<>|[<>=!]=|[^\"`])|(?P<unclosed>.)|\Z)",
    re.S,
)
# An E or a dollar sign within a word opens nothing.
_TEXT = re.compile(
    rf"(?=['\"`eE$/-])(?:{_PLAIN}|{_QUOTED}|{_LINE_COMMENT}"
    rf"|(?<![\w$])(?:{_ESCAPED}|({_DOLLARS}).*?\1)|/\*(?>(?:(?!/\*|\*/).)*)\*/|(/\*))",
    re.S,
)
_PIECE = re.compile(rf"{_ESCAPED}|{_PLAIN}|{_LINE_COMMENT}", re.S)
_ESCAPE = re.compile(r"''|\\(?:x([0-9a-fA-F]{1,2})|([0-7]{1,3})|(.))", re.S)
_CONTROLS = dict(zip("bfnrt", "\b\f\n\r\t", strict=True))
_COMMENT_MARK = re.compile(r"/\*|\*/")


def tokenize(sql: str) -> list[Token]:
    """The tokens of `sql`, without comments. ORDER BY is two of them, and $name is one."""
    return list(_scan(sql))


def split(script: str) -> list[str]:
    """The statements of a script, each from its first token to its last."""
    statements: list[list[Token]] = [[]]
    for token in _scan(script):
        if token.key == ";":
            statements.append([])
        else:
            statements[-1].append(token)
    return [script[tokens[0].start : tokens[-1].end] for tokens in statements if tokens]


def bare(sql: str) -> str:
    """The text with a blank for each comment and '' for all that is quoted: a quick first look.

    From a comment that holds another, the rest is left as it is.
    """
    pieces: list[str] = []
    position = 0
    for found in _TEXT.finditer(sql):
        if found[2]:
            break
        pieces += sql[position : found.start()], " " if found[0][0] in "-/" else "''"
        position = found.end()
    return "".join(pieces) + sql[position:]


def _scan(sql: str) -> Iterator[Token]:
    end = 0
    while (found := _TOKEN.match(sql, end)) and (kind := found.lastgroup or ""):
        text, (start, end) = found[kind], found.span(kind)
        if kind == "symbol":
            yield Token(Sort.SYMBOL, text, start, end, text)
        elif kind == "word":
            yield Token(Sort.WORD, text, start, end, text.upper())
        elif kind == "number":
            yield Token(Sort.NUMBER, text.replace("_", ""), start, end)
        elif kind == "string":
            yield Token(Sort.STRING, "".join(map(_string, _PIECE.findall(text))), start, end)
        elif kind == "quoted":
            yield Token(Sort.QUOTED, _unquoted(text), start, end)
        elif kind == "parameter":
            name = text[1:].lstrip()
            yield Token(Sort.PARAMETER, _unquoted(name) if text[-1] in '"`' else name, start, end)
        elif text == "/*":
            end = _comment_end(sql, start)
        elif text[0] == "$" and (closer := sql.find(text, end)) >= 0:
            yield Token(Sort.STRING, sql[end:closer], start, end := closer + len(text))
        else:
            raise _unreadable()


def _unquoted(text: str) -> str:
    return text[1:-1].replace(text[0] * 2, text[0])


def _string(piece: str) -> str:
    if piece[0] in "eE":
        return _ESCAPE.sub(_unescaped, piece[2:-1])
    return _unquoted(piece) if piece[0] == "'" else ""


def _unescaped(found: re.Match[str]) -> str:
    hexadecimal, octal, letter = found.groups()
    if hexadecimal or octal:
        return chr(int(hexadecimal, 16) if hexadecimal else int(octal, 8))
    return _CONTROLS.get(letter, letter or "'")


def _comment_end(sql: str, start: int) -> int:
    depth = 0
    for mark in _COMMENT_MARK.finditer(sql, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    raise _unreadable()


def _unreadable() -> UnreadableSQL:
    return UnreadableSQL(
        "The statement ends inside a string, a quoted name or a comment. Close it."
    )
