"""What the rest of the posterior asks of a kind of value."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.predictive.blocks import Blocks
from hirmdb.core.predictive.mixture import Components, Part
from hirmdb.core.system import Floats, Ints, Relation

UNSEEN = 1e-6  # the probability of a level that was never seen, outside the sum over the others
_SLIGHT = 1e-6  # the weight of a component that cannot move a quantile


class Outcome(ABC):
    """Parts cover every row once the samples are summed. Other arrays are (row) and hold no NaN.

    `totals` are (row, width): sums over the parts that are enough to make a prediction.
    """

    width = 2  # a number's mean and mean square

    def __init__(self, relation: Relation) -> None:
        self.relation = relation
        # For one that adjusts itself to them: the parts of a cell of which nothing is known.
        self.marginal: Callable[[], Iterable[Part]] = tuple

    @abstractmethod
    def possible(self, values: Floats) -> NDArray[np.bool_]:
        """Which values can serve as evidence. NaN cannot."""

    @abstractmethod
    def log_likelihood(self, blocks: Blocks, at: Ints, values: Floats, without: Floats) -> Floats:
        """Of possible values in the blocks `at`. The arrays broadcast."""

    @abstractmethod
    def summarise(self, part: Part, totals: Floats) -> None:
        """Add one part to the totals."""

    @abstractmethod
    def point(self, totals: Floats) -> tuple[Floats, Floats]:
        """The likeliest level and its probability, or the mean and a multiple of the variance."""

    @abstractmethod
    def cdf(self, parts: Iterable[Part], values: Floats, strict: bool) -> Floats: ...

    @abstractmethod
    def quantile(self, parts: Iterable[Part], shares: Floats) -> Floats: ...

    def log_stored(self, blocks: Blocks, at: Ints, held: Floats, without: Floats) -> Floats:
        """As `log_likelihood`, for stored cells in the form in which the sampler saw them."""
        return self.log_likelihood(blocks, at, held, without)

    def log_added(
        self, blocks: Blocks, at: Ints, values: Floats, without: Floats, keys: Ints
    ) -> Floats:
        """As `log_likelihood`, for (row, candidate) blocks of the cells with these keys."""
        return self.log_likelihood(blocks, at, values, without)

    def log_density(self, parts: Iterable[Part], values: Floats) -> Floats:
        possible = self.possible(values)
        values = np.where(possible, values, 0)
        total = np.full(len(values), -np.inf)
        for part in parts:
            found, blocks, without = part.placements()
            logs = self.log_likelihood(part.blocks, blocks, values[found.rows], without)
            total = np.logaddexp(total, log_total(found, logs, len(values)))
        return np.where(possible, total, -np.inf)

    def probability(self, parts: Iterable[Part], values: Floats) -> Floats:
        return np.exp(self.log_density(parts, values))

    def by_label(self, parts: Iterable[Part], rows: int) -> Floats:
        """(row, level): the probabilities, where numbers are the places of ordered labels."""
        held, places = list(parts), np.arange(-1.0, self.relation.levels)
        return np.diff([self.cdf(held, np.full(rows, at), False) for at in places], axis=0).T

    def totals(self, parts: Iterable[Part], rows: int) -> Floats:
        totals = np.zeros((rows, self.width))
        for part in parts:
            self.summarise(part, totals)
        return totals


def log_total(components: Components, logs: Floats, rows: int) -> Floats:
    """The log of each row's weighted sum of exp(logs)."""
    peaks = np.full(rows, -np.finfo(np.float64).max)
    np.maximum.at(peaks, components.rows, logs)
    with np.errstate(divide="ignore"):
        return peaks + np.log(components.total(np.exp(logs - peaks[components.rows]), rows))


def pooled(parts: Iterable[Part], rows: int) -> Components:
    """All samples' components that matter, as one mixture per row."""
    each = [found.where(found.weights > _SLIGHT) for found in map(Part.components, parts)]
    found = Components(*map(np.concatenate, zip(*each, strict=True)))
    sums = np.bincount(found.rows, found.weights, rows)
    return found._replace(weights=found.weights / sums[found.rows])
