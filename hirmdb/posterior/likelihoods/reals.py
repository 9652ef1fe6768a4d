"""The normal likelihood with a normal-gamma prior, on a relation's scores."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import gammaln

from hirmdb.posterior.grid import Grid
from hirmdb.posterior.likelihoods.base import Blocks, taken_out
from hirmdb.system import Floats, Ints

if TYPE_CHECKING:
    from hirmdb.posterior.bundles import Bundles


class Belief(NamedTuple):
    """mean ~ N(centre, 1 / (kappa * precision)), precision ~ Gamma(shape, rate)"""

    centre: Floats
    kappa: Floats
    shape: Floats
    rate: Floats

    def after(self, cells: Floats, sums: Floats, squares: Floats) -> "Belief":
        kappa = self.kappa + cells
        centre = (self.kappa * self.centre + sums) / kappa
        scatter = squares + self.kappa * self.centre**2 - kappa * centre**2
        return Belief(centre, kappa, self.shape + cells / 2, self.rate + np.maximum(scatter, 0) / 2)

    def student(self) -> Floats:
        """The predictive's location, squared scale and degrees of freedom, on the last axis."""
        spread = self.rate / self.shape * (1 + 1 / self.kappa)
        return np.stack([self.centre, spread, 2 * self.shape], axis=-1)

    def variance(self) -> Floats:
        """That of the Student t predictive, kept finite where it has few degrees of freedom."""
        return self.rate / np.maximum(self.shape - 1, self.shape / 3) * (1 + 1 / self.kappa)

    def log_normaliser(self) -> Floats:
        log_gamma = gammaln(self.shape) - self.shape * np.log(self.rate)
        return np.asarray(log_gamma - np.log(self.kappa) / 2)


class NormalGamma(Blocks):
    """Its parameters are a location, a squared scale and degrees of freedom.

    A unary relation's predictive is taken to be normal, so that factors can be integrated out.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.prior = Belief(*grid.hyperparameters)
        self._factors = grid.partitions[0].factors if grid.relation.arity == 1 else None
        if self._factors is not None:
            self.loadings = np.ascontiguousarray(grid.sample.loadings[grid.index])
        residuals = self._residuals()
        self._kept = residuals.astype(np.float32)
        residuals = self._kept.astype(np.float64)
        self.statistics = np.array(grid.tally(residuals, residuals**2))  # (statistic, block)

    def held(self, values: Floats, positions: Ints) -> Floats:
        return np.where(positions >= 0, self._kept[positions], np.float64(np.nan))

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        belief = belief_without(self.prior, self.statistics[:, blocks], without)
        if self.grid.relation.arity > 1:
            return belief.student()
        return np.stack([belief.centre, belief.variance(), np.full(blocks.shape, np.inf)], axis=-1)

    def add_evidence(self, bundles: "Bundles") -> None:
        def gain(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
            cells, sums, squares = self.statistics[:, blocks] - inside * tallies
            before = self.prior.after(np.maximum(cells, 0), sums, squares)
            return before.after(*tallies).log_normaliser() - before.log_normaliser()

        scores = self._kept[bundles.cells].astype(np.float64)
        bundles.add(gain, [bundles.sizes, bundles.sums(scores), bundles.sums(scores**2)])

    def _residuals(self) -> Floats:
        relation, grid = self.grid.relation, self.grid
        assert relation.scale is not None
        scores = relation.scale.scores(relation.values, grid.sample.tie_seed + grid.index)
        if self._factors is not None and self.loadings.any():
            scores -= np.einsum("cf,f->c", self._factors[relation.keys[0]], self.loadings)
        return scores


def belief_without(prior: Belief, statistics: Floats, without: Floats) -> Belief:
    cells, sums = taken_out(without)
    return prior.after(statistics[0] - cells, statistics[1] - sums, statistics[2] - sums**2)
