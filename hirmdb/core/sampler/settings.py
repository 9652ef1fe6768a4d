"""What a user may ask of a fit."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Settings:
    """None leaves a number to be chosen from the size of the data."""

    chains: int | None = None
    sweeps: int | None = None
    samples: int | None = None
    seconds: float | None = None
    seed: int = 0
    structure: Literal["hirm", "irm"] = "hirm"
    # 'plain' is the paper's model, in which a cluster's numbers are independent.
    numbers: Literal["correlated", "plain"] = "correlated"
    # Where the search for the partition of relations begins.
    start: Literal["data", "together", "apart"] = "data"
    dependent: tuple[tuple[int, ...], ...] = ()
    independent: tuple[tuple[int, ...], ...] = ()
    rows: int | None = None  # of each table; more are sampled before they are read
    threads: int = 1
    scheduler: str | None = None
