from hirmdb._ext.cells import Cells
from hirmdb._ext.context import Context
from hirmdb._ext.link_traits import LinkTraits
from hirmdb._ext.relation import Relation
from hirmdb.core.effects.braids import Bytes
from hirmdb.core.system import Floats

class Strand:
    def __init__(
        self,
        context: Context,
        cells: Cells,
        values: Bytes,
        cues: Bytes,
        says: Floats,
        gates: Floats,
        gate_prior: float,
        traits: LinkTraits | None,
        guided: bool,
    ) -> None: ...
    def attach(self, relation: Relation) -> None: ...
