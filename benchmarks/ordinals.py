"""ORDINAL beside the other types that few-valued numbers could have.

Each table has a fifth of its cells hidden. All its few-valued columns are given one type.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks import masked
from benchmarks.common import Table, add_effort, add_names, connect, options
from hirmdb.base.quoting import identifier

_MOST_ROWS, _MOST_VALUES = 2000, 16
_CUTS = {"five": [-1.3, -0.5, 0.2, 1.1], "three": [-0.5, 0.5], "skewed": [0.3, 0.9, 1.5]}
_TABLES = (*_CUTS, "dose", "mpg", "titanic", "adult")
_TYPES = ("guessed", "ORDINAL", "REAL", "COUNT", "CATEGORY")


def battery(cuts: list[float], random: np.random.Generator) -> pd.DataFrame:
    """Ten items from an ordinal probit with two correlated factors."""
    factors = random.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], 500)
    loadings = random.uniform(0.6, 0.9, 10)
    noise = random.normal(size=(500, 10)) * np.sqrt(1 - loadings**2)
    scores = np.tile(factors, 5) * loadings + noise + random.normal(0, 0.3, 10)
    return pd.DataFrame(np.digitize(scores, cuts)).add_prefix("q")


def trial(random: np.random.Generator) -> pd.DataFrame:
    """The response is highest at a middling dose."""
    arm, age = random.integers(4, size=500), random.normal(50, 10, 500)
    response = np.take([0, 0.8, 1, 0.1], arm) + age / 20 + random.normal(size=500)
    return pd.DataFrame({"dose": np.take([0, 5, 10, 20], arm), "age": age, "response": response})


def read(name: str, seed: int) -> masked.Masked:
    random = np.random.default_rng(seed)
    if name in masked.PUBLIC:
        truth = masked.read(name).truth.iloc[:_MOST_ROWS]
    else:
        truth = (battery(_CUTS[name], random) if name in _CUTS else trial(random)).rename_axis("id")
    text = list(truth.select_dtypes(exclude="number"))
    return masked.Masked(truth, truth.mask(random.random(truth.shape) < 0.2), text)


def measure(table: masked.Masked, kind: str, effort: str) -> list[float]:
    numbers = table.truth.select_dtypes("number")
    few = [name for name in numbers if 2 < numbers[name].nunique() <= _MOST_VALUES]
    types = ", ".join(f"{identifier(name)} {kind}" for name in few)
    with connect() as db:
        db.register("t", table.masked.reset_index())
        db.register("truth", table.truth.reset_index())
        db.execute(f"CREATE MODEL m FROM t {f'TYPES ({types})' * (kind != 'guessed')} {effort}")
        losses = []
        for name in map(identifier, few):
            asked = f"SELECT PROBABILITY(t.{name} = truth.{name}) FROM t JOIN truth USING (id)"
            chances = db.sql(f"{asked} WHERE t.{name} IS NULL").df().iloc[:, 0]
            losses.append(-np.log(chances.clip(1e-6)).mean())
        filled = db.sql("FROM IMPUTE(t)").df().set_index("id")
        drawn = db.sql("FROM SIMULATE(t, 4000)").df()
    errors = ((filled[numbers.columns] - numbers)[table.hidden] ** 2).mean() ** 0.5 / numbers.std()
    real, kept = (each[numbers.columns].corr()[few].to_numpy() for each in (table.masked, drawn))
    pairs = real < 1 - 1e-9
    shares = [
        drawn[name].value_counts(normalize=True).sub(own.value_counts(normalize=True), fill_value=0)
        for name, own in table.masked[few].items()
    ]
    return [
        np.mean(losses),
        errors[few].mean(),
        errors[numbers.columns.difference(few)].mean(),
        (real * kept)[pairs].sum() / (real**2)[pairs].sum(),
        np.mean([each.abs().sum() / 2 for each in shares]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "tables", _TABLES)
    add_names(parser, "--types", _TYPES)
    add_effort(parser)
    parser.add_argument("--seeds", type=int, default=3, help="how many masks to average over")
    given = parser.parse_args()
    results = Table(
        "Few-valued numbers",
        *("table", "type", "log-loss", "error of fills", "error of other numbers"),
        *("correlation kept in draws", "share of draws misplaced"),
    )
    for name in given.tables:
        for kind in given.types:
            each = [
                measure(
                    read(name, s), kind, options(chains=given.chains, sweeps=given.sweeps, seed=s)
                )
                for s in range(given.seeds)
            ]
            results.row(
                name, kind, *(f"{mean:.3f}" * int(mean == mean) for mean in np.mean(each, axis=0))
            )


if __name__ == "__main__":
    main()
