import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.odds import Odds
from hirmdb._ext.relation import Relation
from hirmdb.core.system import Ints

class OddsColumn(Relation):
    levels: Ints | None
    def take(
        self,
        odds: Odds | None,
        swayed_term: type,
        levels: Ints | None,
        missing: NDArray[np.bool_] | None,
    ) -> None: ...
    def restart(self) -> None: ...
