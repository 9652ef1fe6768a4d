"""Completes keywords, functions, and the names of tables, columns, models and relations."""

import re
from collections.abc import Iterator
from contextlib import suppress

import duckdb
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document

import hirmdb
from hirmdb.base.quoting import identifier
from hirmdb.cli.shell import manual
from hirmdb.engine.vocabulary import FUNCTIONS

_WORD = re.compile(r'(?:^\s*\.|")?\w*$')
_BARE = re.compile(r"[^\W\d]\w*")
_COMMANDS = (".help", ".tables", ".models", ".summary", ".format", ".quit")
_KEYWORDS = (
    *("MODEL", "MODELS", "FIT", "ONE RELATION PER", "ABSENT IS FALSE", "ABSENT IS UNKNOWN"),
    *("FOR LISTED", "FOREIGN KEY", "CATEGORY", "ORDINAL", "COUNT", "ROBUST", "REFERENCE"),
)
_ARGUMENTS = ("context", "confidence", "domain", "draws", "given", "holdout", "quantile", "seed")
# The kinds of name that are likeliest after a word.
_EXPECTED = {"FROM": "table", "JOIN": "table", "MODEL": "model", ".SUMMARY": "model"}


class Names(Completer):
    def __init__(self, db: hirmdb.Connection) -> None:
        self._db = db
        self._known: dict[str, str] | None = None
        self._reserved: set[str] = set()

    def forget(self) -> None:
        """A statement may have changed what there is."""
        self._known = None

    def get_completions(self, document: Document, _: CompleteEvent) -> Iterator[Completion]:
        before = document.text_before_cursor
        found = _WORD.search(before)
        typed = found[0].lstrip() if found else ""
        previous = "".join(before[: len(before) - len(typed)].upper().split()[-1:])
        if typed.startswith(".") or previous in (".HELP", "HELP"):
            words = _COMMANDS if typed.startswith(".") else manual.TOPICS
            yield from (Completion(w, -len(typed)) for w in words if _begins(w, typed))
            return
        if self._known is None:
            self._known = self._read()
        names = [(name, kind) for name, kind in self._known.items() if _begins(name, typed)]
        likeliest = [pair for pair in names if pair[1] == _EXPECTED.get(previous)]
        for name, kind in likeliest or names:
            yield Completion(self._spell(name, kind, typed), -len(typed), name, kind)

    def _spell(self, name: str, kind: str, typed: str) -> str:
        if kind in ("function", "keyword", "argument"):
            return name
        bare = _BARE.fullmatch(name) and name.upper() not in self._reserved
        return name if bare and not typed.startswith('"') else identifier(name)

    def _read(self) -> dict[str, str]:
        """Each name with its kind, in the order in which they are offered."""
        names: dict[str, str] = {}
        with suppress(hirmdb.Error, duckdb.Error):  # an aborted transaction answers nothing
            for name, kind in self._of_database():
                names.setdefault(name, kind)
        ours = {f"{function}(": "function" for function in FUNCTIONS}
        ours |= {f"{argument} := ": "argument" for argument in _ARGUMENTS}
        return names | ours | dict.fromkeys(_KEYWORDS, "keyword")

    def _of_database(self) -> Iterator[tuple[str, str]]:
        keywords = self._db.execute("FROM duckdb_keywords() ORDER BY 1").fetchall()
        self._reserved = {
            word.upper() for word, category, *_ in keywords if category != "unreserved"
        }
        columns = self._db.execute(
            "SELECT table_name, column_name FROM duckdb_columns() "
            "WHERE NOT internal AND schema_name <> 'hirm_posterior' ORDER BY ALL"
        ).fetchall()
        yield from ((table, "table") for table, _ in columns)
        with suppress(hirmdb.Error), self._db._store() as store:
            for entry in store.entries():
                yield entry.name, "model"
                yield from (
                    (info.short_name, "relation") for info in store.catalog(entry).relations
                )
        yield from ((column, "column") for _, column in columns)
        yield from ((word.upper(), "keyword") for word, *_ in keywords)


def _begins(name: str, typed: str) -> bool:
    return name.lower().startswith(typed.removeprefix('"').lower())
