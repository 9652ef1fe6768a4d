"""ROBUST: Student t scores, whose location and precision have the prior of a REAL."""

from functools import partial

from hirmdb._ext.blocks import Blocks
from hirmdb._ext.robust import RobustRelation, RobustTerm, StudentPrior
from hirmdb.core.likelihoods.base import Likelihood, Recipe
from hirmdb.core.likelihoods.real import NORMAL_GAMMA
from hirmdb.core.likelihoods.robust.blocks import PARAMETERS, StudentBlocks
from hirmdb.core.predictive import Numbers
from hirmdb.core.scale import Scale
from hirmdb.core.system import Floats, Relation


class Robust(Likelihood):
    positive, blocks, outcome = (1, 2, 3), StudentBlocks, Numbers
    has_scale = True

    def scale(self, values: Floats) -> Scale:
        return Scale.of(values, linear=True)

    def recipe(self, relation: Relation, sizes: tuple[int, ...]) -> Recipe:
        return Recipe(
            partial(StudentPrior, NORMAL_GAMMA), None, RobustRelation, (RobustTerm, Blocks),
            kept=lambda state, subsystem: {PARAMETERS: state.parameters(subsystem)},
        )  # fmt: skip
