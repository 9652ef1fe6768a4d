"""What is known of a batch of entities, and what the samples hold about them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hirmdb._ext import membership
from hirmdb.core.effects.predictors import Predictor
from hirmdb.core.posterior.columns import Columns
from hirmdb.core.system import Array, Floats, Ints

_REACH = 6.0  # how far beyond the observed scores a number counts as evidence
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
        # Per row, the log of the Jacobian, less a normal penalty for scores beyond the reach.
        self.log_jacobian = np.zeros(len(keys))
        for real, outcome in enumerate(columns.reals.outcomes):
            at = np.flatnonzero(~np.isnan(known[reals][real]))
            if len(at):
                recording, heights = outcome.recording, outcome.scale.heights
                values = known[reals][real, at]
                exact = recording.score(values)
                near = np.clip(exact, heights[0] - _REACH, heights[-1] + _REACH)
                widths = recording.score(values, 0.5) - recording.score(values, -0.5)
                scores[real, at], noises[real, at] = near, np.minimum(widths, _REACH) ** 2 / 12
                self.log_jacobian[at] += recording.log_jacobian(values) - (exact**2 - near**2) / 2
        self.compiled = membership.Evidence(
            np.ascontiguousarray(keys, np.int32),
            _slots(known[levels]),
            _slots(stored[levels]),
            _staggered(scores, np.float32),
            _staggered(noises, np.float32),
            _staggered(positions[reals], np.int32),
        )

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
