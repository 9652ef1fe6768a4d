import numpy as np
from numpy.typing import NDArray

from hirmdb.core.predictive.recording import Moments
from hirmdb.core.system import Floats, Ints

def find_cells(listed: Ints, starts: Ints, keys: Ints) -> Ints: ...
def gather(
    clusters: NDArray[np.uint16],
    entities: Ints,
    strides: Ints,
    starts: Ints,
    table: Floats,
    width: int,
    stored: Floats,
) -> Floats: ...
def gather_numbers(
    clusters: NDArray[np.uint16],
    entities: Ints,
    strides: Ints,
    starts: Ints,
    table: Floats,
    keys: Ints,
    first: NDArray[np.float32],
    second: NDArray[np.float32],
    moments: Moments,
) -> Floats: ...
