"""The gamma-Poisson likelihood."""

from typing import TYPE_CHECKING

import numpy as np

from hirmdb._ext.gammas import log_rising
from hirmdb.core.posterior.grid import Grid
from hirmdb.core.posterior.likelihoods.base import Blocks, taken_out
from hirmdb.core.system import Floats, Ints

if TYPE_CHECKING:
    from hirmdb.core.posterior.bundles import Bundles, Gain


class GammaPoisson(Blocks):
    """Its parameters are the shape and the rate of each block's gamma posterior."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        self.cells, self.sums = grid.tally(grid.relation.values)

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        shape, rate = self.grid.hyperparameters[:2]
        cells, sums = taken_out(without)
        return np.stack([self.sums[blocks] - sums + shape, self.cells[blocks] - cells + rate], -1)

    def add_evidence(self, bundles: "Bundles") -> None:
        sums = bundles.sums(self.grid.relation.values[bundles.cells])
        gain = poisson_gain(self.cells, self.sums, self.grid.hyperparameters)
        bundles.add(gain, [bundles.sizes, sums])


def poisson_gain(exposures: Floats, sums: Floats, hyperparameters: Floats) -> "Gain":
    """For blocks with these statistics, the score of more exposure and a further sum."""

    def gain(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
        exposure, total = tallies
        shape = np.maximum(sums[blocks] - inside * total, 0) + hyperparameters[0]
        rate = np.maximum(exposures[blocks] - inside * exposure, 0) + hyperparameters[1]
        costs = shape * np.log1p(exposure / rate) + total * np.log(rate + exposure)
        return np.asarray(log_rising(shape, total) - costs)

    return gain
