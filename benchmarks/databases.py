"""Hidden cells of seven public databases, beside boosting on joined features; and the cost of rows.

A target's loss is its log-loss or its RMSE. Its skill is 1 - loss / the loss of knowing only its
own column, so 0 is no use and 1 is perfect.
"""

import argparse
import json
import tracemalloc
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import common
from benchmarks.joined import Database, numbers
from hirmdb.base.quoting import identifier
from hirmdb.core.system import Floats

SETS = "chinook", "cora", "lahman", "mutagenesis", "northwind", "nycflights13", "uwcse"
METHODS = "hirmdb", "alone", "boosting"  # alone is hirmdb on the target's own table
_HIDDEN = 0.3


@dataclass
class Target:
    table: str
    column: str
    levels: list[Any] | None
    hidden: Any  # rows
    truth: Any  # (hidden row): a number, or the place of a level, or -1 for one that is not seen
    blind: Any  # the column's mean, or the shares of its levels

    def skill(self, answers: Floats) -> float:
        blind = np.broadcast_to(self.blind, answers.shape)
        return 1 - self._loss(answers) / self._loss(blind)

    def _loss(self, answers: Floats) -> float:
        if self.levels is None:
            return float(np.sqrt(np.mean((answers - self.truth) ** 2)))
        chances = np.where(self.truth < 0, 0, answers[np.arange(len(answers)), self.truth])
        return float(-np.log(np.maximum(chances, 1e-4)).mean())


def masked(name: str, seed: int) -> tuple[Database, list[Target]]:
    """Without the columns that would give a target away."""
    task = json.loads(common.data("databases", name, "task.json").read_text())
    tables = {
        t: pd.read_parquet(common.data("databases", name, f"{t}.parquet")) for t in task["keys"]
    }
    targets = []
    for each in task["targets"]:
        table, column = each["table"], each["column"]
        frame = tables[table] = tables[table].drop(columns=each["drop"], errors="ignore")
        known = np.flatnonzero(frame[column].notna())
        random = np.random.default_rng([seed, zlib.crc32(f"{table}.{column}".encode())])
        hidden = np.sort(random.choice(known, round(_HIDDEN * len(known)), replace=False))
        truth = frame[column].iloc[hidden].copy()
        frame.loc[hidden, column] = None
        if each["kind"] == "number":
            mean = np.nanmean(numbers(frame[column]))
            targets.append(Target(table, column, None, hidden, numbers(truth), mean))
        else:
            shares = frame[column].value_counts(normalize=True).sort_index()
            places, levels = shares.index.get_indexer(pd.Index(truth)), shares.index.tolist()
            targets.append(Target(table, column, levels, hidden, places, shares.to_numpy()))
    keys = [(a, tuple(b), c, tuple(d)) for a, b, c, d in task["foreign_keys"]]
    labels = {(target.table, target.column) for target in targets if target.levels}
    return Database(tables, task["keys"], keys, labels), targets


def fitted(tables: dict[str, pd.DataFrame]) -> Any:
    """With no declarations and no options."""
    db = common.connect()
    for name, frame in tables.items():
        db.register("frame", frame)
        db.execute(f"CREATE TABLE {identifier(name)} AS FROM frame")
    return db.execute(f"CREATE MODEL m FROM {', '.join(map(identifier, tables))}")


def answers(method: str, database: Database, targets: list[Target]) -> Iterator[Floats]:
    models: dict[tuple[str, ...], Any] = {}
    for target in targets:
        if method == "boosting":
            yield database.predict(target.table, target.column, target.levels)[target.hidden]
            continue
        names = (target.table,) if method == "alone" else tuple(database.tables)
        if names not in models:
            models[names] = fitted({name: database.tables[name] for name in names})
        cell = identifier("t", target.column)
        calls = [f"PROBABILITY({cell} = ?)" for _ in target.levels or ()] or [f"PREDICT({cell})"]
        rows = f"{identifier(target.table)} t WHERE {cell} IS NULL"
        query = f"SELECT rowid, {', '.join(calls)} FROM {rows}"
        found = (
            models[names].execute(query, target.levels).df().set_index("rowid").loc[target.hidden]
        )
        yield found.to_numpy(float) if target.levels else numbers(found.iloc[:, 0])


def accuracy(sets: list[str], methods: list[str], seeds: list[int]) -> None:
    table = common.Table(f"Skill, over the seeds {seeds}", "database", "target", *methods)
    means, seconds = [], dict.fromkeys(methods, 0.0)
    for name in sets:
        skills = defaultdict(list)
        for seed in seeds:
            database, targets = masked(name, seed)
            for method in methods:
                with common.timed() as spent:
                    found = list(answers(method, database, targets))
                seconds[method] += spent.cpu / len(seeds)
                skills[method].append([t.skill(a) for t, a in zip(targets, found, strict=True)])
        rows = np.mean([skills[method] for method in methods], axis=1).T
        for target, row in zip(targets, rows, strict=True):
            table.row(name, f"{target.table}.{target.column}", *(f"{skill:.2f}" for skill in row))
        means += list(rows)
    table.row("mean", "", *(f"{skill:.3f}" for skill in np.mean(means, axis=0)))
    table.row("CPU seconds", "", *seconds.values())


def shop(lines: int, orders: int = 1000) -> dict[str, pd.DataFrame]:
    random = np.random.default_rng(0)
    order, price = random.integers(orders, size=lines), random.lognormal(2, 0.5, lines)
    total = np.bincount(order, price, orders) + random.normal(0, 3, orders)
    colour = random.choice(["red", "green", "blue"], lines)
    return {
        "orders": pd.DataFrame({"id": range(orders), "total": total}),
        "lines": pd.DataFrame(
            {"id": range(lines), "order_id": order, "price": price, "colour": colour}
        ),
    }


def children(lines: int) -> None:
    """Memory is the peak of what Python and NumPy allocate, in a run of its own."""
    table, costs = common.Table("The lines of 1,000 orders", "lines", "CPU seconds", "MB"), []
    for count in (lines, 10 * lines):
        tables = shop(count)
        with common.timed() as spent:
            fitted(tables)
        tracemalloc.start()
        fitted(tables)
        costs.append((spent.cpu, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
        table.row(f"{count:,}", *costs[-1])
    table.row("ratio", *np.divide(costs[1], costs[0]).tolist())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    common.add_names(parser, "parts", ("accuracy", "children"))
    common.add_names(parser, "--sets", SETS)
    common.add_names(parser, "--methods", METHODS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--lines", type=int, default=10_000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
    if "accuracy" in arguments.parts:
        accuracy(arguments.sets, arguments.methods, arguments.seeds)
    if "children" in arguments.parts:
        children(arguments.lines)


if __name__ == "__main__":
    main()
