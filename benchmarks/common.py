"""What the benchmarks share: the public data, a clock, command lines and Markdown tables."""

import argparse
import os
import time
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hirmdb


def data(*parts: str) -> Path:
    """A file or folder of the public data."""
    path = Path(os.environ.get("HIRMDB_DATA", "data"), *parts)
    if not path.exists():
        raise SystemExit(f"{path} is missing. Set HIRMDB_DATA to the folder of public data.")
    return path.resolve()


def connect() -> "hirmdb.Connection":
    """A database in memory that keeps its warnings out of the results."""
    warnings.simplefilter("ignore", hirmdb.DataWarning)
    return hirmdb.connect()


def scalar(db: Any, query: str, parameters: object = None) -> Any:
    [(value,)] = db.execute(query, parameters).fetchall()
    return value


def options(**values: object) -> str:
    """The WITH clause of CREATE MODEL. None leaves an option at its default."""
    given = [f"{name} = {value!r}" for name, value in values.items() if value is not None]
    return f"WITH ({', '.join(given)})" if given else ""


def add_names(parser: argparse.ArgumentParser, flag: str, names: Collection[str]) -> None:
    """An argument that takes some of the names, and by default all."""
    count = "+" if flag.startswith("-") else "*"

    def known(name: str) -> str:
        if name not in names:
            raise argparse.ArgumentTypeError(f"{name} is none of {', '.join(names)}")
        return name

    parser.add_argument(flag, nargs=count, type=known, default=list(names), help=", ".join(names))


def add_effort(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chains", type=int, help="in place of the default")
    parser.add_argument("--sweeps", type=int, help="in place of the default")


@dataclass
class Seconds:
    wall: float = 0.0
    cpu: float = 0.0  # over all threads


@contextmanager
def timed() -> Iterator[Seconds]:
    """The seconds are filled in when the block ends."""
    seconds, wall, cpu = Seconds(), time.perf_counter(), time.process_time()
    yield seconds
    seconds.wall, seconds.cpu = time.perf_counter() - wall, time.process_time() - cpu


def figure(value: float) -> str:
    """Three digits, or the whole part where that is longer."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


class Table:
    """A Markdown table, printed row by row so that a run that is cut off is still of use."""

    def __init__(self, title: str, *columns: str) -> None:
        self._width = len(columns)
        print(f"\n### {title}\n")
        self.row(*columns)
        print("|" + "---|" * len(columns), flush=True)

    def row(self, *cells: object) -> None:
        """Floats are printed by `figure`, and missing cells at the end are left empty."""
        texts = [figure(cell) if isinstance(cell, float) else str(cell) for cell in cells]
        texts += [""] * (self._width - len(texts))
        print(f"| {' | '.join(texts)} |", flush=True)
