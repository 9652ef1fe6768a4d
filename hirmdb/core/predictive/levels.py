"""Booleans, categories and the targets of a reference."""

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.predictive.blocks import Blocks
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.predictive.outcome import UNSEEN, Outcome
from hirmdb.core.system import Floats, Ints, Relation

FEW_LEVELS = 64  # with more, counts are kept sparse


class LevelBlocks(Blocks):
    """A likelihood that gives the probability of one level without working out all of them."""

    @abstractmethod
    def probabilities(self, blocks: Ints, levels: Ints, without: Floats) -> Floats:
        """The arguments broadcast."""

    def summarise(self, part: Part, totals: Floats) -> None:
        """Add each level's probability to `totals`."""
        part.add_parameters(totals)


class Levels(Outcome):
    """Totals are proportional to the levels' probabilities.

    Where levels are many or are entities, one more column holds the probability that is spread
    over them in proportion to their shares.
    """

    def __init__(self, relation: Relation) -> None:
        super().__init__(relation)
        self.count = 2 if relation.kind.is_binary else relation.levels
        self.few = self.count <= FEW_LEVELS and not relation.kind.refers
        self.width = self.count + (not self.few)

    def possible(self, values: Floats) -> NDArray[np.bool_]:
        return (values >= 0) & (values < self.count)

    def log_likelihood(self, blocks: Blocks, at: Ints, values: Floats, without: Floats) -> Floats:
        assert isinstance(blocks, LevelBlocks)
        return np.log(blocks.probabilities(at, values.astype(np.int32), without))

    def summarise(self, part: Part, totals: Floats) -> None:
        assert isinstance(part.blocks, LevelBlocks)
        part.blocks.summarise(part, totals)

    def probabilities(self, totals: Floats) -> Floats:
        """(row, level)"""
        if not self.few:
            spread = totals[:, -1:] * self.relation.shares
            totals = np.maximum(np.add(spread, totals[:, :-1], out=spread), 0, out=spread)
        return np.asarray(totals / np.einsum("rl->r", totals)[:, None])

    def point(self, totals: Floats) -> tuple[Floats, Floats]:
        probabilities = self.probabilities(totals)
        best = probabilities.argmax(axis=1)
        return best.astype(np.float64), probabilities[np.arange(len(best)), best]

    def cdf(self, parts: Iterable[Part], values: Floats, strict: bool) -> Floats:
        below = (np.less if strict else np.less_equal)(np.arange(self.count), values[:, None])
        return np.asarray((self.probabilities(self.totals(parts, len(values))) * below).sum(axis=1))

    def quantile(self, parts: Iterable[Part], shares: Floats) -> Floats:
        cumulative = self.probabilities(self.totals(parts, len(shares))).cumsum(axis=1)
        return np.asarray((cumulative[:, :-1] < shares[:, None]).sum(axis=1), np.float64)

    def log_density(self, parts: Iterable[Part], values: Floats) -> Floats:
        return np.where(self.possible(values), super().log_density(parts, values), np.log(UNSEEN))
