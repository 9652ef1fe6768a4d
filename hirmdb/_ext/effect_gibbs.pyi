from collections.abc import Sequence

from hirmdb._ext.context import Context
from hirmdb._ext.relation import Relation
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.system import Ints

class EffectMover:
    def __init__(
        self,
        context: Context,
        columns: Sequence[Relation],
        given: dict[int, Ints | None],
        relations: int,
    ) -> None: ...
    def move(self, subsystem: Subsystem) -> set[int]: ...
