from hirmdb._ext.cells import Cells
from hirmdb._ext.context import Context
from hirmdb._ext.likelihood import Likelihood
from hirmdb._ext.sway import Sway
from hirmdb.core.system import Floats

class Relation:
    number: int
    likelihood: Likelihood
    domains: tuple[int, ...]
    loaded: bool
    collapsible: bool
    pinned: bool
    sway: Sway | None
    observed: Floats
    def __init__(
        self,
        context: Context,
        number: int,
        cells: Cells,
        likelihood: Likelihood,
        values: Floats | None,
        terms: tuple[type, type],
    ) -> None: ...
