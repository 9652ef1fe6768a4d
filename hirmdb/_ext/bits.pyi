from hirmdb._ext.relation import Relation
from hirmdb.core.system import Ints

class BitColumn(Relation):
    def depart(self, rare_value: int, rare: Ints, missing: Ints) -> None: ...

class BitTable: ...
