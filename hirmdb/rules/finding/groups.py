"""Finding one-hot groups: neighbouring columns of 0 and 1, of which one is 1 in each row.

Unlike a sum, a group shows even where hardly a row has all of its columns.
"""

from collections.abc import Iterator

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.finding.chance import needed
from hirmdb.rules.forms.equation import AtMostOne, Sum
from hirmdb.rules.sheet import Sheet


def find(sheet: Sheet) -> Iterator[Sum]:
    for places in _runs(sheet):
        if _overlap_by_chance(sheet.sample[places]) < needed(sheet):
            continue
        columns = tuple(sheet.columns[place] for place in places)
        most, least, whole, ones, cells = 0.0, 1.0, 0, 0.0, 0
        for block in sheet.blocks(columns):
            values = np.array([block[column] for column in columns])
            sums = values.sum(axis=0)
            most, least = (
                max(most, np.nansum(values, axis=0).max()),
                np.fmin.reduce([least, *sums[sums < 1][:1]]),
            )
            whole += int((sums == sums).sum())
            ones, cells = ones + np.nansum(values, axis=1), cells + (values == values).sum(axis=1)
        if most > 1:
            continue
        others = -np.ones(len(columns) - 1)
        if least == 1 and (whole >= needed(sheet) or np.sum(ones / cells) > 0.95):
            yield Sum(columns, others, 1.0)
        else:
            yield AtMostOne(columns, others, 0.5, absolute=0.5)


def _runs(sheet: Sheet) -> Iterator[list[int]]:
    """Of three columns or more, no two of which are 1 in the same row of the sample."""
    run: list[int] = []
    taken = np.zeros(sheet.sample.shape[1], np.bool_)
    for place, (column, values) in enumerate(zip(sheet.columns, sheet.sample, strict=True)):
        flag = column.is_binary and column.support.limits == (0, 1)
        if not flag or (taken & (values == 1)).any():
            yield from [run] * (len(run) > 2)
            run, taken = [], np.zeros_like(taken)
        if flag:
            run.append(place)
            taken |= values == 1
    yield from [run] * (len(run) > 2)


def _overlap_by_chance(values: Floats) -> float:
    """How many pairs of ones would share a row if the columns were unrelated."""
    seen = values == values
    shares = seen * ((values == 1).sum(axis=1) / np.maximum(seen.sum(axis=1), 1))[:, None]
    return float((shares.sum(axis=0) ** 2 - (shares**2).sum(axis=0)).sum() / 2)
