import numpy as np
from numpy.typing import NDArray

def log_factor(
    sums: NDArray[np.float64], intercepts: bool, squares: float, count: int
) -> tuple[float, float]: ...
