from hirmdb._ext.context import Context
from hirmdb._ext.effect_gibbs import EffectMover
from hirmdb._ext.partition import Partition
from hirmdb._ext.relation import Relation

class Subsystem:
    relations: list[Relation]
    partitions: dict[int, Partition]
    movers: list[EffectMover] | None
    def __init__(
        self, context: Context, relations: list[Relation], partitions: list[Partition]
    ) -> None: ...
    def set_relations(self, relations: list[Relation]) -> None: ...
    def weigh(self, relations: list[Relation], *, current: bool) -> float: ...

def update(subsystems: list[Subsystem]) -> float: ...
