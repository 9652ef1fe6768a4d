"""What the other tables say of a row, as one more column that its cells may depend on."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Feature:
    """A value for each entity of a domain, computed from observed cells and taken as given.

    It may help to predict any unary relation of the rows that it serves, except `through` itself:
    it never holds a cell of the row that it serves.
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
    # the feature is that relation's own value.
    summaries: tuple[str, ...] = ()
    level: int = -1  # of the first origin, if the feature is about one level or partner
