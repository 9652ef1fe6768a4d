"""A relation's cells, with the entities sorted by cluster."""

import math
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from hirmdb.core.insight.stored import spread
from hirmdb.core.system import Floats, Ints, Relation
from hirmdb.report import blocks, wording
from hirmdb.report.findings import Findings
from hirmdb.report.plots import canvas, matrix, unary

_FEWEST_BINS, _MOST_BINS = 80, 300  # along a side that has more entities than that
_CELLS_PER_BIN = 4


class _Colouring(NamedTuple):
    values: Floats
    colours: dict[str, Any]
    ticks: dict[float, str]  # of the scale, if there is one
    swatches: dict[str, Artist]


def draw(figure: Figure, findings: Findings, number: int) -> None:
    """Entities share a bin where there are many. Arguments after the second are averaged."""
    findings = _by_keys(findings, number)
    relation, info = findings.system.relations[number], findings.catalog.relations[number]
    if relation.arity == 1:
        return unary.draw(figure, findings, number)
    sizes = [findings.system.sizes[domain] for domain in relation.domains[:2]]
    bins = _bins(relation, sizes)
    (rows, down), (columns, across) = (_side(findings, number, a, bins[a]) for a in (0, 1))
    counts = blocks.observed(findings.system, relation, down, across)
    pooled = bins != sizes or relation.arity > 2
    colour, shown = _numbers, "mean rank"
    if relation.kind.is_binary or relation.kind.refers:
        colour, shown = _truths, f"share that is {'linked' if relation.kind.refers else 'true'}"
    elif relation.kind.has_levels:
        colour, shown = _levels, "commonest level"
    values, colours, ticks, swatches = colour(findings, number, (down, across), counts, pooled)

    note = "Entities sorted by cluster"
    if pooled:
        others = [findings.catalog.domains[domain].name for domain in relation.domains[2:]]
        over = ["neighbouring cells"] * (bins != sizes) + [f"every {name}" for name in others]
        note += f"; colour is the {shown} over {wording.listing(over)}"
    if pooled and not relation.closed:
        possible = math.prod(findings.system.sizes[domain] for domain in relation.domains)
        note += f". Known cells: {wording.percent(counts.sum() / possible)}"
    sheet, axes = matrix.lay_out(
        figure, rows, columns, info.name, note, [*ticks.values(), *swatches]
    )
    stretched = values[np.ix_(_stretch(down), _stretch(across))]
    image = matrix.paint(axes, stretched, rows, columns, **colours)
    matrix.divide(axes, columns, rows)
    end = sheet.scale(axes, image, ticks) if ticks else None
    if swatches := swatches | (canvas.missing_key() if np.isnan(values).any() else {}):
        sheet.legend(axes, swatches, end)


def _by_keys(findings: Findings, number: int) -> Findings:
    """In which a column of a table with several keys has those for arguments, and not its rows."""
    relations, info = list(findings.system.relations), findings.catalog.relations[number]
    if not info.arguments or info.kind.refers:
        return findings
    rows, stored = relations[number].keys, findings.posterior.stored
    keys = np.array(
        [stored(r, rows) for r in findings.catalog.key_relations(info.source)], np.int32
    )
    relations[number] = replace(relations[number], domains=info.arguments, keys=keys)
    findings = copy(findings)
    findings.system = replace(findings.system, relations=tuple(relations))
    return findings


def _bins(relation: Relation, sizes: list[int]) -> list[int]:
    """Along each side, so many that a bin of a sparse relation still holds a few cells."""
    if max(sizes) <= _MOST_BINS:
        return sizes
    pixels = relation.cells * (1 if relation.closed else 1 / _CELLS_PER_BIN)
    side = max(np.sqrt(pixels), pixels / min(sizes))
    return [min(size, int(np.clip(side, _FEWEST_BINS, _MOST_BINS))) for size in sizes]


def _side(
    findings: Findings, number: int, argument: int, bins: int
) -> tuple[matrix.Ruler, blocks.Side]:
    relation = findings.system.relations[number]
    domain = relation.domains[argument]
    labels, certainty = findings.clusters(domain, number)
    unseen = np.ones(len(labels), np.bool_)
    if relation.listed is not None or not relation.closed:
        unseen[relation.keys[np.array(relation.domains) == domain]] = False
    order = np.lexsort((-certainty.round(1), unseen, labels))

    def name(place: int) -> str:
        return findings.called(domain, [order[place]])[0]

    ruler = matrix.cluster_ruler(findings.noun(domain), labels[order], name, labels)
    edges = np.r_[0, ruler.boundaries, len(order)]  # no bin lies across a boundary
    starts = [
        start + np.arange(parts) * size // parts
        for start, size in zip(edges, np.diff(edges), strict=False)
        for parts in [max(round(size * bins / len(order)), 1)]
    ]
    groups = np.searchsorted(np.concatenate(starts), np.argsort(order), "right") - 1
    return ruler, blocks.Side(argument, groups.astype(np.int32))


def _stretch(side: blocks.Side) -> Ints:
    """The bin of each row of the image, so that bins are as wide as their entities are many."""
    return np.sort(side.groups)[spread(len(side.groups), matrix.FINEST)]


_Sides = tuple[blocks.Side, blocks.Side]


def _truths(
    findings: Findings, number: int, sides: _Sides, counts: Floats, pooled: bool
) -> _Colouring:
    relation = findings.system.relations[number]
    shares = blocks.means(blocks.sums(relation, *sides, relation.values.astype(np.float64)), counts)
    if not pooled:
        swatches: dict[str, Artist] = {
            name: Patch(facecolor=canvas.BLUES(shade), edgecolor=canvas.RULE, lw=0.6)
            for name, shade in (("true", 1.0), ("false", 0.0))
        }
        return _Colouring(shares, {"vmin": 0, "vmax": 1}, {}, swatches)
    top = float(np.quantile(shares[shares > 0], 0.98)) if (shares > 0).any() else 1.0
    ticks = {share: wording.percent(share) for share in (0, top / 4, top)}
    ticks[top] += " or more" * bool(np.nanmax(shares, initial=0) > top)
    return _Colouring(shares, {"norm": PowerNorm(0.7, 0, top)}, ticks, {})


def _levels(
    findings: Findings, number: int, sides: _Sides, counts: Floats, pooled: bool
) -> _Colouring:
    relation, info = findings.system.relations[number], findings.catalog.relations[number]
    common = np.argsort(-relation.shares, kind="stable")
    if len(common) > len(canvas.LEVELS):
        common = common[: len(canvas.LEVELS) - 1]
    masks = [relation.values == level for level in common]
    names = [wording.shorten(wording.value(info, level), 28) for level in common]
    if len(common) < relation.levels:
        masks.append(~np.isin(relation.values, common))
        names.append(f"{relation.levels - len(common):,} others")
    votes = np.array([blocks.sums(relation, *sides, mask.astype(np.float64)) for mask in masks])
    colours = ListedColormap(canvas.LEVELS).with_extremes(bad=(0, 0, 0, 0))
    return _Colouring(
        np.where(counts > 0, votes.argmax(axis=0), np.nan),
        {"cmap": colours, "vmin": -0.5, "vmax": len(canvas.LEVELS) - 0.5},
        {},
        {name: Patch(facecolor=colour) for name, colour in zip(names, canvas.LEVELS, strict=False)},
    )


def _numbers(
    findings: Findings, number: int, sides: _Sides, counts: Floats, pooled: bool
) -> _Colouring:
    """By rank, so that one extreme value does not wash out the rest."""
    relation, info = findings.system.relations[number], findings.catalog.relations[number]
    ranks = blocks.ranks(relation.values)
    order = np.argsort(ranks)
    marks = order[np.linspace(0, len(order) - 1, 5).astype(np.intp)]
    ticks = {float(ranks[cell]): wording.value(info, relation.values[cell]) for cell in marks}
    low, high = (min(ticks), max(ticks)) if len(ticks) > 1 else (0, 1)
    shades = blocks.means(blocks.sums(relation, *sides, ranks), counts)
    return _Colouring(shades, {"vmin": low - 0.1, "vmax": high}, ticks, {})
