"""hirmdb sql: run statements from an argument, a file or a pipe, or open a shell."""

import argparse
import sys
from pathlib import Path

import hirmdb
from hirmdb.cli.file_flags import add_escape_flag


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", metavar="DATABASE", help="a DuckDB file, or :memory:")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("-c", "--command", metavar="SQL", help="statements to run")
    source.add_argument("-f", "--file", help="a file of statements; - is standard input")
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    add_escape_flag(parser)
    parser.add_argument("--read-only", action="store_true", help="do not open it for writing")


def run(arguments: argparse.Namespace) -> None:
    from hirmdb.cli.output import Form
    from hirmdb.cli.script import run_script, stoppable

    script, form = _script(arguments), Form(arguments.format, arguments.escape_formulas)
    with hirmdb.connect(arguments.database, arguments.read_only) as db:
        if script is None:
            from hirmdb.cli import shell

            shell.interact(db, form)
        else:
            with stoppable(db):
                run_script(db, script, form)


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
