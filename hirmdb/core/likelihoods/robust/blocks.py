"""The Student t likelihood, whose blocks have explicit parameters."""

import numpy as np

from hirmdb.core.family import ArrayFamily, Axis
from hirmdb.core.likelihoods.real.blocks import Belief
from hirmdb.core.predictive import student
from hirmdb.core.predictive.blocks import Blocks
from hirmdb.core.predictive.bundles import Bundles
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.system import ROBUST_DEGREES, Floats, Ints, Sample, System


def _all_drawn(system: System, sample: Sample) -> bool:
    robust = {r for r, relation in enumerate(system.relations) if relation.kind == "ROBUST"}
    return robust <= PARAMETERS.of(sample).keys()


# Each block's location and precision.
PARAMETERS: ArrayFamily = ArrayFamily(
    "parameters", (Axis.RELATION,), np.float64, (Axis.BLOCK, 2), complete=_all_drawn
)


class StudentBlocks(Blocks):
    """Its parameters are a location, a squared scale and degrees of freedom.

    A block with no other cell than the one asked about has the prior predictive, taken to be that
    of the normal-gamma with tails no lighter than the likelihood's.
    """

    def __init__(self, grid: Grid) -> None:
        super().__init__(grid)
        (self._cells,) = grid.tally()
        self._prior = Belief(*grid.hyperparameters).student()
        self._prior[2] = min(self._prior[2], ROBUST_DEGREES)
        drawn = PARAMETERS.of(grid.sample)[grid.index]
        explicit = np.tile(self._prior, (*grid.shape, 1))
        explicit[tuple(map(slice, drawn.shape[:-1]))] = np.stack(
            np.broadcast_arrays(drawn[..., 0], 1 / drawn[..., 1], ROBUST_DEGREES), axis=-1
        )
        self._explicit = explicit.reshape(-1, 3)

    def held(self, values: Floats, positions: Ints) -> Floats:
        assert self.grid.relation.scale is not None
        return self.grid.relation.scale.forward(values)

    def parameters(self, blocks: Ints, without: Floats) -> Floats:
        others = self._cells[blocks] - (without == without)
        return np.where(others[..., None] > 0, self._explicit[blocks], self._prior)

    def add_evidence(self, bundles: Bundles) -> None:
        def gain(blocks: Ints, tallies: Floats, inside: bool) -> Floats:
            scores, together = tallies
            others = self._cells[blocks] - inside * together
            parameters = np.where(others[..., None] > 0, self._explicit[blocks], self._prior)
            return student.log_density(parameters, scores)

        scores = self.held(self.grid.relation.values[bundles.cells], bundles.cells)
        bundles.add_each(gain, np.array([scores, bundles.sizes[bundles.of_cell]]), bundles.of_cell)
