from hirmdb._ext.relation import Relation
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.effects import Traits

class TraitRelation(Relation):
    traits: Traits | None
    def take(self, traits: Traits, prior: tuple[float, float]) -> None: ...
    def start(self, subsystem: Subsystem, width: int, prior: tuple[float, float]) -> None: ...
