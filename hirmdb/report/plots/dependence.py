"""The probability that each pair of relations shares a subsystem."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hirmdb.core.insight.stored import spread
from hirmdb.report import strength, wording
from hirmdb.report.findings import Findings
from hirmdb.report.plots import matrix


def draw(figure: Figure, findings: Findings, relations: Sequence[int] | None = None) -> None:
    labels, certainty = findings.grouping
    wanted = np.arange(len(labels)) if relations is None else np.unique(relations)
    shown = wanted[np.argsort(labels[wanted], kind="stable")][
        spread(len(wanted), strength.MOST_RELATIONS)
    ]
    shown = shown.astype(np.int32)
    shares = findings.posterior.dependence(shown[:, None], shown)
    order = strength.into_blocks(shares, labels[shown])
    shown, sizes = shown[order], np.bincount(labels[wanted])
    names = wording.shorten_all([info.name for info in findings.catalog.relations], 26)

    def group_name(start: int, size: int) -> str:
        members = np.sort(shown[start : start + size])
        name = names[members[certainty[members].argmax()]]
        return wording.listing([name], sizes[labels[shown[start]]])

    ruler = matrix.Ruler("", labels[shown], lambda place: findings.name(shown[place]), group_name)
    note = "The probability that two relations share a subsystem"
    if len(shown) < len(wanted):
        note += f", for {len(shown):,} of {len(wanted):,}"
    title = f"Dependence in {findings.stored.name}"
    matrix.draw_affinities(figure, shares[np.ix_(order, order)], ruler, title, note)
