"""What the other tables say of a row, as one more column that its cells may depend on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.scale import Scale

_FARTHEST_SCORE = 6.0


@dataclass(frozen=True, eq=False)
class Match:
    """How a row finds rows of another table by several of its REFERENCEs together."""

    relations: tuple[int, ...]
    sizes: tuple[int, ...]  # of their targets' domains
    known: NDArray[np.int64]  # (group): the combinations that the other table has, flat and sorted

    def groups(self, targets: Sequence[NDArray[Any]]) -> NDArray[np.int32]:
        """The group of each row, given its target in each relation; -1 for none or unknown."""
        flat = flatten(targets, self.sizes)
        places = np.minimum(np.searchsorted(self.known, flat), len(self.known) - 1)
        return np.where(self.known[places] == flat, places, -1).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Before(Match):
    """How a row finds the latest earlier rows of its parent, by a REFERENCE and a time."""

    times: NDArray[Any]  # distinct and sorted; a combination is a parent and a place among these

    def groups(self, targets: Sequence[NDArray[Any]]) -> NDArray[np.int32]:
        parents, times = targets
        flat = flatten([parents, np.searchsorted(self.times, times)], self.sizes)
        places = np.searchsorted(self.known, flat) - 1
        found = (places >= 0) & (self.known[places] // self.sizes[1] == parents) & is_known(times)
        return np.where(found, places, -1).astype(np.int32)


def is_known(values: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(values == values if values.dtype.kind == "f" else values >= 0)


def flatten(targets: Sequence[NDArray[Any]], sizes: Sequence[int]) -> NDArray[np.int64]:
    """One number for each combination of entities, and -1 where any is -1."""
    flat = np.ravel_multi_index(tuple(targets), tuple(sizes), mode="clip")
    return np.where(np.minimum.reduce(targets) < 0, -1, flat).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Feature:
    """A value for each entity of a domain, computed from observed cells and taken as given.

    It never holds a cell of the row that it serves, so it may help to predict any unary relation
    of that row but the REFERENCEs by which it is looked up.
    """

    domain: int  # whose entities `values` describes
    # (entity): float32 with NaN for unknown if `levels` is 0, else int32 codes with -1 for unknown
    values: NDArray[Any]
    levels: int  # 0 for a number
    # The REFERENCE by which a row of its owner's domain reaches the entity that is described, or
    # None if the feature serves the rows of `domain` themselves.
    through: int | None
    # The relations that it is computed from: the informative one, then the keys, furthest first.
    origins: tuple[int, ...]
    # What is made of the first origin, innermost first, such as ("sum", "mean"). None of them if
    # the feature is that relation's own value. After "product" the second origin is the factor.
    summaries: tuple[str, ...] = ()
    level: int = -1  # of the first origin, if the feature is about one level or partner
    key: str = ""  # differs within a system, and depends only on how the feature is computed
    scale: Scale | None = None  # of a number: from what was computed to `values`
    # Without `through`: how a row's REFERENCEs lead to its value, and (group) those values.
    match: Match | None = None
    matched: NDArray[Any] | None = None

    @property
    def lookups(self) -> tuple[int, ...]:
        """The served row's own keys, and perhaps its time, on which its value depends."""
        if self.through is not None:
            return (self.through,)
        return self.match.relations if self.match else ()

    def may_predict(self, relation: int) -> bool:
        return relation not in self.lookups


def coded(values: NDArray[Any], scale: Scale | None) -> NDArray[Any]:
    """Numbers as a feature's scores, or without a scale, levels as its codes."""
    if scale is None:
        return np.asarray(np.nan_to_num(values, nan=-1), np.int32)
    return np.asarray(np.clip(scale.forward(values), -_FARTHEST_SCORE, _FARTHEST_SCORE), np.float32)


def looked_up(values: NDArray[Any], places: NDArray[np.int32]) -> NDArray[Any]:
    """The values at these places, and unknown at -1."""
    unknown = np.array([np.nan if values.dtype.kind == "f" else -1], values.dtype)
    return np.asarray(np.concatenate([values, unknown])[places])
