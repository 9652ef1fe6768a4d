"""Half a million predictions through the loadable extension, beside the Python connection."""

import argparse
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb

from benchmarks.common import Table, connect, scalar, timed
from hirmdb.base.quoting import literal
from hirmdb.extension import package

_TABLES = """
CREATE MACRO animals(start, stop) AS TABLE
SELECT i AS id, ['cat', 'dog', 'hen'][i % 3 + 1] AS species, 4 + i % 3 * 9 + sin(i) AS mass,
       sin(i * 7) > 0 AS tagged
FROM range(start, stop) AS t(i);
CREATE TABLE known AS FROM animals(0, 500);
CREATE TABLE fresh AS FROM animals(500, 500 + {rows})
"""
_FIT = "CREATE MODEL m FROM known WITH (chains = 2, sweeps = 20, samples = {samples})"


def worker_seconds() -> float:
    """The CPU time so far of this process's living children."""
    ticks = 0
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            fields = path.read_text().rpartition(")")[2].split()
        except OSError:
            continue
        ticks += (int(fields[11]) + int(fields[12])) * (int(fields[1]) == os.getpid())
    return ticks / os.sysconf("SC_CLK_TCK")


def compare(title: str, ways: dict[str, Callable[[], object]], repeats: int) -> None:
    """The ways take turns, and the quickest run of each counts."""
    best = dict.fromkeys(ways, (float("inf"), float("inf")))
    answers = set()
    for _ in range(repeats):
        for name, way in ways.items():
            before = worker_seconds()
            with timed() as seconds:
                answers.add(way())
            cpu = seconds.cpu + worker_seconds() - before
            best[name] = min(best[name][0], seconds.wall), min(best[name][1], cpu)
    assert len(answers) == 1, answers
    table = Table(title, "Way", "Seconds", "Ratio", "CPU seconds, with the worker", "Ratio")
    own_wall, own_cpu = next(iter(best.values()))
    for name, (wall, cpu) in best.items():
        table.row(name, wall, wall / own_wall, cpu, cpu / own_cpu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=500_000)
    parser.add_argument("--samples", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    tables, fit = _TABLES.format(rows=arguments.rows), _FIT.format(samples=arguments.samples)
    own = connect().execute(f"{tables}; {fit}")
    plain = duckdb.connect(config={"allow_unsigned_extensions": True})
    with tempfile.TemporaryDirectory() as folder:
        contents = package.unsigned(package.library(), package.worker_command())
        plain.load_extension(str(package.write(Path(folder), contents)))
    scalar(plain.execute(tables), "SELECT hirm_run(?)", [fit])
    for column, test in [("species", "= 'cat'"), ("mass", "> 12")]:
        query = f"SELECT count_if(PREDICT({column}) {test}) FROM fresh"
        by_row = f"SELECT count_if(hirm.predict(fresh, {column}) {test}) FROM fresh"
        ways: dict[str, Callable[[], object]] = {
            "Python connection": partial(scalar, own, query),
            "hirm.sql": partial(scalar, plain, f"FROM hirm.sql({literal(query)})"),
            "hirm.predict": partial(scalar, plain, by_row),
        }
        compare(f"{arguments.rows:,} predictions of {column}", ways, arguments.repeats)
    scalar(plain, "SELECT hirm_release()")


if __name__ == "__main__":
    main()
