"""Plants independent groups of relations among noise, and sees whether a fit finds them.

Each group has its own clusters of the entities. DEPENDENCE should be at least 0.9 within a group
and at most 0.1 across groups, and noise should join no group with certainty.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.random import Generator
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

from benchmarks.common import Table, add_effort, add_names, connect, options, timed

Ints = NDArray[np.int64]
Column = Callable[[Generator, Ints], NDArray[Any]]

LEVELS = 8  # how many different parameters a relation's blocks have, at most
PARTNERS = 10  # observed cells per entity in a binary relation


def _levels(rng: Generator, blocks: Ints, most: int) -> Ints:
    """Each cell's level. Blocks get theirs in a random order, each level about equally often."""
    return (rng.permutation(blocks.max() + 1) % most)[blocks]


def boolean(rng: Generator, blocks: Ints) -> NDArray[Any]:
    return rng.random(len(blocks)) < np.array([0.2, 0.9])[_levels(rng, blocks, 2)]


def category(rng: Generator, blocks: Ints) -> NDArray[Any]:
    usual = rng.random(len(blocks)) < 0.75
    codes = np.where(usual, _levels(rng, blocks, 5), rng.integers(5, size=len(blocks)))
    return np.array(list("abcde"))[codes]


def count(rng: Generator, blocks: Ints) -> NDArray[Any]:
    return rng.poisson(np.array([1, 6, 14])[_levels(rng, blocks, 3)])


def real(rng: Generator, blocks: Ints) -> NDArray[Any]:
    return rng.normal(3.0 * _levels(rng, blocks, LEVELS))


NOISE = (boolean, category, count, real)


@dataclass(frozen=True)
class Planted:
    """Columns are named `g2_real_0` for group 2, and `noise_real_3`."""

    table: pa.Table
    key: str
    clusters: dict[str, Ints]  # by group: each entity's cluster


def _plant(
    rng: Generator, keys: dict[str, Ints], sizes: Sequence[int], kinds: Sequence[Column]
) -> Planted:
    entities = max(key.max() for key in keys.values()) + 1
    columns = dict(keys)
    clusters = {f"g{group}": rng.integers(size, size=entities) for group, size in enumerate(sizes)}
    for (group, own), size in zip(clusters.items(), sizes, strict=True):
        blocks = np.ravel_multi_index([own[key] for key in keys.values()], [size] * len(keys))
        for at, kind in enumerate(kinds):
            columns[f"{group}_{kind.__name__}_{at}"] = kind(rng, blocks)
    for at, kind in enumerate(NOISE):
        columns[f"noise_{kind.__name__}_{at}"] = kind(rng, np.zeros_like(blocks))
    return Planted(pa.table(columns), ", ".join(f"{key} AS item" for key in keys), clusters)


def unary(rows: int, seed: int = 0, sizes: Sequence[int] = (2, 3, 5, 8)) -> Planted:
    """A table with a group of six columns for each number of row clusters in `sizes`."""
    kinds = (real, real, category, count, boolean, boolean)
    return _plant(np.random.default_rng(seed), {"id": np.arange(rows)}, sizes, kinds)


def binary(rows: int, seed: int = 0, sizes: Sequence[int] = (2, 4, 8)) -> Planted:
    """Groups of four relations between entities of one domain, observed on a few random pairs."""
    rng = np.random.default_rng(seed)
    first = np.repeat(np.arange(rows), PARTNERS)
    pairs = np.unique([first, rng.integers(rows, size=len(first))], axis=1)
    return _plant(rng, {"a": pairs[0], "b": pairs[1]}, sizes, (real, category, count, boolean))


@dataclass(frozen=True)
class Recovery:
    within: float  # the least DEPENDENCE within a group
    across: float  # the greatest between two groups
    noise: float  # the greatest between noise and a group
    rand: list[float]  # by group: the adjusted Rand index of CLUSTERS against the planted ones


def recover(planted: Planted, **settings: object) -> Recovery:
    with connect() as db:
        db.register("planted", planted.table)
        db.execute(f"CREATE MODEL m FROM planted KEY ({planted.key}) {options(**settings)}")
        [(within, across, noise)] = db.execute(
            """
            SELECT min(dependence) FILTER (first = second),
                   max(dependence) FILTER (first <> second AND second <> 'noise'),
                   max(dependence) FILTER (second = 'noise')
            FROM (SELECT split_part(relation_1, '_', 1) AS first,
                         split_part(relation_2, '_', 1) AS second, dependence FROM DEPENDENCE())
            WHERE first <> 'noise'
            """
        ).fetchall()
        rand = []
        for group, truth in planted.clusters.items():
            found = db.sql(f"FROM CLUSTERS(context := {group}_real_0) ORDER BY entity").fetchnumpy()
            rand.append(float(adjusted_rand_score(truth, found["cluster"])))
    return Recovery(within, across, noise, rand)


SHAPES = {"unary": unary, "binary": binary}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[300, 3_000, 30_000])
    parser.add_argument("--seed", type=int, default=0, help="of the data")
    add_names(parser, "--shapes", SHAPES)
    add_names(parser, "--starts", ("together", "apart"))
    add_effort(parser)
    asked = parser.parse_args()
    for shape in asked.shapes:
        table = Table(
            f"Planted structure: {shape} relations",
            "entities",
            "start",
            "least DEPENDENCE within",
            "greatest across",
            "greatest for noise",
            "adjusted Rand index of CLUSTERS, by group",
            "CPU seconds",
        )
        for rows, start in product(asked.rows, asked.starts):
            planted = SHAPES[shape](rows, asked.seed)
            with timed() as seconds:
                found = recover(planted, start=start, chains=asked.chains, sweeps=asked.sweeps)
            dependences = [f"{each:.2f}" for each in (found.within, found.across, found.noise)]
            rand = ", ".join(f"{each:.2f}" for each in found.rand)
            table.row(f"{rows:,}", start, *dependences, rand, seconds.cpu)


if __name__ == "__main__":
    main()
