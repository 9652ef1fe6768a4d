"""Each kernel's sweep over the entities, beside the least time that its work could take.

The data have known clusters and the chain starts in them, as it stands late in a fit. The limits
are NumPy's times, in the same run, to sum as many bytes and to do as many operations on floats.
They count the kernel's inner loop alone, and the sweep also draws each entity's cluster.
"""

import argparse
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import Table, add_names
from hirmdb._ext import entity_gibbs
from hirmdb.core.sampler import Settings
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.state import State
from hirmdb.core.scale import Scale
from hirmdb.core.system import Ints, Kind, Partition, Relation, Sample, System

CLUSTERS = 31  # with the fresh one, they fill whole vectors
Random = np.random.Generator


@dataclass(frozen=True)
class Work:
    description: str
    relations: list[Relation]
    traffic: int  # bytes of observations that a sweep reads
    # Given the model's number of factors: operations on 32-bit floats, per cluster.
    operations: Callable[[int], float]


def _keys(clusters: Ints) -> Ints:
    return np.arange(len(clusters), dtype=np.int32)[None]


def bits(rng: Random, clusters: Ints) -> Work:
    keys, chances = _keys(clusters), rng.beta(0.2, 0.6, (200, CLUSTERS))
    columns = [(rng.random(len(clusters)) < each[clusters]).astype(np.uint8) for each in chances]
    rare = sum(min(ones, len(clusters) - ones) for ones in map(np.count_nonzero, columns))
    relations = [Relation(Kind.BOOLEAN, (0,), keys, column, 2) for column in columns]
    return Work("200 booleans", relations, 4 * rare, lambda _: rare)


def levels(rng: Random, clusters: Ints) -> Work:
    keys, cells = _keys(clusters), 50 * len(clusters)
    usual = rng.integers(8, size=(50, CLUSTERS))[:, clusters]
    columns = np.where(rng.random(usual.shape) < 0.7, usual, rng.integers(8, size=usual.shape))
    relations = [Relation(Kind.CATEGORY, (0,), keys, c.astype(np.int32), 8) for c in columns]
    return Work("50 categories of 8 levels", relations, 8 * cells, lambda _: 2 * cells)


def counts(rng: Random, clusters: Ints) -> Work:
    keys, cells = _keys(clusters), 30 * len(clusters)
    columns = rng.poisson(rng.uniform(0, 12, (30, CLUSTERS))[:, clusters]).astype(np.float64)
    relations = [Relation(Kind.COUNT, (0,), keys, column) for column in columns]
    return Work("30 counts", relations, 8 * cells, lambda _: cells)


def factors(rng: Random, clusters: Ints) -> Work:
    keys, rows = _keys(clusters), len(clusters)
    columns = [rng.normal(means[clusters], 0.3) for means in rng.normal(size=(12, CLUSTERS))]
    relations = [Relation(Kind.REAL, (0,), keys, c, scale=Scale.of(c)) for c in columns]

    def operations(q: int) -> float:
        """Each cell adds to a triangle and a vector; then comes a Cholesky factorisation."""
        return rows * (12 * (q * (q + 3) / 2 + 4) + q**3 / 6 + q**2)

    return Work("12 numbers", relations, 8 * 12 * rows, operations)


def _pairs(rng: Random, clusters: Ints) -> Ints:
    """Each entity with 20 others, most of them in its own cluster."""
    rows = len(clusters)
    heads = np.repeat(np.arange(rows), 20)
    tails = rng.integers(rows // CLUSTERS, size=len(heads)) * CLUSTERS + clusters[heads]
    tails = np.where(rng.random(len(heads)) < 0.9, tails, rng.integers(rows, size=len(heads)))
    return np.array(np.divmod(np.unique(heads * rows + tails), rows), np.int32)


def links(rng: Random, clusters: Ints) -> Work:
    keys = _pairs(rng, clusters)
    count = keys.shape[1]
    relation = Relation(Kind.BOOLEAN, (0, 0), keys, np.ones(count, np.uint8), 2, closed=True)
    # A link is read from both ends, with its cluster, and multiplies two doubles at each.
    return Work("20 links each", [relation], 2 * 8 * count, lambda _: 2 * 4 * count)


def blocks(rng: Random, clusters: Ints) -> Work:
    keys = _pairs(rng, clusters)
    means = rng.uniform(0, 30, (CLUSTERS, CLUSTERS))[tuple(clusters[keys])]
    relation = Relation(Kind.COUNT, (0, 0), keys, rng.poisson(means).astype(np.float64))
    groups = sum(len(np.unique(own * CLUSTERS + clusters[to])) for own, to in (keys, keys[::-1]))
    # A cell is read from both ends, with its cluster. A group's gain is three doubles.
    return Work("20 counted pairs each", [relation], 2 * 12 * len(means), lambda _: 6 * groups)


KERNELS = {
    "BitTable": bits,
    "LevelTable": levels,
    "CountTable": counts,
    "FactorTable": factors,
    "LinkTable": links,
    "CountPairs": blocks,
}


def started(relations: list[Relation], clusters: Ints) -> State:
    system = System((len(clusters),), tuple(relations))
    layout = Layout(system, Settings(structure="irm"), shortlist={})  # effects have other kernels
    state, count = State(layout, 0, 0), len(relations)
    homes, partitions = np.zeros(count, np.int32), {(0, 0): Partition(clusters, 1.0)}
    state.restore(Sample(0, 0.0, 1.0, homes, partitions, np.zeros((count, 4)), 0))
    return state


def best(action: Callable[[], object], number: int = 1) -> float:
    return min(timeit.repeat(action, timer=time.thread_time, repeat=5, number=number)) / number


def reading(size: int) -> float:
    words = np.ones(size // 8, np.int64)
    return best(words.sum, 5)


def operation() -> float:
    """Seconds per multiply-add in a product of matrices, which keeps the vector units full.

    NumPy's own add is no limit: it stores each sum, and a kernel that does not is quicker.
    """
    matrix = np.ones((256, 256), np.float32)
    with threadpool_limits(1, "blas"):
        return best(lambda: matrix @ matrix, 10) / len(matrix) ** 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "kernels", KERNELS)
    parser.add_argument("--entities", type=int, default=50_000)
    arguments = parser.parse_args()
    clusters = np.arange(arguments.entities, dtype=np.int32) % CLUSTERS
    table = Table(
        f"Nanoseconds per entity, among {len(clusters):,} entities",
        *("Kernel", "Cells", "Clusters", "Sweep", "Memory limit", "Vector limit"),
        "Sweep over the greater limit",
    )
    for name in arguments.kernels:
        work = KERNELS[name](np.random.default_rng(0), clusters)
        state = started(work.relations, clusters)
        sweep = best(lambda state=state: entity_gibbs.sweep(state.subsystems))
        count = state.subsystems[0].partitions[0].count
        operations = work.operations(state.layout.factors) * (count + 1)
        limits = reading(work.traffic), operations * operation()
        each = (1e9 * seconds / len(clusters) for seconds in (sweep, *limits))
        table.row(name, work.description, count, *each, sweep / max(limits))


if __name__ == "__main__":
    main()
