"""The command line.

A subcommand is a module of this package with a line in `_COMMANDS` and two functions:
`configure(parser)` adds its arguments, and `run(arguments)` does the work and raises
`hirmdb.Error` for a user's mistake. Only the chosen module is imported, and it imports what is
heavy inside `run`, so that help is quick.
"""

import argparse
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

import hirmdb

_COMMANDS = {
    "demo": "fit a small relational example and show the three queries",
    "impute": "fill the gaps of a file",
    "load": "read files into tables",
    "sql": "run statements, or open a shell",
    "report": "write a model's report as one HTML file",
    "run": "cluster a .schema and .obs pair, as the paper's program does",
    "extension": "write the extension that any DuckDB client can LOAD, and print its path",
}
_INTERRUPTED = "Interrupted."


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and give the exit status: 1 for a mistake, 128 + n for signal n."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A locale's encoding, as of a pipe on Windows, cannot spell every value or a table's lines.
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    try:
        arguments = _parser(words[0] if words else None).parse_args(words)
        with warnings.catch_warnings():
            warnings.simplefilter("default", hirmdb.DataWarning)
            warnings.showwarning = _show_warning
            arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (Exception, KeyboardInterrupt) as error:
        message = explain(error)
        if message is None:
            raise
        print(message, file=sys.stderr)
        return 130 if message == _INTERRUPTED else 1
    return 0


def explain(error: BaseException) -> str | None:
    """What to tell the user of an error, or None if it is a fault of the program."""
    if isinstance(error, KeyboardInterrupt):
        return _INTERRUPTED
    import duckdb

    from hirmdb.engine.vocabulary import is_interrupt, own_error

    if isinstance(error, duckdb.Error | OSError):  # Arrow makes an OSError of DuckDB's errors
        error = own_error(error)
    if isinstance(error, KeyboardInterrupt) or is_interrupt(error):
        return _INTERRUPTED
    if isinstance(error, hirmdb.Error):
        return f"Error: {error}"
    if isinstance(error, duckdb.Error):
        return str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"Error: {where}{error.strerror or error}"
    if isinstance(error, MemoryError):
        return "Error: Out of memory. Use fewer rows, columns or samples."
    return None


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hirmdb", description=hirmdb.__doc__)
    parser.add_argument("--version", action="version", version=f"hirmdb {hirmdb.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f"{__name__}.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_where: object, **_how: object) -> None:
    print("Warning:", *str(message).splitlines(), file=sys.stderr)
