"""Values such as -999 and 99, which look as if they stood for no answer."""

import re
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Floats

_CODE = re.compile(r"-[1-9]|-?(9+[5-9]|88+|77+|66+|9)(\.9+)?|-9+0+")


def find_codes(values: Floats, counts: NDArray[np.intp]) -> Floats:
    """Nines and the like at either end, set apart from the other sorted, distinct values."""

    def run(ends: Floats) -> int:
        spelt = [bool(_CODE.fullmatch(f"{value:.10g}")) for value in ends[:4]]
        return [*spelt, False].index(False)

    found = np.zeros(len(values), np.bool_)
    most_below, most_above = run(values[values < 0]), run(values[::-1])
    for below, above in product(range(most_below + 1), range(most_above + 1)):
        if len(rest := values[below : len(values) - above]) < 2:
            continue
        reach, step = rest[-1] / 2 - rest[0] / 2, np.median(np.diff(rest[:500])) / 2
        for taken, gap in (
            (slice(below), below and rest[0] / 2 - values[below - 1] / 2),
            (slice(len(values) - above, None), above and values[-above] / 2 - rest[-1] / 2),
        ):
            repeated = counts[taken].sum() >= 3 and counts[taken].sum() < counts.sum() * 0.8
            lone_sign = taken.start is None and rest[0] >= 0 and gap >= 2 * step
            lone_sign &= rest[-1] > -2 * values[0]  # a scale from -2 to 2 may lack its 0
            far = gap >= 3 * step and gap > reach / 4
            found[taken] |= bool((repeated and (far or lone_sign)) or (far and gap > 3 * reach))
    return values[found]
