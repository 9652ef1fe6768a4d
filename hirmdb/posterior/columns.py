"""A domain's unary relations side by side, and a batch's evidence in the same layout."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb.posterior.ensemble import Ensemble
from hirmdb.posterior.mixture import Singles
from hirmdb.posterior.outcomes import Constant, Levels, Numbers
from hirmdb.system import Floats, Ints, Kind

_MOST_TABULATED = 1024  # levels of a column that gets a full table of levels by clusters
_REACH = 6.0  # how far beyond the observed scores a number counts as evidence


class Columns:
    """First come the columns of levels, then the REAL ones, then the others.

    A column of levels has a slot for "missing" and then one per level. Only the entities that are
    not in its commonest slot are listed, which makes sparse data cheap to count and to score.
    """

    def __init__(self, ensemble: Ensemble, domain: int) -> None:
        self.ensemble = ensemble
        self.domain = domain
        unary = [r for r, cells in enumerate(ensemble.cells) if cells.domains == (domain,)]
        self.constants = [r for r in unary if isinstance(ensemble.outcomes[r], Constant)]
        sorts = {r: self._sort(r) for r in unary if r not in self.constants}
        self.relations = np.array(sorted(sorts, key=sorts.__getitem__), np.intp)
        self.position = {int(relation): at for at, relation in enumerate(self.relations)}
        self.levels, self.reals = (list(sorts.values()).count(sort) for sort in (0, 1))
        self._list_exceptions()

    @property
    def nbytes(self) -> int:
        return self.entities.nbytes + self.slots.nbytes

    @classmethod
    def of(cls, ensemble: Ensemble, domain: int) -> "Columns":
        return ensemble.cache.get(("columns", domain), lambda: cls(ensemble, domain))

    def _sort(self, relation: int) -> int:
        kind, outcome = (
            self.ensemble.system.relations[relation].kind,
            self.ensemble.outcomes[relation],
        )
        if isinstance(outcome, Levels) and kind is not Kind.REFERENCE:
            return 0 if outcome.count <= _MOST_TABULATED else 2
        return 1 if kind is Kind.REAL else 2

    def _list_exceptions(self) -> None:
        everyone = np.arange(self.ensemble.system.sizes[self.domain], dtype=np.int32)
        usual, entities, slots, shares = [], [], [], []
        for index in self.relations[: self.levels]:
            cells = self.ensemble.cells[index]
            column = _slots(cells.observed(everyone[None])[0])
            usual.append(np.bincount(column, minlength=1).argmax())
            entities.append(everyone[column != usual[-1]])
            slots.append(column[column != usual[-1]])
            boolean = cells.relation.kind is Kind.BOOLEAN
            shares.append(np.append(0, [1, 1] if boolean else cells.relation.shares))
        self.usual = np.array(usual, np.int16)  # (column): the commonest slot
        self.starts = np.cumsum([0, *map(len, entities)], dtype=np.int64)  # (column + 1)
        self.entities = np.concatenate([np.empty(0, np.int32), *entities])
        self.slots = np.concatenate([np.empty(0, np.int16), *slots])
        self.widths = np.array([len(each) for each in shares], np.int32)  # (column): its slots
        self.first_slots = (self.widths.cumsum() - self.widths).astype(np.int32)
        # (slot): its prior count is this share of this hyperparameter of this relation.
        self.shares = np.concatenate([np.empty(0), *shares])
        self.slot_relations = np.repeat(self.relations[: self.levels], self.widths)
        self.slot_hyperparameters = np.zeros(len(self.shares), np.intp)
        for index, first in zip(self.relations, self.first_slots, strict=False):
            boolean = self.ensemble.system.relations[index].kind is Kind.BOOLEAN
            self.slot_hyperparameters[first + 1] = boolean


class Evidence:
    """What is known of a batch of entities, and what the samples hold about them."""

    def __init__(self, columns: Columns, known: Floats, stored: Floats, positions: Ints) -> None:
        """Each array is (column, row). `positions` are among the relations' listed cells."""
        self.columns = columns
        self.known = known
        self.stored = stored
        self.positions = positions

    @cached_property
    def slots(self) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        """Of the known and of the stored levels."""
        levels = self.columns.levels
        return _staggered(_slots(self.known[:levels])), _staggered(_slots(self.stored[:levels]))

    @cached_property
    def reals(self) -> tuple[Singles, Singles, Floats]:
        """The REAL columns' scores and their variances, and per row what they leave out.

        That is the log of the Jacobian, less a normal penalty for scores beyond the reach.
        """
        columns, rows = self.columns, self.known.shape[1]
        scores = np.full((columns.reals, rows), np.nan, np.float32)
        noises, rest = np.zeros_like(scores), np.zeros(rows)
        for real in range(columns.reals):
            outcome = columns.ensemble.outcomes[columns.relations[columns.levels + real]]
            assert isinstance(outcome, Numbers)
            recording, heights = outcome.recording, outcome.scale.heights
            at = np.flatnonzero(~np.isnan(self.known[columns.levels + real]))
            values = self.known[columns.levels + real, at]
            exact = recording.score(values)
            near = np.clip(exact, heights[0] - _REACH, heights[-1] + _REACH)
            widths = recording.score(values, 0.5) - recording.score(values, -0.5)
            scores[real, at], noises[real, at] = near, np.minimum(widths, _REACH) ** 2 / 12
            rest[at] += recording.log_jacobian(values) - (exact**2 - near**2) / 2
        return scores, noises, rest


def _slots(levels: Floats) -> NDArray[np.int16]:
    return (np.fmax(levels, -1) + 1).astype(np.int16)


def _staggered(slots: NDArray[np.int16]) -> NDArray[np.int16]:
    """Pad the columns, which with a power of two of rows would all compete for one cache set."""
    padded = np.zeros((len(slots), slots.shape[1] + 32), np.int16)
    padded[:, : slots.shape[1]] = slots
    return padded
