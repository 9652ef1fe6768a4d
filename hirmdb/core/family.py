"""Families of arrays in a sample. To declare one is enough to have it stored, checked, renumbered
and sent between machines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from hirmdb.core.system import Array, Key, Sample, System


class Axis(Enum):
    """What a number in a key, or an axis of an array, stands for."""

    SUBSYSTEM = auto()  # in a key, followed by DOMAIN
    DOMAIN = auto()
    RELATION = auto()
    ARGUMENT = auto()  # in a key, after RELATION
    NUMBER = auto()  # in a key: any number from 0, whose meaning the declaring code knows
    ENTITY = auto()  # of the key's domain, or at the key's argument
    BLOCK = auto()  # an axis for each argument of the key's relation, along its clusters


@dataclass(frozen=True)
class ArrayFamily:
    """An array per key. A key of one number is that number, and any other is a tuple.

    An axis may also be a length, or the name of one. A named length is the same throughout a
    model, or throughout a relation if the key has one.

    Without `axes` the family is packed: its arrays are flat, of any length, and stored end to end.
    """

    name: str
    key: tuple[Axis, ...]
    dtype: type[np.generic]
    axes: tuple[Axis | int | str, ...] | None = None
    halved: bool = False  # stored as 16-bit floats
    uniform: bool = False  # every sample has the same keys
    complete: Callable[[System, Sample], bool] | None = None  # whether it has the keys it must

    def __post_init__(self) -> None:
        if FAMILIES.setdefault(self.name, self) is not self:
            raise ValueError(f"There is already a family of arrays named {self.name!r}.")

    @property
    def carried(self) -> bool:
        """Whether a chain that starts from the sample gets it, after a pilot or new data."""
        return self.axes is not None and Axis.BLOCK not in self.axes

    def of(self, sample: Sample) -> dict[Key, Array]:
        return sample.arrays.get(self.name, {})

    def named(self, key: Key) -> dict[Axis, int]:
        return dict(zip(self.key, key if len(self.key) != 1 else (key,), strict=True))

    def keyed(self, numbers: list[int]) -> Key:
        return numbers[0] if len(self.key) == 1 else tuple(numbers)

    def stored(self, array: Array) -> Array:
        return np.clip(array, -60_000, 60_000).astype(np.float16) if self.halved else array

    def packed(self, sample: Sample) -> tuple[Array, Array]:
        """A row of (key, length) for each array, in order, and the arrays end to end."""
        arrays = self.of(sample)
        keys = sorted(arrays)
        index = np.column_stack([keys, [len(arrays[key]) for key in keys]]).astype(np.int64)
        return index, np.concatenate([arrays[key] for key in keys])

    def unpacked(self, index: Array, values: Array) -> dict[Key, Array]:
        rows = zip(index.tolist(), index[:, -1].cumsum().tolist(), strict=True)
        return {self.keyed(row[:-1]): values[end - row[-1] : end] for row, end in rows}


FAMILIES: dict[str, ArrayFamily] = {}


def domain_at(at: dict[Axis, int], arguments: Sequence[tuple[int, ...]]) -> int:
    """Whose entities the array with this key is about, given each relation's domains."""
    if Axis.DOMAIN in at:
        return at[Axis.DOMAIN]
    return arguments[at[Axis.RELATION]][at.get(Axis.ARGUMENT, 0)]


def families(sample: Sample) -> list[ArrayFamily]:
    """Those of which the sample has any array, in order of name."""
    return [FAMILIES[name] for name in sorted(sample.arrays) if sample.arrays[name]]
