"""The likelihoods: for each kind of relation, its hyperpriors and the kernels that serve it.

A prior is a (shape, mean) of a gamma distribution per hyperparameter; shape 1 is the paper's
exponential. A likelihood is registered here and nowhere else in the sampler.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hirmdb._ext import relation as compiled
from hirmdb._ext.bits import BitColumn, BitTable
from hirmdb._ext.blocks import Blocks
from hirmdb._ext.boolean import Boolean
from hirmdb._ext.category import Category
from hirmdb._ext.cells import Cells
from hirmdb._ext.context import Context
from hirmdb._ext.count import Count
from hirmdb._ext.count_table import CountTable
from hirmdb._ext.factors import FactorTable
from hirmdb._ext.levels import LevelTable
from hirmdb._ext.likelihood import Likelihood
from hirmdb._ext.links import LinkTable, ReferenceTable
from hirmdb._ext.loadings import NumberColumn
from hirmdb._ext.normal import Normal
from hirmdb._ext.robust import RobustRelation, RobustTerm, StudentPrior
from hirmdb._ext.traits import TraitRelation
from hirmdb.core.system import Floats, Kind, Relation

# A small kappa lets a cluster be tight far from the centre, and a small strength lets it be pure.
_NORMAL_GAMMA = ((1.0, 1.0), (2.0, 0.1), (1.0, 2.0), (1.0, 1.0))
_STRENGTH = ((5.0, 0.15),)


@dataclass(frozen=True)
class Recipe:
    """How to make a chain's state of one relation. Chains share what this holds."""

    likelihood: Callable[[], Likelihood]
    values: Floats | None  # what the likelihood observes, unless that is a scale's scores
    state: type[compiled.Relation] = compiled.Relation
    terms: tuple[type, type] = (Blocks, Blocks)  # in a sweep, and fully collapsed
    finish: Callable[[compiled.Relation], None] = lambda _: None

    def make(
        self, context: Context, number: int, cells: Cells, scores: Floats | None
    ) -> compiled.Relation:
        values = self.values if scores is None else scores
        state = self.state(context, number, cells, self.likelihood(), values, self.terms)
        self.finish(state)
        return state


def _numbers(relation: Relation) -> Floats | None:
    return None if relation.closed else np.ascontiguousarray(relation.values, np.float64)


def _possible_cells(relation: Relation, sizes: tuple[int, ...]) -> float:
    if not relation.closed:
        return relation.cells
    exposures = (relation.exposure(at, sizes[domain]) for at, domain in enumerate(relation.domains))
    return float(np.prod([exposure.sum() for exposure in exposures])) / (1 + relation.symmetric)


def _boolean(relation: Relation, sizes: tuple[int, ...]) -> Recipe:
    ones = int(np.count_nonzero(relation.values))
    odds = (ones + 1) / (max(_possible_cells(relation, sizes) - ones, 0) + 1)
    if relation.arity > 1 or relation.closed:
        # The commoner value's pseudocount may grow with its odds, so rare links are smoothed well.
        prior = (1.0, max(odds, 1)), (1.0, max(1 / odds, 1))
        term = LinkTable if relation.closed and relation.arity == 2 else Blocks
        return Recipe(partial(Boolean, prior), _numbers(relation), terms=(term, term))
    likelihood = partial(Boolean, ((1.0, 1.0), (1.0, 1.0)))
    entities = sizes[relation.domains[0]]
    if 2 * relation.cells < entities:
        return Recipe(likelihood, _numbers(relation), terms=(LevelTable, LevelTable))
    absent = np.ones(entities, bool)
    absent[relation.keys[0]] = False
    rare = relation.keys[0][relation.values == (odds < 1)]
    missing = np.flatnonzero(absent).astype(np.int32)

    def finish(column: compiled.Relation) -> None:
        assert isinstance(column, BitColumn)
        column.depart(odds < 1, rare, missing)

    return Recipe(likelihood, None, BitColumn, (BitTable, BitTable), finish)


def _category(relation: Relation, sizes: tuple[int, ...]) -> Recipe:
    likelihood = partial(Category, _STRENGTH, relation.shares)
    # A table reserves two levels, which one level alone would not fill.
    term = LevelTable if relation.arity == 1 and relation.levels > 1 else Blocks
    return Recipe(likelihood, _numbers(relation), terms=(term, term))


def _count(relation: Relation, sizes: tuple[int, ...]) -> Recipe:
    mean = (float(relation.values.sum()) + 1) / (_possible_cells(relation, sizes) + 1)
    likelihood = partial(Count, ((1.0, 1.0), (1.0, 1 / mean)))
    term = ReferenceTable if relation.closed else CountTable if relation.arity == 1 else Blocks
    return Recipe(likelihood, _numbers(relation), terms=(term, term))


def _real(relation: Relation, sizes: tuple[int, ...]) -> Recipe:
    likelihood = partial(Normal, _NORMAL_GAMMA)
    if relation.arity > 1:
        state = TraitRelation if relation.may_have_traits else compiled.Relation
        return Recipe(likelihood, None, state)
    return Recipe(likelihood, None, NumberColumn, (FactorTable, Blocks))


def _robust(relation: Relation, sizes: tuple[int, ...]) -> Recipe:
    return Recipe(partial(StudentPrior, _NORMAL_GAMMA), None, RobustRelation, (RobustTerm, Blocks))


RECIPES: dict[Kind, Callable[[Relation, tuple[int, ...]], Recipe]] = {
    Kind.BOOLEAN: _boolean,
    Kind.CATEGORY: _category,
    Kind.COUNT: _count,
    Kind.REFERENCE: _count,
    Kind.REAL: _real,
    Kind.ROBUST: _robust,
}
