"""Finding rules that a few rows break, which then probably have a wrong cell.

Some small set of rows is likely to be free of those, so exact rules are looked for in several.
"""

from collections.abc import Sequence

import numpy as np

from hirmdb.rules.cells import Cells
from hirmdb.rules.columns import Column
from hirmdb.rules.finding import equations, groups, orders
from hirmdb.rules.forms.rule import Rule
from hirmdb.rules.sheet import Sheet

_SIZES = (40, 40, 40, 40, 40, 40, 80, 80, 80, 200)  # of the sets
_COLUMNS = 2_000  # searched, over all the sets
_NEARLY = 0.93  # the share of rows that obey


@np.errstate(all="ignore")
def find(sheet: Sheet, exact: Sequence[Rule]) -> list[Rule]:
    """Equations, and orders of times. Other numbers cross now and then with nothing wrong."""
    cells = Cells.of(dict(zip(sheet.columns, sheet.sample, strict=True)))
    best: dict[frozenset[Column], tuple[float, Rule]] = {}
    starts = np.linspace(0, 1, len(_SIZES))
    for size, start in list(zip(_SIZES, starts, strict=True))[: _COLUMNS // len(sheet.columns)]:
        first = int(start * max(len(cells) - size, 0))
        part = sheet.part(slice(first, first + size))
        suggested: list[Rule] = [*groups.find(part), *equations.find(part, set())]
        suggested += [order for order in orders.find(part, set()) if order.lower.is_time]
        for rule in suggested:
            whole = ~np.isnan([cells[column] for column in rule.columns]).any(axis=0)
            share, own = 1 - rule.broken(cells).sum() / whole.sum(), frozenset(rule.columns)
            if share > best.get(own, (_NEARLY, rule))[0]:
                best[own] = share, rule
    said = {frozenset(rule.columns) for rule in exact if rule.origin == "found"}
    return [rule for own, (_, rule) in best.items() if own not in said]
