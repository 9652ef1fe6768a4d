from collections.abc import Sequence

class Halted(Exception): ...

class Context:
    halted: bool
    factors: int
    def __init__(
        self,
        seed: Sequence[int],
        entities: Sequence[int],
        limits: Sequence[int],
        concentrations: Sequence[float],
        factors: int,
    ) -> None: ...
    def concentration(self, current: float, tables: int, customers: int, mean: float) -> float: ...
