"""Kills a fit at random moments, and checks what it left in the database each time.

python benchmarks/crashes.py [--kills 50] [--rows 20000]

Every other kill falls between the first write and the end of closing the file.
"""

import argparse
import multiprocessing
import random
import shutil
import tempfile
import time
import warnings
from collections import Counter
from multiprocessing.connection import Connection as Pipe
from pathlib import Path
from unittest import mock

import hirmdb
from hirmdb.store import versions

TABLE = """
CREATE TABLE t AS
SELECT i AS id, 'kind ' || i % 3 AS kind, i % 3 + sin(i) AS size, i % 7 = 0 AS flag
FROM range(?) t(i)
"""
MODEL = "CREATE OR REPLACE MODEL m FROM t WITH (chains = 2, sweeps = 8, seed = ?)"
VIEWS = ["samples", "relation_clusters", "entity_clusters"]


def refit(path: Path, pipe: Pipe) -> None:
    """Replace the model, and tell when fitting and writing begin, and when all is done."""
    prepare = versions.prepare

    def announced(*arguments: object) -> None:
        pipe.send("writing")
        prepare(*arguments)

    warnings.simplefilter("ignore", hirmdb.DataWarning)
    with hirmdb.connect(path) as db, mock.patch.object(versions, "prepare", announced):
        pipe.send("fitting")
        db.execute(MODEL, [1])
    pipe.send("closed")


def contents(path: Path) -> tuple[object, ...]:
    """Hashes of the user's table and of the views, once the model has passed its own checks."""
    with hirmdb.connect(path) as db:
        db.model("m")._stored()
        tables = ["t", *(f"hirm_posterior.{view}" for view in VIEWS)]
        hashes = (f"(SELECT sum(hash(x)) FROM {table} x)" for table in tables)
        return db.execute(f"SELECT {', '.join(hashes)}").fetchall()[0]


def start(original: Path, path: Path) -> tuple[multiprocessing.Process, Pipe]:
    path.with_suffix(".duckdb.wal").unlink(missing_ok=True)
    shutil.copy(original, path)
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=refit, args=(path, theirs))
    process.start()
    theirs.close()
    return process, ours


def trials(folder: Path, kills: int, rows: int) -> Counter[tuple[str, str]]:
    original, path = folder / "original.duckdb", folder / "copy.duckdb"
    with hirmdb.connect(original) as db:
        db.execute(TABLE, [rows]).execute(MODEL, [0])
    process, pipe = start(original, path)
    moments = {pipe.recv(): time.perf_counter() for _ in range(3)}
    process.join()
    states = {contents(original): "old", contents(path): "new"}
    assert len(states) == 2
    assert len({table for table, *_ in states}) == 1
    rng, outcomes = random.Random(0), Counter()
    for kill in range(kills):
        stage = ("writing", "fitting")[kill % 2]
        process, pipe = start(original, path)
        while pipe.recv() != stage:
            pass
        time.sleep(rng.uniform(0, moments["closed"] - moments[stage]))
        process.kill()
        process.join()
        outcomes[stage, states.get(contents(path), "DAMAGED")] += 1
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--rows", type=int, default=20_000)
    multiprocessing.set_start_method("forkserver")
    multiprocessing.set_forkserver_preload(["hirmdb.engine.runner", "pandas"])
    warnings.simplefilter("ignore", hirmdb.DataWarning)
    with tempfile.TemporaryDirectory() as folder:
        outcomes = trials(Path(folder), **vars(parser.parse_args()))
    for (stage, state), count in sorted(outcomes.items()):
        print(f"killed after {stage} began, and the model was {state}: {count}")
    raise SystemExit(any(state == "DAMAGED" for _, state in outcomes))


if __name__ == "__main__":
    main()
