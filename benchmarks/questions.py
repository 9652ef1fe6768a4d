"""Where a program waits for answers: one row at a time, and more rows than memory holds."""

import argparse
import resource
import statistics
import subprocess
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory

import hirmdb
from benchmarks.common import Table, add_names, connect, options, timed
from hirmdb.base.quoting import literal

_TABLE = """
CREATE TABLE t AS SELECT range AS id, ['a', 'b', 'c'][range % 3 + 1] AS k,
    range % 3 * 10 + sin(range) AS x, cos(range) + range % 2 AS y FROM range(1000)
"""
# Each beside the same query without the call.
_QUESTIONS = {
    "a number in a stored row": ("SELECT {} FROM t WHERE id = ?", "PREDICT(x)", "x"),
    "a level in a stored row": ("SELECT {} FROM t WHERE id = ?", "PREDICT(k)", "k"),
    "a number in a new row": ("SELECT {} FROM (SELECT ? / 500 AS y, 'a' AS k)", "PREDICT(x)", "y"),
    "a level in a new row": ("SELECT {} FROM (SELECT ? / 50 AS x)", "PREDICT(k)", "x"),
}
_ROUNDS, _REPEATS = 5, 40
_FEW = "CREATE TABLE few AS FROM t LIMIT 5000; CREATE MODEL m FROM few"
# Run in the folder of another release, which it then imports.
_EARLIER = """
import resource, sys, time, hirmdb
db = hirmdb.connect()
db.execute("SET enable_progress_bar = false")
db.execute(sys.argv[1])
wall, cpu = time.perf_counter(), time.process_time()
db.execute(sys.argv[2])
unit = 2**20 if sys.platform == "darwin" else 2**10
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
print(time.perf_counter() - wall, time.process_time() - cpu, peak)
"""


def one(_: argparse.Namespace) -> None:
    table = Table("One row by parameter", "Question", "ms", "without the call", "ratio")
    with connect() as db:
        db.execute(f"{_TABLE}; CREATE MODEL m FROM t")
        for name, (query, *items) in _QUESTIONS.items():
            rounds = [[_each(db, query.format(item)) for item in items] for _ in range(_ROUNDS)]
            ours, plain = map(statistics.median, zip(*rounds, strict=True))
            table.row(name, 1000 * ours, 1000 * plain, ours / plain)


def _each(db: "hirmdb.Connection", query: str) -> float:
    """The CPU seconds of one of many executions."""
    with timed() as seconds:
        for number in range(_REPEATS):
            db.execute(query, [number * 23]).fetchall()
    return seconds.cpu / _REPEATS


def stream(arguments: argparse.Namespace) -> None:
    """Each way of reading the answers has a process of its own, for the sake of its peak."""
    rows = int(10_000_000 * arguments.size)
    table = Table(f"IMPUTE of {rows:,} new rows", "To", "Seconds", "CPU seconds", "Peak MB")
    with TemporaryDirectory() as folder:
        _alone(_prepare, folder, rows, 3)
        _alone(_fit, folder, _FEW)
        for name, work in {"a Parquet file": _fill_file, "Arrow batches": _fill_batches}.items():
            table.row(name, *_alone(work, folder))
        if arguments.earlier:
            view = f"CREATE VIEW t AS FROM {literal(f'{folder}/t.parquet')}"
            command = [sys.executable, "-c", _EARLIER, f"{view}; {_FEW}", _copy(folder)]
            said = subprocess.run(
                command, cwd=arguments.earlier, check=True, stdout=subprocess.PIPE
            )
            table.row("a Parquet file, by the earlier release", *map(float, said.stdout.split()))


def beyond(arguments: argparse.Namespace) -> None:
    rows = int(100_000_000 * arguments.size)
    title = f"{rows:,} rows of {arguments.columns} columns in Parquet"
    table = Table(title, "Step", "Seconds", "CPU seconds", "Peak MB")
    with TemporaryDirectory() as folder:
        _alone(_prepare, folder, rows, arguments.columns)
        table.row(
            "fit", *_alone(_fit, folder, f"CREATE MODEL m FROM t {options(rows=arguments.rows)}")
        )
        table.row("fill", *_alone(_fill_file, folder))


def _prepare(db: "hirmdb.Connection", folder: str, rows: int, columns: int) -> None:
    """A level and some numbers that follow it, with a tenth of the cells missing."""
    values = ["['a', 'b', 'c'][i % 3 + 1]"]
    values += [f"i % 3 * {n} + (hash(i, {n}) % 1000) / 1000" for n in range(1, columns)]
    items = (f"if(hash(i, -{n + 1}) % 10 > 0, {v}, NULL) AS c{n}" for n, v in enumerate(values))
    path = literal(f"{folder}/t.parquet")
    db.execute(f"COPY (SELECT {', '.join(items)} FROM range({rows}) r(i)) TO {path}")
    db.execute(f"CREATE VIEW t AS FROM {path}")


def _fit(db: "hirmdb.Connection", _: str, script: str) -> None:
    db.execute(script)


def _fill_file(db: "hirmdb.Connection", folder: str) -> None:
    db.execute(_copy(folder))


def _copy(folder: str) -> str:
    return f"COPY (FROM IMPUTE(t)) TO {literal(f'{folder}/filled.parquet')}"


def _fill_batches(db: "hirmdb.Connection", _: str) -> None:
    for batch in db.sql("FROM IMPUTE(t)").to_arrow_reader(100_000):
        assert not batch["c1"].null_count


def _alone(work: Callable[..., None], *arguments: object) -> tuple[float, float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measured, work, *arguments).result()


def _measured(work: Callable[..., None], folder: str, *more: object) -> tuple[float, float, float]:
    warnings.simplefilter("ignore", hirmdb.DataWarning)
    with hirmdb.connect(f"{folder}/t.duckdb") as db, timed() as seconds:
        work(db, folder, *more)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds.wall, seconds.cpu, peak / (2**20 if sys.platform == "darwin" else 2**10)


_PARTS = {"one": one, "stream": stream, "beyond": beyond}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "parts", _PARTS)
    parser.add_argument("--size", type=float, default=1, help="a share of the full number of rows")
    parser.add_argument("--columns", type=int, default=10, help="for beyond")
    parser.add_argument("--rows", type=int, help="for beyond: sample so many, whatever the memory")
    parser.add_argument("--earlier", help="for stream: a folder with another release installed")
    arguments = parser.parse_args()
    for name in arguments.parts:
        _PARTS[name](arguments)


if __name__ == "__main__":
    main()
