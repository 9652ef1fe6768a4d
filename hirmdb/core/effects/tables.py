"""The stored form of a table of effects: its strength, and then its entries.

Of a table of levels by levels, only the entries that some cell falls in are stored. The others have
a mean that follows from the rest.
"""

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.effects.predictors import Predictor
from hirmdb.core.system import Array, Ints

Table = NDArray[np.float32]  # (code, level)


def occupancy(codes: Ints, count: int, levels: Array, width: int) -> NDArray[np.intp]:
    """(code, level): how many cells have both."""
    flat = codes * np.int64(width) + levels.astype(np.int64)
    return np.bincount(flat, minlength=count * width).reshape(count, width)


def is_sparse(predictor: Predictor, width: int) -> bool:
    """Steps are not, since rounding on another machine might move a cell into the next."""
    return width > 1 and (predictor.feature is None or predictor.feature.levels > 0)


def packed(strength: float, table: Table, counts: NDArray[np.intp] | None) -> Table:
    entries = table.ravel() if counts is None else table[counts > 0]
    return np.append(np.float32(strength), entries)


def unpacked(stored: Table, width: int, counts: NDArray[np.intp] | None) -> tuple[float, Table]:
    strength = float(stored[0])
    if counts is None:
        return strength, stored[1:].reshape(-1, width).copy()
    table = np.empty(counts.shape, np.float32)
    table[:] = strength / (strength + counts.sum(axis=1, keepdims=True))
    table[counts > 0] = stored[1:]
    return strength, table
