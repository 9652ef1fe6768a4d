"""hirmdb sql: run statements from an argument, a file or a pipe, or open a shell."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import hirmdb

_MODEL_STATUS = ["model", "relations", "cells", "samples", "subsystems", "message"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", metavar="DATABASE", help="a DuckDB file, or :memory:")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("-c", "--command", metavar="SQL", help="statements to run")
    source.add_argument("-f", "--file", help="a file of statements; - is standard input")
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    parser.add_argument("--read-only", action="store_true", help="do not open it for writing")


def run(arguments: argparse.Namespace) -> None:
    script = _script(arguments)
    with hirmdb.connect(arguments.database, arguments.read_only) as db:
        if script is None:
            from hirmdb.cli import shell

            shell.interact(db, arguments.format)
        else:
            with stoppable(db):
                run_script(db, script, arguments.format)


@contextmanager
def stoppable(db: "hirmdb.Connection") -> Iterator[None]:
    """After Ctrl-C, DuckDB waits for a task on another thread, unless it is told to stop."""

    def stop(*_: object) -> None:
        db.interrupt()
        raise KeyboardInterrupt

    on_main_thread = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        if on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, stop))
        yield


def run_script(db: "hirmdb.Connection", script: str, form: str) -> None:
    """Run the statements in order and print each one's rows, stopping at the first error."""
    from hirmdb.cli.output import show
    from hirmdb.engine.language.tokens import split, tokenize

    statements = split(script)
    for place, statement in enumerate(statements, 1):
        result = db.sql(statement)
        if result is None:
            continue
        if tokenize(statement)[0].key not in ("SELECT", "FROM", "WITH", "TABLE", "("):
            # A program that reads CSV or JSON wants the rows that it asked for, and no others.
            aside = form != "table" and place < len(statements) and result.columns == _MODEL_STATUS
            if aside or result.columns in (["Count"], ["Success"]):
                continue
        show(result, form)


def _script(arguments: argparse.Namespace) -> str | None:
    """The statements to run, or None for a shell."""
    if arguments.command is not None:
        script: str = arguments.command
    elif arguments.file not in (None, "-"):
        script = _decode(Path(arguments.file).read_bytes())
    elif arguments.file is None and sys.stdin.isatty():
        return None
    else:
        script = _decode(sys.stdin.buffer.read())
    try:
        script.encode()
    except UnicodeError:
        raise hirmdb.Error("The statements are not in UTF-8. Save them as UTF-8.") from None
    return script


def _decode(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):  # as PowerShell saves text
        return content.decode("utf-16", "replace")
    return content.decode("utf-8-sig", "surrogateescape")
