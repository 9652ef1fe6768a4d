"""How strongly each pair of relations goes together."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from hirmdb.report import strength, wording
from hirmdb.report.findings import Findings
from hirmdb.report.plots import matrix


def draw(figure: Figure, findings: Findings, relations: Sequence[int] | None = None) -> None:
    shown, table = strength.ordered(findings, relations)
    catalog = findings.catalog
    sources = np.array([catalog.relations[relation].source for relation in shown], np.int32)
    ruler = matrix.Ruler(
        "",
        sources,
        lambda place: findings.name(shown[place]),
        lambda start, size: f"{wording.shorten(catalog.sources[sources[start]].name, 24)} ({size})",
    )
    note = "0 is unrelated, and at 1 either column fixes the other"
    title = f"Strength of dependence in {findings.stored.name}"
    matrix.draw_affinities(figure, table, ruler, title, note)
