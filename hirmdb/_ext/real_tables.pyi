from hirmdb._ext.sway import Sway
from hirmdb.core.posterior.columns import RealColumns
from hirmdb.core.system import Array, Floats, Ints, Sample

class RealTables:
    count: int
    def __init__(
        self,
        source: RealColumns,
        columns: Ints,
        sample: Sample,
        placed: Ints,
        factors: Array | None,
        clusters: int,
        sways: list[Sway | None],
    ) -> None: ...

def variances(kappa: Floats, shape: Floats, rate: Floats) -> Floats: ...
