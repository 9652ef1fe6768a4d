"""The prompt: when a text is ready to run, and what becomes of it."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.filters import has_focus
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer
from prompt_toolkit.styles import Style
from pygments.lexers.sql import SqlLexer  # type: ignore[import-untyped]

import hirmdb
from hirmdb.base.errors import unknown
from hirmdb.cli import explain
from hirmdb.cli.output import Form
from hirmdb.cli.script import run_script, stoppable
from hirmdb.cli.shell import manual
from hirmdb.cli.shell.completion import Names
from hirmdb.engine.language.tokens import UnreadableSQL, tokenize

_FORMS = ("table", "csv", "json")
_LEAVE = (".quit", ".exit")
# The terminal's own colours suit both light and dark backgrounds.
_STYLE = {
    "prompt": "bold",
    "pygments.keyword": "ansiblue bold",
    "pygments.literal": "ansigreen",
    "pygments.comment": "ansibrightblack",
}


class Shell:
    def __init__(self, db: hirmdb.Connection, form: Form) -> None:
        self._db, self._form = db, form
        self._names = Names(db)
        self._commands: dict[str, Callable[[str], None]] = {
            ".help": lambda topic: print(manual.about(topic)),
            ".tables": lambda _: run_script(db, "SHOW TABLES", self._form),
            ".models": lambda _: run_script(db, "SHOW MODELS", self._form),
            ".summary": lambda name: print(db.model(name or self._only_model())),
            ".format": self._set_form,
        }

    def run(self) -> None:
        session: PromptSession[str] = PromptSession(
            "hirmdb> ",
            multiline=True,
            prompt_continuation="   ...> ",
            history=_history(),
            completer=self._names,
            complete_while_typing=False,
            key_bindings=_keys(),
            lexer=PygmentsLexer(SqlLexer),
            style=Style.from_dict(_STYLE),
            include_default_pygments_style=False,
        )
        print(f"hirmdb {hirmdb.__version__}. End a statement with ; and type .help for help.")
        while True:
            try:
                text = session.prompt()
            except KeyboardInterrupt:
                continue
            except EOFError:
                return
            if _command(text)[0] in _LEAVE:
                return
            self._answer(text)

    def _answer(self, text: str) -> None:
        command, argument = _command(text)
        try:
            if not command:
                with stoppable(self._db):
                    run_script(self._db, text, self._form)
            elif command in self._commands:
                self._commands[command](argument)
            else:
                raise unknown("command", command, [*self._commands, *_LEAVE])
        except (Exception, KeyboardInterrupt) as error:
            if (message := explain(error)) is None:
                raise
            print(message, file=sys.stderr)
        self._names.forget()

    def _set_form(self, form: str) -> None:
        if form not in _FORMS:
            raise unknown("format", form, _FORMS)
        self._form = self._form._replace(name=form)

    def _only_model(self) -> str:
        models = self._db.execute("SELECT model FROM (SHOW MODELS)").fetchall()
        if len(models) != 1:
            raise hirmdb.Error("Write .summary MODEL. The command .models lists the names.")
        return str(models[0][0])


def _command(text: str) -> tuple[str, str]:
    """A dot command and its argument, or two empty texts for SQL."""
    word, _, argument = text.strip().rstrip(";").partition(" ")
    if word.lower() in ("help", "quit", "exit"):
        word = f".{word}"
    return (word.lower(), argument.strip()) if word.startswith(".") else ("", "")


def _is_complete(text: str) -> bool:
    if _command(text)[0]:
        return True
    try:
        tokens = tokenize(text)
    except UnreadableSQL:
        return False
    return not tokens or tokens[-1].key == ";"


def _keys() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=has_focus("DEFAULT_BUFFER"))
    def _(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        elif _is_complete(buffer.text):
            buffer.validate_and_handle()
        else:
            buffer.newline()

    return keys


def _history() -> History:
    """Statements can hold private values, so a new file is readable by its owner alone."""
    try:
        path = Path(os.environ.get("HIRMDB_HISTORY") or Path.home() / ".hirmdb_history")
        os.close(os.open(path, os.O_CREAT | os.O_APPEND | os.O_WRONLY, 0o600))
    except (OSError, RuntimeError):
        return InMemoryHistory()
    return FileHistory(path)
