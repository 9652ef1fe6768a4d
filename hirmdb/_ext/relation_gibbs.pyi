from hirmdb._ext.context import Context
from hirmdb._ext.subsystem import Subsystem

def move_relations(
    context: Context,
    subsystems: list[Subsystem],
    bundles: list[list[int]],
    rivals: list[list[int]],
    concentration: float,
    most: int,
) -> list[Subsystem]: ...
