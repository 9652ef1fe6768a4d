"""Helpers for the tests of the loadable extension."""

import os
import time
from contextlib import contextmanager
from pathlib import Path

import duckdb

from hirmdb.base.quoting import literal

CASES = Path(__file__).parent / "engine" / "functions" / "cases"
ZOO = CASES / "zoo.sql"
BRIEF = "WITH (chains = 1, sweeps = 4, samples = 2)"
ENDLESS = "WITH (chains = 1, sweeps = 100000000, samples = 2)"


@contextmanager
def connect(loadable, database=":memory:", read_only=False):
    with duckdb.connect(database, read_only, {"allow_unsigned_extensions": True}) as connection:
        connection.execute(f"LOAD {literal(str(loadable))}")
        try:
            yield connection
        finally:
            connection.execute("SELECT hirm_release()").fetchall()


def run(connection, statement, function="hirm_run"):
    return connection.execute(f"SELECT {function}({literal(statement)})").fetchall()[0][0]


def ask(connection, query):
    return connection.execute(through_extension(query)).fetchall()


def through_extension(query):
    return f"FROM hirm.sql({literal(query)})"


def cases(name):
    """After the file's heading: a comment and a line per statement, up to each blank line."""
    text = (CASES / name).read_text()
    return [block.strip().removeprefix("-- ").split("\n") for block in text.split("\n\n")[1:]]


def workers(host=None):
    """The processes that a host has started for the extension, and that have not ended."""
    found = set()
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
            if parent == (host or os.getpid()) and is_worker(folder.name):
                found.add(int(folder.name))
        except OSError:
            continue
    return found


def is_worker(process):
    try:
        return b"hirmdb.extension.worker" in Path(f"/proc/{process}/cmdline").read_bytes()
    except OSError:
        return False


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
