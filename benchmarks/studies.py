"""Do conclusions survive filling? Simulated studies, analysed by pooling over draws.

Each study has 400 rows. Its outcome is missing in 40% of them, more often where a covariate is
high. The estimate of each completed table is pooled by Rubin's rules.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import hirmdb

ROWS, DRAWS = 400, 20


class Design(NamedTuple):
    outcome: Callable[[np.random.Generator, pd.DataFrame], np.ndarray]
    term: str  # whose coefficient is the estimate
    truth: float
    logistic: bool = False


def _shifted(rng: np.random.Generator, rows: pd.DataFrame) -> np.ndarray:
    return np.asarray(0.5 * rows.treated + 0.8 * rows.x + rng.normal(size=ROWS))


def _cured(rng: np.random.Generator, rows: pd.DataFrame) -> np.ndarray:
    return 1.0 * (rng.random(ROWS) < special.expit(rows.treated + 0.8 * rows.x - 0.5))


DESIGNS = {
    "difference of means": Design(_shifted, "treated", 0.5),
    "log odds ratio": Design(_cured, "treated", 1.0, logistic=True),
    "slope": Design(_shifted, "x", 0.8),
}


def estimate(design: Design, rows: pd.DataFrame) -> tuple[float, float]:
    """The coefficient in a regression on the treatment and the covariate, and its variance."""
    terms = np.column_stack([np.ones(len(rows)), rows.treated, rows.x])
    at, outcome = 1 + (design.term == "x"), rows.y.to_numpy(float)
    if not design.logistic:
        weights, squares = np.linalg.lstsq(terms, outcome)[:2]
        return weights[at], np.linalg.inv(terms.T @ terms)[at, at] * squares[0] / (len(rows) - 3)
    weights = np.zeros(3)
    for _ in range(12):
        chances = special.expit(terms @ weights)
        covariance = np.linalg.inv(terms.T * (chances * (1 - chances)) @ terms)
        weights += covariance @ terms.T @ (outcome - chances)
    return weights[at], covariance[at, at]


def study(design: Design, seed: int, options: str) -> tuple[float, float, bool]:
    """The estimate from complete rows, the pooled one, and whether its interval has the truth."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame({"treated": rng.integers(0, 2, ROWS), "x": rng.normal(size=ROWS)})
    rows = rows.assign(
        other=0.5 * rows.x + rng.normal(size=ROWS),
        site=rng.choice(list("abcd"), ROWS),
        y=design.outcome(rng, rows),
    )
    rows["y"] = rows.y.mask(rng.random(ROWS) < special.expit(rows.x - 0.5))
    with hirmdb.connect() as db:
        db.register("rows", rows)
        db.execute(f"CREATE TABLE t AS FROM rows; CREATE MODEL m FROM t WITH ({options})")
        drawn = db.sql(f"FROM IMPUTE(t, draws := {DRAWS})").df()
    estimates, variances = np.array([estimate(design, d) for _, d in drawn.groupby("draw")]).T
    between = estimates.var(ddof=1) * (1 + 1 / DRAWS)
    degrees = (DRAWS - 1) * (1 + variances.mean() / between) ** 2
    reach = stats.t.ppf(0.975, degrees) * np.sqrt(variances.mean() + between)
    covered = abs(estimates.mean() - design.truth) < reach
    return estimate(design, rows.dropna())[0], estimates.mean(), bool(covered)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--options", default="seed = 0", help="of CREATE MODEL")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.designs:
        design = DESIGNS[name]
        found = [study(design, seed, arguments.options) for seed in range(arguments.studies)]
        complete, pooled, covered = np.mean(found, axis=0)
        print(
            f"{name}: {pooled / design.truth:.0%} of the effect (complete rows, which are unbiased "
            f"here, {complete / design.truth:.0%}); intervals cover {covered:.0%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
