from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.effects.predictors import Predictor
from hirmdb.core.system import Floats, Ints

class Sway:
    predictors: list[Predictor]
    tables: list[NDArray[np.float32]]
    strengths: list[float]
    width: int
    def __init__(self, entities: Ints, values: Floats | None, width: int) -> None: ...
    def add(
        self,
        predictor: Predictor,
        table: NDArray[np.float32],
        strength: float,
        hint: float = 1,
        log_odds: float = 0,
    ) -> None: ...
    def connect(self, units: dict[int, Ints | None]) -> None: ...
    def start(self, on: Iterable[int]) -> None: ...

def sums_by(codes: Ints, count: int, rows: Floats) -> Floats: ...
