"""Where a program waits for answers: one row at a time, and more rows than memory holds."""

import argparse
import statistics

import hirmdb
from benchmarks.common import Table, add_names, connect, timed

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


_PARTS = {"one": one}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "parts", _PARTS)
    arguments = parser.parse_args()
    for name in arguments.parts:
        _PARTS[name](arguments)


if __name__ == "__main__":
    main()
