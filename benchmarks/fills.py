"""How true to life filled rows are, what that costs in error, and how honest the intervals are."""

import argparse
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial.distance import cdist, pdist
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import hirmdb
from benchmarks import masked
from benchmarks.common import Table, add_effort, add_names, connect, options, timed
from hirmdb.base.quoting import identifier

TABLES = ("penguins", "titanic", "mpg", "adult")
ROWS, DRAWS, ROUNDS = 1200, 5, 5
MANY = 20  # values of a number, above which its intervals are counted


def chained_trees(gappy: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """As mice's `cart`: column by column, a gap takes a value from its leaf of a tree."""
    blank, current = gappy.isna(), gappy.copy()
    for name in gappy:
        current.loc[blank[name], name] = rng.choice(gappy[name].dropna(), blank[name].sum())
    numbers = set(gappy.select_dtypes("number"))
    for name in list(gappy) * ROUNDS:
        rest, gaps = pd.get_dummies(current.drop(columns=name), dtype=float), blank[name]
        grower = DecisionTreeRegressor if name in numbers else DecisionTreeClassifier
        seen = gappy.loc[~gaps, name]
        tree = grower(min_samples_leaf=5, random_state=0).fit(rest[~gaps], seen)
        donors = dict(list(seen.groupby(tree.apply(rest[~gaps]))))
        current.loc[gaps, name] = [rng.choice(donors[leaf]) for leaf in tree.apply(rest[gaps])]
    return current


def energy_distance(truth: pd.DataFrame, completions: list[pd.DataFrame]) -> float:
    """The mean over the completions, with levels as indicators and each column standardised."""
    coded = pd.get_dummies(pd.concat([truth, *completions]), dtype=float).to_numpy()
    true, *others = np.split(coded / (coded[: len(truth)].std(axis=0) + 1e-9), 1 + len(completions))
    within = [2 * pdist(rows).sum() / len(rows) ** 2 for rows in (true, *others)]
    return (
        2 * np.mean([cdist(true, rows).mean() for rows in others]) - within[0] - np.mean(within[1:])
    )


def covered(db: "hirmdb.Connection", case: masked.Masked) -> list[bool]:
    found = []
    for name in case.truth.columns.difference(case.levels):
        if case.truth[name].nunique() > MANY:
            ends = (f"PREDICT({identifier(name)}, quantile := {q})" for q in (0.05, 0.95))
            query = f"SELECT id, {', '.join(ends)} FROM t WHERE {identifier(name)} IS NULL"
            rows, low, high = db.sql(query).df().to_numpy().T
            found += list(case.truth[name].loc[rows].between(low, high))
    return found


def trial(name: str, mask: int, effort: str) -> dict[str, list[float]]:
    """Figures that are to be averaged with those of other masks."""
    whole = masked.read(name)
    truth = whole.truth.dropna()
    truth = truth.sample(min(len(truth), ROWS), random_state=0).reset_index(drop=True)
    rng = np.random.default_rng(mask)
    case = masked.Masked(truth, truth.mask(rng.random(truth.shape) < 0.2), whole.levels)
    trees = energy_distance(truth, [chained_trees(case.masked, rng) for _ in range(DRAWS)])
    found: dict[str, list[float]] = {"trees": [trees]}
    with connect() as db:
        db.register("t", case.masked.reset_index(names="id"))
        db.execute(f"CREATE MODEL m FROM t KEY (id) {effort}")
        db.sql("FROM IMPUTE(t, plausible := false)").df()  # builds the posterior's tables
        for plausible in ("false", "true"):
            with timed() as seconds:
                filled = db.sql(f"FROM IMPUTE(t, plausible := {plausible})").df().set_index("id")
            drawn = db.sql(f"FROM IMPUTE(t, plausible := {plausible}, draws := {DRAWS})").df()
            draws = [rows[truth.columns] for _, rows in drawn.groupby("draw")]
            figures = (*case.errors(filled), seconds.cpu, energy_distance(truth, draws))
            for label, figure in zip(("levels", "numbers", "cpu", "draws"), figures, strict=True):
                found[f"{label} {plausible}"] = [figure]
        _, confidence, right = case.calibration(db)
        return found | {"covered": covered(db, case), "confidence": [confidence], "right": [right]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_names(parser, "--sets", TABLES)
    add_effort(parser)
    parser.add_argument("--masks", type=int, default=3, help="of each table")
    arguments = parser.parse_args()
    effort = options(chains=arguments.chains, sweeps=arguments.sweeps)
    table = Table(
        f"A fifth of the cells of at most {ROWS:,} whole rows hidden, over {arguments.masks} masks",
        *("Table", "Draws over CART's distance", "The same, not plausible"),
        *("Wrong levels, over not plausible", "RMSE, likewise", "CPU, likewise"),
        *("90% intervals cover", "Mean CONFIDENCE", "Share right"),
    )
    ratios, intervals = [], []
    for name in arguments.sets:
        pooled = defaultdict(list)
        for mask in range(7, 7 + arguments.masks):
            for label, figures in trial(name, mask, effort).items():
                pooled[label] += figures
        mean = {label: np.mean(figures) for label, figures in pooled.items()}
        own = [mean[f"draws {plausible}"] / mean["trees"] for plausible in ("true", "false")]
        own += [
            mean[f"{each} true"] / mean[f"{each} false"] for each in ("levels", "numbers", "cpu")
        ]
        shares = (f"{mean[label]:.3f}" for label in ("covered", "confidence", "right"))
        table.row(name, *(f"{ratio:.2f}" for ratio in own), *shares)
        ratios.append(own)
        intervals += pooled["covered"]
    table.row(
        "all", *(f"{ratio:.2f}" for ratio in stats.gmean(ratios)), f"{np.mean(intervals):.3f}"
    )


if __name__ == "__main__":
    main()
