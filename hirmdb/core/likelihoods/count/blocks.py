"""The gamma-Poisson likelihood."""

import numpy as np

from hirmdb._ext.gammas import log_rising
from hirmdb.core.predictive.blocks import Blocks, taken_out
from hirmdb.core.predictive.bundles import Bundles, Gain
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.system import Floats, Ints


class GammaPoisson(Blocks):
    """Its parameters are the shape and the rate of each block's gamma posterior."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.cells, self.sums = grid.tally(grid.relation.values)

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        cells, sums = taken_out(without)
        left = self.cells[blocks] - cells, self.sums[blocks] - sums
        return np.stack(gamma_posterior(self.grid.hyperparameters, *left), -1)

    def add_evidence(self, bundles: Bundles) -> None:
        sums = bundles.sums(self.grid.relation.values[bundles.cells])
        gain = poisson_gain(self.cells, self.sums, self.grid.hyperparameters)
        bundles.add(gain, [bundles.sizes, sums])


def gamma_posterior(prior: Floats, exposures: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The shape and the rate."""
    return sums + prior[0], exposures + prior[1]


def poisson_gain(exposures: Floats, sums: Floats, hyperparameters: Floats) -> Gain:
    """For blocks with these statistics, the score of more exposure and a further sum."""

    def gain(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
        exposure, total = tallies
        before = exposures[blocks] - inside * exposure, sums[blocks] - inside * total
        shape, rate = gamma_posterior(hyperparameters, *(np.maximum(each, 0) for each in before))
        costs = shape * np.log1p(exposure / rate) + total * np.log(rate + exposure)
        return np.asarray(log_rising(shape, total) - costs)

    return gain
