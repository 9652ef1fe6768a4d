from hirmdb.core.system import Floats, Ints

class Cells:
    def __init__(
        self,
        domains: tuple[int, ...],
        keys: Ints,
        incidence: dict[int, tuple[Ints | None, Ints | None]],
        *,
        symmetric: bool = False,
        exposures: list[Floats] | None = None,
        diagonal: bool = True,
    ) -> None: ...
