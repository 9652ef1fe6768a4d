"""The strengths of pairs of relations, in an order that shows their blocks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.insight.stored import spread
from hirmdb.core.insight.strength import strengths
from hirmdb.core.system import Floats, Ints
from hirmdb.report.findings import Findings

MOST_RELATIONS = 1500  # in one picture

_MOST_OPTIMISED = 200


def ordered(findings: Findings, relations: Sequence[int] | None) -> tuple[list[int], Floats]:
    """The relations, table by table, and their strengths."""
    infos = findings.catalog.relations
    wanted = np.arange(len(infos)) if relations is None else np.unique(relations)
    shown = wanted[spread(len(wanted), MOST_RELATIONS)]
    table = strengths(findings.posterior, shown.tolist())
    order = into_blocks(np.nan_to_num(table), np.array([infos[r].source for r in shown], np.int32))
    return shown[order].tolist(), table[np.ix_(order, order)]


def into_blocks(shares: Floats, groups: Ints) -> NDArray[np.intp]:
    """An order that keeps each group together, and puts like items and like groups side by side."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    if len(groups) < 3:
        return np.argsort(groups, kind="stable")
    distances = squareform(1 - shares, checks=False)
    tree = hierarchy.linkage(distances, "average", optimal_ordering=len(groups) <= _MOST_OPTIMISED)
    places = np.argsort(hierarchy.leaves_list(tree))
    if places[groups == groups.min()].mean() > places.mean():  # begin near the largest group
        places = len(places) - 1 - places
    middles = np.bincount(groups, places) / np.maximum(np.bincount(groups), 1)
    return np.lexsort((places, groups, middles[groups]))
