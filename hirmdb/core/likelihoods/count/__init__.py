"""COUNT: Poisson, with a rate ~ Gamma(shape, rate)."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext import count, count_table, pairs
from hirmdb._ext.blocks import Blocks
from hirmdb.core.likelihoods.base import Likelihood, Recipe, observed, possible_cells
from hirmdb.core.likelihoods.count.blocks import GammaPoisson
from hirmdb.core.likelihoods.count.outcome import Counts
from hirmdb.core.system import Floats, Relation

_MOST_IN_A_FLOAT = 2**24


class Count(Likelihood):
    blocks, outcome = GammaPoisson, Counts
    is_poisson = True

    def rejects(self, values: Floats) -> NDArray[np.bool_]:
        return np.asarray((values < 0) | (values != np.round(values)) | (values > 2**53))

    def recipe(self, relation: Relation, sizes: tuple[int, ...]) -> Recipe:
        if relation.arity == 1:
            return poisson(relation, sizes, count_table.CountTable)
        paired = relation.arity == 2 and relation.values.max(initial=0) < _MOST_IN_A_FLOAT
        return poisson(relation, sizes, pairs.CountPairs if paired else Blocks)


def poisson(relation: Relation, sizes: tuple[int, ...], term: type) -> Recipe:
    mean = (float(relation.values.sum()) + 1) / (possible_cells(relation, sizes) + 1)
    kernel = partial(count.Count, ((1.0, 1.0), (1.0, 1 / mean)))
    return Recipe(kernel, observed(relation), terms=(term, term))
