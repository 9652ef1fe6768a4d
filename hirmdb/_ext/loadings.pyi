from hirmdb._ext.relation import Relation
from hirmdb.core.system import Floats

class NumberColumn(Relation):
    loadings: list[float]
    def load_on(self, loadings: Floats, spread: float) -> None: ...
