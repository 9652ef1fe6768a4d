"""Finding the rules that hold in every observed row, and in more rows than chance explains.

A sample of the rows suggests rules cheaply, and those that it cannot refute are tested on all.
"""

from itertools import permutations

import numpy as np

from hirmdb.rules.finding import bands, equations, groups, lookups, orders, pairs
from hirmdb.rules.finding.pairs import Tally
from hirmdb.rules.forms.habits import Void
from hirmdb.rules.forms.rule import Rule, columns_of
from hirmdb.rules.sheet import Sheet


def find(sheet: Sheet, tally: Tally) -> list[Rule]:
    """Where two forms say the same of a pair of columns, the one that is found first is kept."""
    numbers = (column for column in sheet.columns if column.levels is None)
    voids: list[Rule] = [Void(column) for column in numbers if not column.support.depths[1].all()]
    if len(sheet.columns) < 2:
        return voids
    with np.errstate(all="ignore"):
        found: list[Rule] = [*groups.find(sheet)]
        grouped, parts = set(columns_of(found)), lookups.of_dates(sheet)
        dated = {(part.by, part.fixed) for part in parts}
        for equation in equations.find(sheet, grouped):
            if dated.isdisjoint(permutations(equation.columns, 2)):
                found.append(equation)
        found += parts
        joined = {pair for rule in found for pair in permutations(rule.columns, 2)}
        alone = {
            pair
            for rule in found
            for pair in permutations(rule.columns, 2)
            if len(rule.columns) == 2 or not rule.exact
        }
        found += orders.find(sheet, alone)
        cut = bands.find(sheet, alone)
        fixed = [*cut, *lookups.find(sheet, alone | {(band.by, band.fixed) for band in cut})]
        joined |= {pair for rule in fixed for pair in permutations(rule.columns, 2)}
        return [*found, *fixed, *pairs.find(sheet, tally, joined), *voids]
