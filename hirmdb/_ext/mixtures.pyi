import numpy as np
from numpy.typing import NDArray

from hirmdb.core.predictive.recording import Moments
from hirmdb.core.system import Floats, Ints

class Mixture:
    def __init__(
        self,
        starts: Ints,
        blocks: Ints,
        shares: Floats,
        factors: NDArray[np.float32],
        picks: Ints,
        rows: Ints,
        weights: Floats,
        homes: Ints | None,
        table: Floats,
        at_home: Floats,
    ) -> None: ...
    def add_parameters(self, totals: Floats) -> None: ...
    def spell_out(self, loadings: Floats) -> tuple[Ints, Floats, Floats]: ...

def add_moments(
    rows: Ints,
    weights: Floats,
    parameters: Floats,
    moments: Moments,
    totals: Floats,
) -> None: ...
def add_normals(
    rows: Ints, weights: Floats, parameters: Floats, points: Floats, totals: Floats
) -> None: ...
def add_rows(
    table: Floats, entries: Ints, rows: Ints, homes: Ints, at_home: Floats, totals: Floats
) -> None: ...
def pick(starts: Ints, shares: Floats, chances: Floats) -> Ints: ...
