from hirmdb.core.posterior.columns import LevelColumns
from hirmdb.core.system import Floats, Ints

class LevelTables:
    count: int
    slots: int
    def __init__(
        self, source: LevelColumns, columns: Ints, prior: Floats, clusters: Ints, sizes: Floats
    ) -> None: ...
