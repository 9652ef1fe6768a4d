import numpy as np
from numpy.typing import NDArray

from hirmdb.core.predictive.recording import Moments
from hirmdb.core.system import Floats, Ints

class Evidence:
    def __init__(
        self,
        keys: Ints,
        known: NDArray[np.int16],
        stored: NDArray[np.int16],
        scores: NDArray[np.float32],
        noises: NDArray[np.float32],
        positions: Ints,
    ) -> None: ...

class Targets:
    def __init__(
        self,
        levels: int,
        wanted: NDArray[np.bool_],
        totals: dict[int, Floats],
        moments: dict[int, Moments],
    ) -> None: ...
