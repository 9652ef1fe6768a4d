"""What the sampler and the posterior ask of a likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hirmdb._ext import blocks, cells, context, likelihood, subsystem
from hirmdb._ext.relation import Relation as Compiled
from hirmdb.core.family import ArrayFamily
from hirmdb.core.kind import KINDS, Kind
from hirmdb.core.predictive import Blocks, Outcome
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.system import Array, Floats, Relation


@dataclass(frozen=True)
class Recipe:
    """How to make a chain's state of one relation. Chains share what this holds."""

    # The kernel, given a prior: a gamma distribution's (shape, mean) for each hyperparameter.
    # Shape 1 is the paper's exponential.
    likelihood: Callable[[], likelihood.Likelihood]
    values: Floats | None  # what the kernel observes, unless that is a scale's scores
    state: type[Compiled] = Compiled
    terms: tuple[type, type] = (blocks.Blocks, blocks.Blocks)  # in a sweep, and fully collapsed
    finish: Callable[[Compiled], None] = lambda _: None
    # What a sample keeps of the state, in families that are keyed by relation.
    kept: Callable[[Any, subsystem.Subsystem], dict[ArrayFamily, Array]] = lambda *_: {}

    def make(
        self, chain: context.Context, number: int, laid_out: cells.Cells, scores: Floats | None
    ) -> Compiled:
        values = self.values if scores is None else scores
        state = self.state(chain, number, laid_out, self.likelihood(), values, self.terms)
        self.finish(state)
        return state


class Likelihood(Kind):
    blocks: Callable[[Grid], Blocks]  # a relation's statistics in one sample
    outcome: Callable[[Relation], Outcome]  # from mixtures of those to answers

    @classmethod
    def register(cls, name: str) -> None:
        """From now on TYPES accepts the name, and a stored model may have it."""
        KINDS[name] = str.__new__(cls, name)

    def recipe(self, relation: Relation, sizes: tuple[int, ...]) -> Recipe:
        raise NotImplementedError

    def width(self, relation: Relation) -> int:
        """At most how many statistics the kernel keeps of a block."""
        return 3


def observed(relation: Relation) -> Floats | None:
    return None if relation.closed else np.ascontiguousarray(relation.values, np.float64)


def possible_cells(relation: Relation, sizes: tuple[int, ...]) -> float:
    if not relation.closed:
        return relation.cells
    exposures = (relation.exposure(at, sizes[domain]) for at, domain in enumerate(relation.domains))
    return float(np.prod([exposure.sum() for exposure in exposures])) / (1 + relation.symmetric)
