"""Tables that are built on demand and kept within a budget of memory."""

import random
import threading
from collections.abc import Callable, Hashable
from typing import Protocol, TypeVar, cast

_BUDGET = 1 << 30  # bytes


class Weighed(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Weighed)


class Cache:
    """Evicts at random.

    Every batch visits the samples in the same order, so evicting the least recently used would
    drop each table just before it is needed again.
    """

    def __init__(self, budget: int = _BUDGET) -> None:
        self._room = budget
        self._kept: dict[Hashable, Weighed] = {}
        self._sizes: list[tuple[Hashable, int]] = []
        self._chance = random.Random(0)
        self._lock = threading.RLock()  # building one table may ask for another

    def get(self, key: Hashable, build: Callable[[], T]) -> T:
        found = self._kept.get(key)
        if found is None:
            with self._lock:
                found = self._kept.get(key)
                if found is None:
                    found = build()
                    self._keep(key, found)
        return cast(T, found)

    def _keep(self, key: Hashable, table: Weighed) -> None:
        size = table.nbytes
        self._room -= size
        while self._room < 0 and self._sizes:
            victim, freed = self._sizes.pop(self._chance.randrange(len(self._sizes)))
            del self._kept[victim]
            self._room += freed
        self._kept[key] = table
        if size:
            self._sizes.append((key, size))
