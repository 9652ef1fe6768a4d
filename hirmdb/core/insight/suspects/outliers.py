"""Numbers that lie far beyond the rest of their column: wrong units, lost points, codes like -999.

Right values are taken to thin out as a power of their distance from the median, at a pace measured
on the column's own tail. Wrong ones hardly thin out at all.
"""

import numpy as np

from hirmdb.core.system import Floats

_FEWEST = 10  # distinct values, with fewer of which a column has no tail to speak of
_TAIL = 0.1  # the share of the distinct values, at each end, that the pace is measured on
_RATE = 0.001  # of such errors, at each end
_WRONG_PACE = 0.4
_FASTEST = 6.0
_LEAST_REACH = 1.5  # beyond the tail's start, in units of its distance from the median


def odds(known: Floats, values: Floats) -> Floats:
    """That each value is such an error, going by the column's `known` values alone."""
    found, distinct = np.zeros(len(values)), np.unique(known) / 2  # halves cannot overflow
    if len(distinct) < _FEWEST:
        return found
    for side in (1, -1):
        start, middle = np.quantile(side * distinct, [1 - _TAIL, 0.5])
        with np.errstate(over="ignore"):
            tail, reach = ((side * x - middle) / (start - middle) for x in (distinct, values / 2))
        if not (far := reach > _LEAST_REACH).any():
            continue
        # The median of the logs, since their mean would follow the errors.
        pace = min(np.log(2) / np.median(np.log(tail[tail > 1])), _FASTEST)
        logs = (pace - _WRONG_PACE) * np.log(np.minimum(reach[far], 1e30))
        found[far] = _RATE * _WRONG_PACE / (_TAIL * pace) * np.exp(logs)
    return found
