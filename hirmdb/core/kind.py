"""The type of a relation: the name of its likelihood, and what other code may ask of that."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.scale import Floats, Scale

KINDS: dict[str, "Kind"] = {}


class _Registered(type):
    def __getattr__(cls, name: str) -> "Kind":
        if name not in KINDS:
            raise AttributeError(name)
        return KINDS[name]

    def __iter__(cls) -> Iterator["Kind"]:
        return iter(KINDS.values())


class Kind(str, metaclass=_Registered):
    """There is one of each name, as of an enum: `Kind.REAL` is `Kind("REAL")`."""

    dtype: type[np.generic] = np.float64  # of `Relation.values`
    positive: tuple[int, ...] = (0, 1)  # which of its hyperparameters, of at most four
    has_levels = False  # its values are labels, numbered from 0
    is_binary = False  # its levels are false and true
    refers = False  # its levels are the entities of its last domain; see `Relation.exposure`
    is_ordered = True
    is_ranked = False  # it has only its observed values, which may be the places of labels
    has_scale = False  # the kernels see its values' scores
    is_normal = False  # its scores are normal in a block, and so can take factors and traits
    is_poisson = False  # its values are Poisson counts, and so can take gamma effects

    def __new__(cls, name: str) -> "Kind":
        if name not in KINDS:
            raise ValueError(f"There is no likelihood named {name!r}.")
        return KINDS[name]

    def __reduce__(self) -> tuple[type["Kind"], tuple[str]]:
        return Kind, (str(self),)

    @property
    def is_number(self) -> bool:
        return not self.has_levels

    def rejects(self, values: Floats) -> NDArray[np.bool_]:
        """Which of these finite numbers it cannot take."""
        return np.zeros(len(values), np.bool_)

    def scale(self, values: Floats) -> Scale | None:
        """The scale for a relation with these values."""
        return None
