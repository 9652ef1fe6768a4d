"""Running statements and printing their rows, for `hirmdb sql` and its shell."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import hirmdb
from hirmdb.cli.output import Form, show
from hirmdb.engine.language.tokens import split, tokenize

_MODEL_STATUS = ["model", "relations", "cells", "samples", "subsystems", "message"]


@contextmanager
def stoppable(db: hirmdb.Connection) -> Iterator[None]:
    """After Ctrl-C, DuckDB waits for a task on another thread, unless it is told to stop."""

    def stop(*_: object) -> None:
        db.interrupt()
        raise KeyboardInterrupt

    on_main_thread = threading.current_thread() is threading.main_thread()
    with ExitStack() as stack:
        if on_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, stop))
        yield


def run_script(db: hirmdb.Connection, script: str, form: Form) -> None:
    """Run the statements in order and print each one's rows, stopping at the first error."""
    statements = split(script)
    for place, statement in enumerate(statements, 1):
        result = db.sql(statement)
        if result is None:
            continue
        if tokenize(statement)[0].key not in ("SELECT", "FROM", "WITH", "TABLE", "("):
            # A program that reads CSV or JSON wants the rows that it asked for, and no others.
            aside = (
                form.name != "table" and place < len(statements) and result.columns == _MODEL_STATUS
            )
            if aside or result.columns in (["Count"], ["Success"]):
                continue
        show(result, form)
