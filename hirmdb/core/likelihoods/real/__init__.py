"""REAL: normal scores, with a normal-gamma prior whose (centre, kappa, shape, rate) are learned."""

from functools import partial

from hirmdb._ext import factors, loadings, normal, traits
from hirmdb._ext.blocks import Blocks
from hirmdb.core.likelihoods.base import Likelihood, Recipe
from hirmdb.core.likelihoods.real.blocks import NormalGamma
from hirmdb.core.predictive import Numbers
from hirmdb.core.scale import Scale
from hirmdb.core.system import Floats, Relation

# A small kappa lets a cluster be tight far from the centre.
NORMAL_GAMMA = ((1.0, 1.0), (2.0, 0.1), (1.0, 2.0), (1.0, 1.0))


class Real(Likelihood):
    positive, blocks, outcome = (1, 2, 3), NormalGamma, Numbers
    has_scale = is_normal = True

    def scale(self, values: Floats) -> Scale:
        return Scale.of(values)

    def recipe(self, relation: Relation, sizes: tuple[int, ...]) -> Recipe:
        kernel = partial(normal.Normal, NORMAL_GAMMA)
        if relation.arity == 1:
            return Recipe(kernel, None, loadings.NumberColumn, (factors.FactorTable, Blocks))
        return Recipe(
            kernel, None, traits.TraitRelation if relation.may_have_traits else Recipe.state
        )
