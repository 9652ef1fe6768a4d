"""BOOLEAN: true with probability p ~ Beta(a, b)."""

from functools import partial

import numpy as np

from hirmdb._ext import bits, blocks, boolean, levels, links, pairs
from hirmdb._ext.relation import Relation as Compiled
from hirmdb.core.likelihoods.base import Likelihood, Recipe, observed, possible_cells
from hirmdb.core.likelihoods.category.blocks import Dirichlet
from hirmdb.core.predictive import Levels
from hirmdb.core.system import Floats, Relation


class Beta(Dirichlet):
    def prior_counts(self) -> Floats:
        return self.grid.hyperparameters[1::-1]  # a counts for true, which is level 1


class Boolean(Likelihood):
    dtype, blocks, outcome = np.uint8, Beta, Levels
    has_levels = is_binary = True

    def recipe(self, relation: Relation, sizes: tuple[int, ...]) -> Recipe:
        ones = int(np.count_nonzero(relation.values))
        odds = (ones + 1) / (max(possible_cells(relation, sizes) - ones, 0) + 1)
        if relation.arity > 1 or relation.closed:
            # The commoner value's pseudocount may grow with its odds, to smooth rare links well.
            prior = (1.0, max(odds, 1)), (1.0, max(1 / odds, 1))
            paired = links.LinkTable if relation.closed else pairs.BooleanPairs
            term = paired if relation.arity == 2 else blocks.Blocks
            return Recipe(partial(boolean.Boolean, prior), observed(relation), terms=(term, term))
        kernel = partial(boolean.Boolean, ((1.0, 1.0), (1.0, 1.0)))
        entities = sizes[relation.domains[0]]
        if 2 * relation.cells < entities:
            return Recipe(kernel, observed(relation), terms=(levels.LevelTable, levels.LevelTable))
        absent = np.ones(entities, bool)
        absent[relation.keys[0]] = False
        rare = relation.keys[0][relation.values == (odds < 1)]
        missing = np.flatnonzero(absent).astype(np.int32)

        def finish(column: Compiled) -> None:
            assert isinstance(column, bits.BitColumn)
            column.depart(odds < 1, rare, missing)

        return Recipe(kernel, None, bits.BitColumn, (bits.BitTable, bits.BitTable), finish)
