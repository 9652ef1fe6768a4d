from hirmdb._ext.context import Context
from hirmdb._ext.relation import Relation
from hirmdb._ext.strand import Strand
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.effects.braids import Bytes
from hirmdb.core.effects.unfolding import Known
from hirmdb.core.system import Ints

class BraidMover:
    def __init__(
        self,
        context: Context,
        strands: list[Strand],
        parents: Ints,
        rivals: list[bool],
        gaps: tuple[Bytes, Ints, Known],
        mutual: Ints | None,
        lone: int,
    ) -> None: ...
    def move(self, subsystem: Subsystem, relations: list[Relation], rounds: int = 1) -> None: ...
