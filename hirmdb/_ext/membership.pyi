import numpy as np
from numpy.typing import NDArray

from hirmdb.system import Floats, Ints

class Rows:
    def __init__(
        self,
        rows: Ints,
        homes: Ints,
        known: NDArray[np.int16],
        stored: NDArray[np.int16],
        scores: NDArray[np.float32],
        noises: NDArray[np.float32],
        normals: NDArray[np.float32] | None,
        others: tuple[NDArray[np.float32], Ints, Floats] | None = None,
    ) -> None: ...

class Tables:
    def __init__(self, sizes: Floats) -> None: ...
    @property
    def nbytes(self) -> int: ...
    def set_levels(
        self,
        columns: Ints,
        widths: Ints,
        first_slots: Ints,
        usual: NDArray[np.int16],
        prior: Floats,
        starts: NDArray[np.int64],
        entities: Ints,
        slots: NDArray[np.int16],
        clusters: Ints,
    ) -> None: ...
    def set_reals(
        self, reals: Ints, locations: Floats, variances: Floats, loadings: NDArray[np.float32]
    ) -> None: ...
    def log_evidence(self, rows: Rows) -> Floats: ...
    def locate(
        self, rows: Rows, cutoff: float, with_factors: bool
    ) -> tuple[Ints, Ints, Floats, NDArray[np.float32]]: ...
