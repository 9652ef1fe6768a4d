"""Whether the chains agree: split R-hat and effective sample size, after burn-in."""

from dataclasses import dataclass

import numpy as np

from hirmdb.core.system import Fit, Floats

AGREE, DOUBTFUL, DISAGREE, UNKNOWN = "agree", "doubtful", "disagree", "too few sweeps"

_GOOD, _POOR = 1.1, 2.0  # of R-hat
_MOST_RELATIONS = 300  # whose pairs are compared
_LEAST_DRAWS = 4


@dataclass(frozen=True)
class Diagnosis:
    quantity: str
    r_hat: float | None
    ess: float | None
    verdict: str


def diagnose(fit: Fit) -> list[Diagnosis]:
    rows = []
    for quantity in ("log_score", "subsystems", "clusters"):
        series = [getattr(trace, quantity)[trace.burn_in :] for trace in fit.traces]
        rows.append(_diagnose(quantity, series))
    return [*rows, _diagnose("dependence", _pairs(fit))]


def _pairs(fit: Fit) -> list[Floats]:
    """By chain, (sample, pair of relations): whether the two share a subsystem."""
    homes = np.stack([sample.subsystems for sample in fit.samples])
    homes = homes[:, :: -(-homes.shape[1] // _MOST_RELATIONS)]
    first, second = np.triu_indices(homes.shape[1], 1)
    together = homes[:, first] == homes[:, second]
    chains = np.array([sample.chain for sample in fit.samples])
    return [together[chains == chain].astype(np.float32) for chain in np.unique(chains)]


def _diagnose(quantity: str, series: list[Floats]) -> Diagnosis:
    """Each series is (draw) or (draw, component); the components' variances are pooled."""
    half = min(len(each) for each in series) // 2
    if 2 * half < _LEAST_DRAWS:
        return Diagnosis(quantity, None, None, UNKNOWN)
    halves = [part for each in series for part in (each[-2 * half : -half], each[-half:])]
    draws = np.stack(halves).reshape(len(halves), half, halves[0].size // half)
    means = draws.mean(axis=1, keepdims=True)
    centred = draws - means
    within = float((centred**2).sum()) / (len(draws) * (half - 1))
    between = float(means.var(axis=0, ddof=1).sum())
    pooled = within * (half - 1) / half + between
    count = len(draws) * half
    if pooled == 0:
        return Diagnosis(quantity, 1.0, float(count), AGREE)
    r_hat = float(np.sqrt(pooled / within)) if within else float("inf")

    def correlation(lag: int) -> float:
        """From the variogram, as in Gelman et al., Bayesian Data Analysis."""
        squares = ((draws[:, lag:] - draws[:, : half - lag]) ** 2).sum(axis=2).mean()
        return 1 - float(squares) / (2 * pooled) if within else 1.0

    time = -1.0
    for lag in range(0, half - 1, 2):
        if (pair := correlation(lag) + correlation(lag + 1)) < 0:
            break
        time += 2 * pair
    judged = AGREE if r_hat < _GOOD else DOUBTFUL if r_hat < _POOR else DISAGREE
    return Diagnosis(quantity, r_hat, count / max(time, 1), judged)
