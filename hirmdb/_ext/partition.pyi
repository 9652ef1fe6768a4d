import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.context import Context

class Partition:
    concentration: float
    count: int
    clusters: NDArray[np.int32]
    factors: NDArray[np.float32] | None
    def __init__(
        self,
        context: Context,
        domain: int,
        clusters: NDArray[np.integer] | None = None,
        concentration: float | None = None,
        factors: NDArray[np.float32] | None = None,
    ) -> None: ...
    def hold(self, most: int) -> None: ...
