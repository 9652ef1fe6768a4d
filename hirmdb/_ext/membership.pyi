import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.beam import Beam
from hirmdb._ext.evidence import Evidence, Targets
from hirmdb._ext.level_tables import LevelTables
from hirmdb._ext.real_tables import RealTables
from hirmdb.core.system import Floats, Ints

class Scorer:
    def __init__(
        self,
        levels: LevelTables | None,
        reals: RealTables | None,
        beam: Beam | None,
        sizes: Floats,
        homes: Ints,
        evidence: Evidence,
        rows: Ints,
        others: tuple[NDArray[np.float32], Ints, Floats] | None,
    ) -> None: ...
    def log_evidence(self) -> Floats: ...
    def locate(
        self, cutoff: float, with_factors: bool
    ) -> tuple[Ints, Ints, Floats, NDArray[np.float32]]: ...
    def spell(
        self,
        columns: list[int],
        wanted: NDArray[np.bool_],
        cutoff: float,
        seeds: NDArray[np.uint64] | None,
    ) -> tuple[tuple[Ints, Ints, Floats], list[Floats | tuple[Ints, Floats, Floats]]]: ...
    def predict(self, targets: Targets, weights: Floats, least: float) -> None: ...

class Panel:
    def __init__(self, scorers: list[Scorer]) -> None: ...
    def log_evidence(self, evidence: object, rows: Ints) -> Floats: ...
    def predict(
        self, evidence: object, rows: Ints, targets: Targets, weights: Floats, least: float
    ) -> None: ...
