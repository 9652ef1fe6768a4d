import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Floats, Ints

def add_counts(
    rows: Ints,
    blocks: Ints,
    weights: Floats,
    starts: NDArray[np.int64],
    levels: Ints,
    counts: NDArray[np.float32],
    totals: Floats,
) -> None: ...
