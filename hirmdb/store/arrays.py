"""Named arrays in the table `_arrays`.

An array is flattened and cut into parts. A part holds the first byte of each number, then the
second byte of each, and so on, compressed with Zstandard. Sorted keys shrink to almost nothing.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.core.system import Array
from hirmdb.store.records import Rows, batches, expect

_PART_BYTES = 1 << 18
_DTYPES = {name: np.dtype(name).newbyteorder("<") for name in ("u1", "i4", "i8", "f2", "f4", "f8")}


def write(rows: Rows, arrays: Iterable[tuple[str, Array]]) -> None:
    parts = (part for name, array in arrays for part in _parts(name, array))
    for name, dtype, shape, part, packed in batches(parts):
        shapes = pa.array(shape, pa.list_(pa.int64()))
        rows.insert(
            "_arrays",
            {"name": name, "dtype": dtype, "shape": shapes, "part": part, "bytes": packed},
        )


class Arrays:
    """The stored arrays of one folder, such as 'fit'. Each is unpacked when it is taken."""

    def __init__(self, rows: Rows, folder: str) -> None:
        self._folder = folder
        self._parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        columns, mine = "name, dtype, shape, part, bytes", f"starts_with(name, '{folder}/')"
        for batch in rows.stream("_arrays", columns, mine):
            for row in batch.to_pylist():
                self._parts[row["name"]].append(row)

    def names(self) -> list[str]:
        """Of those that are not yet taken."""
        return [name.removeprefix(f"{self._folder}/") for name in self._parts]

    def take(self, name: str) -> Array:
        array = self.take_if_there(name)
        expect(array is not None, f"the array {self._folder}/{name} is gone")
        return np.asarray(array)

    def take_if_there(self, name: str) -> Array | None:
        parts = sorted(self._parts.pop(f"{self._folder}/{name}", []), key=lambda row: row["part"])
        if not parts:
            return None
        dtype, shape = _DTYPES[parts[0]["dtype"]], parts[0]["shape"]
        starts = _starts(math.prod(shape), dtype)
        expect(len(parts) == len(starts), f"the array {self._folder}/{name} has the wrong length")
        array = np.empty(math.prod(shape), dtype)
        for start, part in zip(starts, parts, strict=True):
            place = _bytes(array[start : start + starts.step])
            planes = np.frombuffer(pa.decompress(part["bytes"], place.size, "zstd"), np.uint8)
            for byte, plane in enumerate(planes.reshape(dtype.itemsize, -1)):
                place[:, byte] = plane
        return array.astype(dtype.newbyteorder("="), copy=False).reshape(shape)


def _parts(name: str, array: Array) -> Iterator[tuple[str, str, tuple[int, ...], int, bytes]]:
    dtype = f"{array.dtype.kind}{array.itemsize}"
    flat = np.ascontiguousarray(array, _DTYPES[dtype]).ravel()
    starts = _starts(flat.size, flat.dtype)
    for part, start in enumerate(starts):
        planes = _bytes(flat[start : start + starts.step]).T.tobytes()
        yield name, dtype, array.shape, part, pa.compress(planes, "zstd", asbytes=True)


def _starts(size: int, dtype: np.dtype[Any]) -> range:
    """Where each part begins. An empty array has one part."""
    return range(0, max(size, 1), _PART_BYTES // dtype.itemsize)


def _bytes(flat: Array) -> NDArray[np.uint8]:
    return flat.view(np.uint8).reshape(-1, flat.itemsize)
