"""NumPy matrices, and the columns of Python objects that the other libraries have too."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hirmdb.frames.of_arrow import Fills

_ARROW_UNITS = ("s", "ms", "us", "ns")


def labels(matrix: NDArray[Any]) -> range:
    return range(matrix.shape[1])


def columns(matrix: NDArray[Any]) -> list[pa.Array]:
    if matrix.dtype.kind in "biufmM":
        return [pa.array(_in_arrow_unit(column)) for column in matrix.T]
    return [from_objects(column.tolist()) for column in matrix.T]


def filled(matrix: NDArray[Any], fills: dict[int, Fills]) -> NDArray[Any]:
    copy = np.array(matrix)
    for position, new in fills.items():
        plain = matrix.dtype.kind in "iufmM"
        copy[new.rows, position] = new.values if plain else to_objects(new, matrix[:, position])
    return copy


def extended(matrix: NDArray[Any], added: pa.Table) -> NDArray[Any]:
    return np.column_stack([matrix, *added.columns])


def _in_arrow_unit(column: NDArray[Any]) -> NDArray[Any]:
    """Arrow has no times in minutes, hours or weeks."""
    if column.dtype.kind in "mM" and np.datetime_data(column.dtype)[0] not in _ARROW_UNITS:
        return column.astype(f"{column.dtype.kind}8[s]")
    return column


def from_objects(objects: Sequence[Any]) -> pa.Array:
    """In their own type if they share one that Arrow has, and else as levels."""
    try:
        array = pa.array(objects, from_pandas=True)
        if "struct<>" not in str(array.type) and not isinstance(array.type, pa.BaseExtensionType):
            return array
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        if all(_is_gap(item) or (type(item) is int and abs(item) < 10**38) for item in objects):
            whole = [None if _is_gap(item) else Decimal(item) for item in objects]
            return pa.array(whole, pa.decimal128(38))
    return pa.array([None if _is_gap(item) else level(item) for item in objects], pa.large_string())


def to_objects(fills: Fills, known: Sequence[Any] | NDArray[Any]) -> NDArray[np.object_]:
    """Undo `from_objects`, which was given the `known` objects."""
    values = fills.values.to_pylist()
    if isinstance(values[0], str):
        objects = {level(item): item for item in known if not _is_gap(item)}
        values = [objects.get(value, value) for value in values]
    elif isinstance(values[0], Decimal) and not any(isinstance(item, Decimal) for item in known):
        values = list(map(int, values))
    return np.fromiter(values, object, len(values))


def level(item: object) -> str:
    """Text that tells an object from all others: 7 is not '7'."""
    text = item if isinstance(item, str) else f"{type(item).__name__}:{item}"
    return text.encode(errors="backslashreplace").decode()


def _is_gap(item: object) -> bool:
    if isinstance(item, float | complex | np.floating):
        return bool(item != item)
    return item is None or type(item).__name__ in ("NAType", "NaTType")
