from types import SimpleNamespace

from hirmdb.core.posterior.columns import RealColumns
from hirmdb.core.system import Floats, Ints, Sample

class RealTables:
    count: int
    def __init__(
        self,
        source: RealColumns,
        columns: Ints,
        sample: Sample,
        partition: SimpleNamespace,
        clusters: int,
    ) -> None: ...

def variances(kappa: Floats, shape: Floats, rate: Floats) -> Floats: ...
