from hirmdb._ext.normal import Normal
from hirmdb._ext.relation import Relation
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.system import Floats

class StudentPrior(Normal): ...

class RobustRelation(Relation):
    def parameters(self, subsystem: Subsystem) -> Floats: ...

class RobustTerm: ...
