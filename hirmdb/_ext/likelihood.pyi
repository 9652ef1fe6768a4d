from collections.abc import Sequence

class Likelihood:
    hyperparameters: list[float]
    def __init__(self, prior: Sequence[tuple[float, float]]) -> None: ...
