"""CATEGORY: a level, with probabilities p ~ Dirichlet(strength * Relation.shares)."""

from functools import partial

import numpy as np

from hirmdb._ext import category, levels
from hirmdb._ext.blocks import Blocks
from hirmdb.core.likelihoods.base import Likelihood, Recipe, observed
from hirmdb.core.likelihoods.category.blocks import dirichlet
from hirmdb.core.predictive import Levels
from hirmdb.core.system import Relation

_STRENGTH = ((5.0, 0.15),)  # small, so that a cluster can be pure


class Category(Likelihood):
    dtype, positive, blocks, outcome = np.int32, (0,), staticmethod(dirichlet), Levels
    has_levels, is_ordered = True, False

    def recipe(self, relation: Relation, sizes: tuple[int, ...]) -> Recipe:
        kernel = partial(category.Category, _STRENGTH, relation.shares)
        # A table reserves two levels, which one level alone would not fill.
        term = levels.LevelTable if relation.arity == 1 and relation.levels > 1 else Blocks
        return Recipe(kernel, observed(relation), terms=(term, term))

    def width(self, relation: Relation) -> int:
        return relation.levels + 1
