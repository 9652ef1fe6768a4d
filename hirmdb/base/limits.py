"""The sizes past which hirmdb refuses a job at once, rather than fail slowly."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hirmdb.base.errors import Error

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 64 * 2**30  # where the system does not say


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str
    advice: str


RELATIONS = Limit(20_000, "relations", "IGNORE some columns, or model a view with fewer.")
ARITY = Limit(8, "key columns", "Combine some of them into one column, in a view.")
LEVELS = Limit(1_000_000, "levels", "IGNORE the column, or merge its rare levels in a view.")
ROWS = Limit(2**31 - 1, "rows", "Model a view of a sample of them.")
CLOSED_CELLS = Limit(2**62, "cells", "Use fewer key columns, or ABSENT IS UNKNOWN.")
NESTING = Limit(32, "calls inside one another", "Compute the inner calls in a table first.")
SIMULATED_CELLS = Limit(500_000_000, "cells", "Ask for fewer rows or draws at a time.")
RESULT_ROWS = Limit(100_000_000, "rows", "Ask about fewer entities or relations at a time.")


def check(limit: Limit, amount: int, subject: str) -> None:
    """Refuse if `subject` has more than the limit allows."""
    if amount > limit.most:
        raise Error(
            f"{subject} has {amount:,} {limit.unit}, and the limit is {limit.most:,}. "
            f"{limit.advice}"
        )


def memory() -> int:
    """The bytes of memory in this machine, or in this container if that has less."""
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes, default=_ASSUMED_MEMORY)


def check_memory(needed: float, subject: str, advice: str) -> None:
    """Refuse if `subject` needs more bytes than there are."""
    if needed > (available := memory()):
        raise Error(
            f"{subject} needs about {needed / 2**30:,.1f} GB of memory or more, and this machine "
            f"has {available / 2**30:,.1f} GB. {advice}"
        )
