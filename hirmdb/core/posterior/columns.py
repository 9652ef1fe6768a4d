"""A domain's unary relations side by side, as the compiled tables read them."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.predictive import Constant, Levels, Numbers
from hirmdb.core.system import Floats

_MOST_TABULATED = 1024  # levels of a column that gets a full table of levels by clusters


class Columns:
    """First come the columns of levels, then the REAL ones, then the others.

    Constants are left out, since they are no evidence of anything.
    """

    def __init__(self, ensemble: Ensemble, domain: int) -> None:
        self.ensemble = ensemble
        self.domain = domain
        levels: list[int] = []
        reals: list[int] = []
        others: list[int] = []
        for index, (cells, outcome) in enumerate(
            zip(ensemble.cells, ensemble.outcomes, strict=True)
        ):
            if cells.domains != (domain,) or isinstance(outcome, Constant):
                continue
            if cells.relation.kind.is_normal:
                reals.append(index)
            elif isinstance(outcome, Levels) and cells.relation.arity == 1:
                (levels if outcome.count <= _MOST_TABULATED else others).append(index)
            else:
                others.append(index)
        self.levels = LevelColumns(ensemble, domain, levels)
        self.reals = RealColumns(ensemble, reals)
        self.first_real, self.first_other = len(levels), len(levels) + len(reals)
        self.relations = np.array(levels + reals + others, np.intp)
        self.position = {relation: at for at, relation in enumerate(levels + reals + others)}

    @classmethod
    def of(cls, ensemble: Ensemble, domain: int) -> "Columns":
        return ensemble.cache.get(("columns", domain), lambda: cls(ensemble, domain))

    @property
    def nbytes(self) -> int:
        """Nothing, because the views keep these arrays alive, and so they are never evicted."""
        return 0


class LevelColumns:
    """A column has a slot for "missing" and then one per level.

    Only the entities outside its commonest slot are listed, so sparse data is cheap to count.
    """

    def __init__(self, ensemble: Ensemble, domain: int, relations: list[int]) -> None:
        usual, entities, slots, shares, booleans = [], [], [], [], []
        for index in relations:
            relation = ensemble.system.relations[index]
            column = np.zeros(ensemble.system.sizes[domain], np.int16)
            column[:] = relation.closed and relation.listed is None
            column[relation.keys[0]] = relation.values + 1
            usual.append(np.bincount(column, minlength=1).argmax())
            entities.append(np.flatnonzero(column != usual[-1]).astype(np.int32))
            slots.append(column[entities[-1]])
            booleans.append(relation.kind.is_binary)
            shares.append(np.ones(3) if booleans[-1] else np.append(0, relation.shares))
        self.usual = np.array(usual, np.int32)  # (column)
        self.starts = _starts(entities, np.int64)
        self.entities, self.slots = _joined(entities, np.int32), _joined(slots, np.int16)
        self.firsts = _starts(shares, np.int32)  # (column + 1): its first slot
        # (slot): its prior count is this share of this item of the hyperparameters.
        self._shares = _joined(shares, np.float64)
        self._items = np.repeat(4 * np.array(relations, np.intp), np.diff(self.firsts))
        self._items[self.firsts[:-1][np.array(booleans, np.bool_)] + 1] += 1

    def prior(self, hyperparameters: Floats) -> Floats:
        """Each slot's prior count."""
        return np.asarray(self._shares * hyperparameters.take(self._items))


class RealColumns:
    def __init__(self, ensemble: Ensemble, relations: list[int]) -> None:
        self.relations = np.array(relations, np.int32)
        entities = [ensemble.cells[relation].keys[0] for relation in relations]
        self.starts, self.entities = _starts(entities, np.int64), _joined(entities, np.int32)
        self.outcomes = [o for r in relations if isinstance(o := ensemble.outcomes[r], Numbers)]
        # (cell, 2): the lowest score that it can have, and the width of its interval.
        self.intervals = np.empty((len(self.entities), 2))
        for outcome, start, end in zip(self.outcomes, self.starts, self.starts[1:], strict=False):
            low, high = (outcome.scale.forward(outcome.relation.values, s) for s in (-0.5, 0.5))
            self.intervals[start:end, 0] = low - outcome.scale.blur / 2
            self.intervals[start:end, 1] = high - low + outcome.scale.blur


def _starts(pieces: list[NDArray[Any]], dtype: DTypeLike) -> NDArray[Any]:
    return np.cumsum([0, *map(len, pieces)], dtype=dtype)


def _joined(pieces: list[NDArray[Any]], dtype: DTypeLike) -> NDArray[Any]:
    return np.concatenate([np.empty(0, dtype), *pieces])
