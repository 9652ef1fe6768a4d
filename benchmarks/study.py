"""The command line of a study: one fit, and tables of what it found."""

import argparse
from collections.abc import Callable

import hirmdb
from benchmarks.common import add_effort, connect, timed


def run(
    parser: argparse.ArgumentParser,
    fit: Callable[..., None],
    report: Callable[[hirmdb.Connection], None],
) -> None:
    """`fit` gets a connection, and every argument of the command line by name."""
    parser.add_argument("--seed", type=int)
    parser.add_argument("--structure", choices=("hirm", "irm"))
    parser.add_argument("--start", choices=("data", "together", "apart"))
    for name in ("dependent", "independent"):
        parser.add_argument(f"--{name}", nargs="+", action="append", metavar="RELATION")
    add_effort(parser)
    settings = vars(parser.parse_args())
    with connect() as db:
        with timed() as seconds:
            fit(db, **settings)
        report(db)
    print(f"\nThe fit took {seconds.cpu:.0f} CPU seconds.")
