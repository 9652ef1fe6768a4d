import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.sway import Sway
from hirmdb.core.system import Floats, Ints

USUAL_STRENGTH: float
STRENGTH_SPREAD: float

class Odds(Sway):
    counted: bool
    drawn_rates: NDArray[np.float32]
    settled_rates: NDArray[np.float32]
    def __init__(self, entities: Ints, values: Floats, shares: Floats | None) -> None: ...
    def settle(
        self, clusters: Ints, rates: NDArray[np.float32], strength: float, mean: float
    ) -> None: ...
