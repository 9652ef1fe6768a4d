"""REFERENCE: a COUNT of the links from owners to targets, of which each owner has one."""

import numpy as np

from hirmdb._ext.links import ReferenceTable
from hirmdb.core.likelihoods.base import Likelihood, Recipe
from hirmdb.core.likelihoods.count import poisson
from hirmdb.core.likelihoods.reference.blocks import References
from hirmdb.core.predictive import Levels
from hirmdb.core.system import Relation


class Reference(Likelihood):
    dtype, blocks, outcome = np.uint8, References, Levels
    has_levels, refers, is_ordered = True, True, False

    def recipe(self, relation: Relation, sizes: tuple[int, ...]) -> Recipe:
        return poisson(relation, sizes, ReferenceTable)
