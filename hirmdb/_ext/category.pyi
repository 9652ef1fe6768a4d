from collections.abc import Sequence

from hirmdb._ext.likelihood import Likelihood
from hirmdb.core.system import Floats

class Category(Likelihood):
    def __init__(self, prior: Sequence[tuple[float, float]], shares: Floats) -> None: ...
