"""What is known of a batch of entities, and what the samples hold about them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hirmdb._ext import evidence
from hirmdb.core.effects.predictors import Predictor
from hirmdb.core.posterior.columns import Columns
from hirmdb.core.predictive.recording import Recording
from hirmdb.core.system import Array, Floats, Ints

_REACH = 6.0  # how far beyond the observed scores a number counts as evidence
_STEPS = np.array([[0], [0.5], [-0.5]])  # a value, and the ends of its interval
_STAGGER = 32  # with a power of two of rows, all columns would compete for one cache set


class Evidence:
    def __init__(
        self,
        columns: Columns,
        keys: Ints,
        known: Floats,
        stored: Floats,
        positions: Ints,
        features: Mapping[int, Array],
    ) -> None:
        """Each array but the keys is (column, row). `positions` are among the listed cells."""
        self.keys, self.known, self.stored, self.positions = keys, known, stored, positions
        self.features = features  # as `Batch` has them
        system = columns.ensemble.system
        self.described = {system.features[index].through for index in features}  # REFERENCEs
        self._coded: dict[int, tuple[Ints, NDArray[np.float32] | None]] = {}
        levels, reals = slice(columns.first_real), slice(columns.first_real, columns.first_other)
        scores, noises = np.full((2, *known[reals].shape), np.nan)
        self._numbers: list[tuple[Recording, NDArray[np.intp], Floats, Floats, Floats]] = []
        present = ~np.isnan(known[reals])
        for real in np.flatnonzero(present.any(axis=1)).tolist():
            outcome, at = columns.reals.outcomes[real], present[real].nonzero()[0]
            values, heights = known[reals][real, at], outcome.scale.heights
            exact, above, below = outcome.recording.score(values, _STEPS)
            near = np.minimum(np.maximum(exact, heights[0] - _REACH), heights[-1] + _REACH)
            scores[real, at], noises[real, at] = near, np.minimum(above - below, _REACH) ** 2 / 12
            self._numbers.append((outcome.recording, at, values, exact, near))
        self.compiled = evidence.Evidence(
            np.ascontiguousarray(keys, np.int32),
            _slots(known[levels]),
            _slots(stored[levels]),
            _staggered(scores, np.float32),
            _staggered(noises, np.float32),
            _staggered(positions[reals], np.int32),
        )

    @cached_property
    def log_jacobian(self) -> Floats:
        """Per row, less a normal penalty for scores beyond the reach."""
        logs = np.zeros(len(self.keys))
        for recording, at, values, exact, near in self._numbers:
            logs[at] += recording.log_jacobian(values) - (exact**2 - near**2) / 2
        return logs

    def coded(self, predictor: Predictor) -> tuple[Ints, NDArray[np.float32] | None]:
        """Each row's code and size, for a predictor whose feature is given."""
        if predictor.number not in self._coded:
            self._coded[predictor.number] = predictor.coded(self.features[predictor.index])
        return self._coded[predictor.number]


def _slots(levels: Floats) -> NDArray[np.int16]:
    slots = _staggered(np.where(levels == levels, levels, -1), np.int16)
    slots += 1
    return slots


def _staggered(table: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    padded = np.zeros((len(table), table.shape[1] + _STAGGER), dtype)
    padded[:, : table.shape[1]] = table
    return padded
