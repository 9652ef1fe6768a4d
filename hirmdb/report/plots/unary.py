"""A unary relation by cluster, above the other relations that most shape those clusters."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from hirmdb.core.insight.stored import spread
from hirmdb.core.system import Floats, Ints
from hirmdb.report import blocks, wording
from hirmdb.report.findings import Findings
from hirmdb.report.plots import canvas, matrix
from hirmdb.report.plots.canvas import HEADING, PLAIN, Page

_MOST_ENTITIES = 500
_MOST_LANES, _OWN_LEVELS, _OTHER_LEVELS = 26, 12, 4
_LANE, _DOTS, _GAP, _LEAST_WIDTH = 0.19, 1.7, 0.14, 3.0
_TICKS = {0.0: "no, or lowest", 1.0: "yes, or highest"}


class _Lane(NamedTuple):
    relation: int
    name: str
    shades: Floats  # (entity), from 0 to 1, or NaN


def draw(figure: Figure, findings: Findings, relation: int) -> None:
    info, domain = (
        findings.catalog.relations[relation],
        findings.system.relations[relation].domains[0],
    )
    labels, _ = findings.clusters(domain, relation)
    values = blocks.by_entity(findings.system, relation)
    shown = np.lexsort((values, labels))[spread(len(labels), _MOST_ENTITIES)]
    names = findings.called(domain, shown)
    columns = matrix.cluster_ruler(findings.noun(domain), labels[shown], names.__getitem__, labels)
    own = [] if info.levels is None else _lanes(findings, relation, _OWN_LEVELS)
    others = _companions(findings, relation, labels, _MOST_LANES - len(own))

    marks = _marks(findings, relation, values) if info.levels is None else {}
    left = max(
        _ruler(own + others).margin + 0.05, canvas.width_of(marks.values(), canvas.SMALL) + 0.65
    )
    width, upper = max(columns.length, _LEAST_WIDTH), len(own) * _LANE or _DOTS
    lower = (_GAP + len(others) * _LANE) * bool(others)
    note = "Entities sorted by cluster" + ", above other relations of the subsystem" * bool(others)
    if len(shown) < len(labels):
        note += f"; {len(shown)} of {len(labels):,} are shown"
    size = left + width + canvas.key_width(list(_TICKS.values())), HEADING + upper + lower
    sheet = Page(figure, size[0], size[1] + max(columns.margin, 0.7), info.name, note)

    top = sheet.axes(left, HEADING, width, upper)
    panels = [(top, own)]
    if others:
        panels.append((sheet.axes(left, HEADING + upper + _GAP, width, lower - _GAP), others))
        top.set_xticks([])
    if not own:
        _dots(top, values[shown], marks, columns, info.name)
    images = [_paint(axes, lanes, shown, columns) for axes, lanes in panels if lanes]
    for axes, _ in panels:
        matrix.divide(axes, columns)
    for label in top.get_yticklabels() if own else ():
        label.set_fontweight("bold")
    columns.label(panels[-1][0].xaxis, rotation=90)
    tallest = max((axes for axes, lanes in panels if lanes), key=_height, default=top)
    end = sheet.scale(tallest, images[0], _TICKS) if images else None
    if any(np.isnan(each[shown]).any() for each in [values, *(lane.shades for lane in others)]):
        sheet.legend(tallest, canvas.missing_key(), end)


def _height(axes: Axes) -> float:
    return axes.get_position().height


def _lanes(findings: Findings, relation: int, most: int) -> list[_Lane]:
    """One for a number or a boolean, and one for each of a category's commonest levels."""
    info, values = findings.catalog.relations[relation], blocks.by_entity(findings.system, relation)
    if info.levels is None:
        return [_Lane(relation, info.name, blocks.ranks(values))]
    if info.kind.is_binary and info.sql_type != "VARCHAR":
        return [_Lane(relation, info.name, values)]
    missing, name = np.isnan(values), info.name
    counts = np.bincount(values[~missing].astype(np.intp))
    levels = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    common = np.sort(levels if len(levels) <= most else levels[: most - 1])
    masks = [(findings.value(relation, level), values == level) for level in common]
    if len(common) < len(levels):
        masks.append((f"{len(levels) - len(common):,} others", ~np.isin(values, common)))
    return [
        _Lane(relation, f"{name}: {level}", np.where(missing, np.nan, mask))
        for level, mask in masks
    ]


def _companions(findings: Findings, relation: int, clusters: Ints, room: int) -> list[_Lane]:
    """The lanes of the subsystem's relations that differ most between the clusters."""
    domains = findings.system.relations[relation].domains
    found = []
    for other in findings.subsystem_of(relation).relations:
        cells = findings.system.relations[other]
        if other != relation and blocks.is_unary(cells) and cells.domains[0] == domains[0]:
            lanes = _lanes(findings, other, _OTHER_LEVELS)
            found.append((max(_explained(lane.shades, clusters) for lane in lanes), other))
    chosen: list[_Lane] = []
    for _, other in sorted(found, key=lambda pair: -pair[0])[:room]:
        if len(chosen) + len(lanes := _lanes(findings, other, _OTHER_LEVELS)) <= room:
            chosen += lanes
    return chosen


def _explained(shades: Floats, clusters: Ints) -> float:
    """The share of the variance that lies between the clusters."""
    known = ~np.isnan(shades)
    centred, clusters = shades[known] - shades[known].mean(), clusters[known]
    between = np.bincount(clusters, centred) ** 2 / np.maximum(np.bincount(clusters), 1)
    return float(between.sum() / ((centred**2).sum() or 1))


def _ruler(lanes: list[_Lane]) -> matrix.Ruler:
    relations = np.array([lane.relation for lane in lanes] or [0], np.int32)
    names = [lane.name for lane in lanes] or [""]
    return matrix.Ruler("", relations, names.__getitem__, lambda *_: "")


def _paint(axes: Axes, lanes: list[_Lane], shown: matrix.Order, columns: matrix.Ruler) -> AxesImage:
    rows, shades = _ruler(lanes), np.array([lane.shades[shown] for lane in lanes])
    image = matrix.paint(axes, shades, rows, columns, vmin=0, vmax=1)
    rows.label(axes.yaxis)
    axes.tick_params("y", labelsize=canvas.SMALL)
    axes.hlines(rows.edges[1:-1], 0, len(columns), "white", lw=2.5)
    return image


def _marks(findings: Findings, relation: int, values: Floats) -> dict[float, str]:
    """Labels for the least and the greatest value, and the quartiles."""
    known = values[~np.isnan(values)]
    marks = np.unique(np.quantile(known, [0, 0.25, 0.5, 0.75, 1], method="nearest"))
    info = findings.catalog.relations[relation]
    return {float(mark): wording.value(info, mark) for mark in marks}


def _dots(
    axes: Axes, values: Floats, marks: dict[float, str], columns: matrix.Ruler, name: str
) -> None:
    """The axis is evenly spaced between the marks, so that a long tail squeezes nothing."""
    heights = np.linspace(0, 1, len(marks)) if len(marks) > 1 else np.array([0.5])
    places, missing = np.arange(len(values)) + 0.5, np.isnan(values)
    dots = np.interp(values[~missing] / 2, np.array(list(marks)) / 2, heights)
    axes.scatter(places[~missing], dots, 16 if columns.named else 5, color=canvas.BLUES(0.85), lw=0)
    axes.bar(places[missing], 1.16, 1, -0.08, **canvas.MISSING)
    axes.hlines(heights, 0, len(values), canvas.RULE, lw=0.4, zorder=0)
    axes.set(xlim=(0, len(values)), ylim=(-0.08, 1.08))
    axes.set_yticks(heights, list(marks.values()), **PLAIN)
    axes.set_ylabel(f"{wording.shorten(name, 18)}\nby quartile", size=canvas.SMALL, **PLAIN)
