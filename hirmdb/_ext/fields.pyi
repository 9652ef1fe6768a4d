import numpy as np
from numpy.typing import NDArray

def split(
    data: bytes, separator: int
) -> tuple[
    NDArray[np.uint8],  # contents: the fields, unquoted and trimmed, one after another
    NDArray[np.int64],  # offsets (field + 1): where each begins in the contents
    NDArray[np.int64],  # ends (field): where its separator or line end is in the data
    NDArray[np.int64],  # rows (row + 1): each row's first field
    NDArray[np.int64],  # positions (row): where each row begins in the data
    int,  # unclosed: where a quote opens that never closes, or -1
]: ...
