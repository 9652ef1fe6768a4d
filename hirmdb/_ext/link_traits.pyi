from collections.abc import Sequence

from hirmdb._ext.cells import Cells
from hirmdb._ext.context import Context
from hirmdb.core.system import Array, Floats

class LinkTraits:
    def __init__(
        self,
        context: Context,
        cells: Cells,
        own: tuple[Array, Array],
        weights: Floats,
        shapes: Sequence[float],
        weight_prior: tuple[float, float],
    ) -> None: ...
