"""SUSPECTS on dirty and on spoilt tables, and whether a fit that does not warn repeats."""

import argparse
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import Table, add_names, connect, data, scalar, timed

TABLES = ("penguins", "titanic", "mpg", "satellites", "adult")
SWAPPED, CONFIDENT = 0.01, 0.7
BANDS = (0.05, 0.1, 0.3, 0.5, 0.7, 1.0)


def read(name: str, version: str, rows: int | None) -> pd.DataFrame:
    return pd.read_csv(next(data("tables").glob(f"{name}.{version}.csv*")), nrows=rows)


def cells(table: str) -> str:
    """A query for its observed cells, as text."""
    texts = f"SELECT id, COLUMNS(* EXCLUDE (id))::VARCHAR FROM {table}"
    return f"UNPIVOT ({texts}) ON COLUMNS(* EXCLUDE (id)) INTO NAME relation VALUE truth"


def judged(db: Any) -> pd.DataFrame:
    """The suspects of the table `t`, beside the table `clean`."""
    db.execute("CREATE MODEL m FROM t KEY (id)")
    return db.sql(f"""
        SELECT probability, value <> truth AS wrong, suggestion = truth AS mended
        FROM SUSPECTS(t) s JOIN ({cells("clean")}) c
        ON s.entity = c.id AND s.relation = c.relation""").df()


def dirty(**_: object) -> None:
    table = Table("Hospital", "wrong cells", "suspects over 0.5", "wrong", "mended", "F1", "CPU s")
    with connect() as db:
        for name, version in (("t", "dirty"), ("clean", "clean")):
            rows = "SELECT row_number() OVER () AS id, * FROM read_csv(?, all_varchar = ?)"
            path = data("dirty", f"hospital.{version}.csv.gz")
            db.execute(f"CREATE TABLE {name} AS {rows}", [str(path), version == "clean"])
        differ = f"FROM ({cells('t')}) EXCEPT FROM ({cells('clean')})"
        wrong = scalar(db, f"SELECT count(*) FROM ({differ})")
        with timed() as seconds:
            taken = judged(db).query("probability > 0.5")
    mended = int(taken.mended.sum())
    f1 = 2 * mended / (len(taken) + wrong)
    table.row(wrong, len(taken), taken.wrong.sum(), mended, f1, seconds.cpu)


def swapped(clean: pd.DataFrame, seed: int) -> pd.DataFrame:
    random, spoilt = np.random.default_rng(seed), clean.copy()
    for name in clean.columns.drop("id"):
        known = clean[name].dropna()
        for row in known.index[random.random(len(known)) < SWAPPED]:
            spoilt.loc[row, name] = random.choice(known[known != known[row]])
    return spoilt


def swaps(tables: list[str], rows: int | None, seed: int) -> None:
    table = Table("Suspects over 0.5", "table", "% of cells, unspoilt", "with swaps", "wrong")
    found = []
    for name in tables:
        clean, both = read(name, "truth", rows), []
        for frame in (clean, swapped(clean, seed)):
            with connect() as db:
                db.register("clean", clean).register("t", frame)
                both.append(judged(db))
        before, after = (each.query("probability > 0.5") for each in both)
        share = 100 * len(before) / clean.drop(columns="id").count().sum()
        table.row(name, float(share), len(after), after.wrong.sum())
        found.append(both[1])
    table = Table("With swaps, all tables", "probability", "cells", "mean stated", "share wrong")
    every = pd.concat(found)
    for band, its in every.groupby(pd.cut(every.probability, BANDS), observed=True):
        table.row(band, len(its), its.probability.mean(), its.wrong.mean())


def seeds(tables: list[str], rows: int | None, seed: int) -> None:
    table = Table("Another seed", "table", "warns", "confident levels", "% changed")
    for name in tables:
        masked, filled, warns = read(name, "masked", rows), [], False
        for each in (seed, seed + 1):
            with connect() as db:
                db.register("t", masked)
                fit = db.execute("CREATE MODEL m FROM t KEY (id) WITH (seed = ?)", [each])
                warns |= fit.fetchall()[0][-1] is not None
                filled.append(db.sql("FROM IMPUTE(t, confidence := true) ORDER BY id").df())
                kinds = "type IN ('CATEGORY', 'BOOLEAN')"
                levels = scalar(db, f"SELECT list(relation) FROM (DESCRIBE MODEL m) WHERE {kinds}")
        first, second = filled
        sure = first[[f"{level}_confidence" for level in levels]].to_numpy() >= CONFIDENT
        sure &= masked.sort_values("id")[levels].isna().to_numpy()
        changed = (first[levels] != second[levels]).to_numpy()[sure]
        table.row(name, warns, sure.sum(), float(100 * changed.mean()))


def main() -> None:
    parts = {"dirty": dirty, "swaps": swaps, "seeds": seeds}
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "parts", parts)
    add_names(parser, "--tables", TABLES)
    parser.add_argument("--rows", type=int, help="only the first so many of each table")
    parser.add_argument("--seed", type=int, default=0)
    settings = vars(parser.parse_args())
    for part in settings.pop("parts"):
        parts[part](**settings)


if __name__ == "__main__":
    main()
