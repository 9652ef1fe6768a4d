"""Times writing, loading and viewing a large model, whose samples are made up for the purpose.

python benchmarks/storage.py ENTITIES SAMPLES SUBSYSTEMS [--factors N]
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import numpy as np

from hirmdb.catalog import Declaration
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Fit, Partition, Sample
from hirmdb.sources import observations
from hirmdb.store import Store


@contextmanager
def timed(label: str) -> Iterator[None]:
    start, used = time.perf_counter(), time.process_time()
    yield
    elapsed, used = time.perf_counter() - start, time.process_time() - used
    print(f"{label:<40}{elapsed:7.2f} s, {used:.2f} s of CPU")


def made_up(entities: int, samples: int, subsystems: int, factors: int) -> Fit:
    """Each relation is a subsystem of 12 clusters, and the first one has factors."""
    rng = np.random.default_rng(0)

    def sample() -> Sample:
        partitions = {
            (subsystem, 0): Partition(rng.integers(12, size=entities, dtype=np.int32), 1.0)
            for subsystem in range(subsystems)
        }
        hyperparameters, loadings = np.ones((subsystems, 4)), np.zeros((subsystems, factors))
        apart = np.arange(subsystems, dtype=np.int32)
        latent = {(0, 0): rng.standard_normal((entities, factors), np.float32)}
        arrays = {"loadings": {(): loadings}, "factors": latent}
        return Sample(0, 0.0, 1.0, apart, partitions, hyperparameters, 0, arrays)

    return Fit(tuple(sample() for _ in range(samples)), ())


def measure(path: Path, entities: int, samples: int, subsystems: int, factors: int) -> None:
    with duckdb.connect(path) as db:
        columns = ", ".join(f"hash(range, {n}) % 2 = 0 AS r{n}" for n in range(subsystems))
        db.execute(f"CREATE TEMP TABLE t AS SELECT range AS id, {columns} FROM range({entities})")
        contents = (
            *observations.read(db, [Declaration(("t",))]),
            made_up(entities, samples, subsystems, factors),
            Settings(),
        )
        with timed("write and checkpoint"):
            Store(db).save((path.stem, "m"), contents, lambda _: True)
            db.execute("CHECKPOINT")
    del contents
    print(f"{'file':<40}{path.stat().st_size / 1e6:7.0f} MB")
    with duckdb.connect(path) as db:
        store = Store(db)
        with timed("load and check"):
            store.load(store.find("m"))
        view = "SELECT avg(similarity) FROM hirm_posterior.similarity WHERE entity_1 = '7'"
        with timed("similarity of one entity, one context"):
            db.execute(f"{view} AND context = 'r0'").fetchall()
        with timed("similarity of one entity, all contexts"):
            db.execute(view).fetchall()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("entities", "samples", "subsystems"):
        parser.add_argument(name, type=int)
    parser.add_argument("--factors", type=int, default=0)
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder) / "large.duckdb", **vars(parser.parse_args()))


if __name__ == "__main__":
    main()
