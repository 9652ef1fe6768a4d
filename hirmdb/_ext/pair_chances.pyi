from collections.abc import Sequence

from hirmdb.core.effects.braids import Bytes
from hirmdb.core.effects.unfolding import Known
from hirmdb.core.system import Array, Floats, Ints

class Pairs:
    def __init__(
        self, keys: Ints, turned: Bytes, places: Ints, idle: Array | None = None
    ) -> None: ...

class Chances:
    def __init__(
        self,
        members: Sequence[tuple[Floats, Bytes, Floats, list[Array], Floats]],
        parents: Ints,
        rivals: list[bool],
        clusters: list[Ints],
        columns: int,
        *,
        repeated: bool,
        symmetric: bool,
        echoes: bool,
    ) -> None: ...
    def either(
        self, pairs: Pairs, known: Known, member: int, rows: Ints, blocks: Ints
    ) -> Floats: ...
    def add_totals(self, pairs: Pairs, stored: Known, member: int, totals: Floats) -> None: ...

def count_says(
    keys: Ints, says: Bytes, first: Ints, second: Ints, rows: int, columns: int
) -> Floats: ...
