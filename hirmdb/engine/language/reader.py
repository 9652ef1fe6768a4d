"""Steps through a statement's tokens, and words the errors of its syntax."""

import difflib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold
from hirmdb.engine.language.tokens import Sort, Token

_Item = TypeVar("_Item")

_CONSTANTS = {"TRUE": True, "FALSE": False, "NULL": None}
_DEEPEST_LIST = 4
_SHOWN = 40  # characters of the statement in a message


@dataclass(frozen=True)
class Parameter:
    name: str  # folded; "1" for the first ?, as in DuckDB


class Reader:
    def __init__(self, sql: str, tokens: Sequence[Token], statement: str) -> None:
        self._sql = sql
        self._tokens = tokens
        self._statement = statement  # as messages call it
        self._position = 0
        self._question_marks = 0

    @property
    def done(self) -> bool:
        return self._position == len(self._tokens)

    def at(self, words: str) -> bool:
        wanted = words.split()
        ahead = self._tokens[self._position : self._position + len(wanted)]
        return [token.key for token in ahead] == wanted

    def at_string(self) -> bool:
        return not self.done and self._tokens[self._position].sort is Sort.STRING

    def accept(self, words: str) -> bool:
        """Step over these keywords or symbols, if they come next."""
        if found := self.at(words):
            self._position += len(words.split())
        return found

    def expect(self, words: str) -> None:
        for word in words.split():
            if not self.accept(word):
                raise self.unexpected(word if word.isalpha() else repr(word))

    def finish(self) -> None:
        if not self.done:
            raise self.unexpected("the end of the statement")

    def name(self, what: str) -> str:
        token = self._take(Sort.WORD, Sort.QUOTED)
        if token and token.text and token.key != "FROM" and "\0" not in token.text:
            return token.text
        self._position -= token is not None
        raise self.unexpected(what)

    def qualified_name(self, what: str) -> tuple[str, ...]:
        parts = [self.name(what)]
        while self.accept("."):
            parts.append(self.name(what))
        return tuple(parts)

    def bracketed(self, item: Callable[["Reader"], _Item], ends: str = "()") -> tuple[_Item, ...]:
        """One item or more between brackets. As in DuckDB, a last comma is allowed."""
        self.expect(ends[0])
        items = [item(self)]
        while self.accept(",") and not self.at(ends[1]):
            items.append(item(self))
        if not self.accept(ends[1]):
            raise self.unexpected(f"a comma or {ends[1]!r}")
        return tuple(items)

    def value(self, depth: int = 0) -> object:
        """A literal, a parameter, a list of values, or a name, which stands for its text."""
        if self.accept("[ ]"):
            return []
        if self.at("[") and depth < _DEEPEST_LIST:
            return list(self.bracketed(lambda reader: reader.value(depth + 1), "[]"))
        if token := self._take(Sort.STRING):
            return token.text
        if token := self._take(Sort.PARAMETER):
            self._question_marks += not token.text
            return Parameter(fold(token.text) or str(self._question_marks))
        for word, constant in _CONSTANTS.items():
            if self.accept(word):
                return constant
        if not self.done and self._tokens[self._position].is_name:
            return ".".join(self.qualified_name("a value"))
        return self._number()

    def expression(self, what: str) -> str:
        """SQL as it was written, up to a comma or a closing bracket that is not its own."""
        start, depth = self._position, 0
        while not self.done:
            key = self._tokens[self._position].key
            if not depth and key in (",", ")", "]", "}"):
                break
            depth += (key in ("(", "[", "{")) - (key in (")", "]", "}"))
            self._position += 1
        if self._position == start:
            raise self.unexpected(what)
        return self._sql[self._tokens[start].start : self._tokens[self._position - 1].end]

    def unexpected(self, wanted: str, keywords: Sequence[str] = ()) -> Error:
        """The error for what comes next. It suggests the nearest of the `keywords`."""
        end = self._tokens[self._position - 1].end if self._position else 0
        before = " ".join(self._sql[:end].split())
        before = before if len(before) <= _SHOWN else "..." + before[-_SHOWN:]
        message = f"{self._statement} expects {wanted} after `{before}`"
        if self.done:
            return Error(f"{message}, but the statement ends there.")
        token = self._tokens[self._position]
        message += f", but found `{self._sql[token.start : token.end][:_SHOWN]}`."
        by_first_word = {words.split()[0]: words for words in keywords}
        for nearest in difflib.get_close_matches(token.key, by_first_word, n=1):
            message += f" Did you mean {by_first_word[nearest]}?"
        return Error(message)

    def _number(self) -> float:
        negative = self.accept("-")
        if not negative:
            self.accept("+")
        start = self._position
        if token := self._take(Sort.NUMBER):
            try:
                number = int(token.text) if token.text.isdecimal() else float(token.text)
            except ValueError:
                self._position = start
            else:
                return -number if negative else number
        raise self.unexpected("a value")

    def _take(self, *sorts: Sort) -> Token | None:
        if self.done or self._tokens[self._position].sort not in sorts:
            return None
        self._position += 1
        return self._tokens[self._position - 1]
