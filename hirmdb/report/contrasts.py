"""What sets each cluster apart from the rest of its domain."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from hirmdb.core.system import Floats, Ints
from hirmdb.report import blocks, wording
from hirmdb.report.findings import Findings, Subsystem

MOST_CLUSTERS = 12  # the largest ones are described

_LEAST_STRENGTH = 0.04
_DOUBT = 3  # cells; a contrast seen in few more than these is discounted
_EXAMPLES = 3


class Trait(NamedTuple):
    """Reads as '<relation> <claim> (<evidence>)'."""

    cluster: int
    relation: int
    strength: float  # about how many nats one member's cells say of its cluster
    claim: str
    evidence: str


def traits(findings: Findings, subsystem: Subsystem, domain: int) -> list[Trait]:
    """At most one per cluster and relation, the strongest first."""
    clusters = findings.clusters(domain, subsystem.contexts[domain]).labels
    best: dict[tuple[int, int], Trait] = {}
    found = (
        trait
        for relation in subsystem.relations
        for argument, its in enumerate(findings.system.relations[relation].domains)
        if its == domain
        for trait in _of_argument(findings, subsystem, relation, blocks.Side(argument, clusters))
    )
    for trait in sorted(found, key=lambda trait: -trait.strength):
        if trait.strength >= _LEAST_STRENGTH:
            best.setdefault((trait.cluster, trait.relation), trait)
    return list(best.values())


def members(findings: Findings, domain: int, context: int, cluster: int, most: int) -> str:
    """The cluster's most certain members by name, and how many more it has."""
    labels, certainty = findings.clusters(domain, context)
    inside = np.flatnonzero(labels == cluster)
    surest = inside[np.argsort(-certainty[inside].round(2), kind="stable")[:most]]
    names = wording.entities(findings.catalog.domains[domain], surest)
    return wording.listing([wording.shorten(name, 40) for name in names], len(inside))


def _of_argument(
    findings: Findings, subsystem: Subsystem, number: int, side: blocks.Side
) -> Iterator[Trait]:
    relation = findings.system.relations[number]
    if blocks.is_unary(relation) and side.argument == 0:
        values, clusters = blocks.by_entity(findings.system, number), side.groups
    elif relation.kind.is_binary or relation.kind.refers:
        return _of_links(findings, subsystem, number, side)
    else:
        values, clusters = relation.values, side.groups[relation.keys[side.argument]]
    known = ~np.isnan(values)
    describe = _of_levels if relation.levels else _of_numbers
    return describe(findings, number, values[known], clusters[known])


def _of_levels(findings: Findings, number: int, values: Floats, clusters: Ints) -> Iterator[Trait]:
    levels = values.astype(np.intp)
    overall = np.bincount(levels) / len(levels)
    for cluster, inside in _parts(clusters):
        shares = np.bincount(levels[inside], minlength=len(overall)) / len(inside)
        level = int(rel_entr(shares, overall).argmax())
        share, name = shares[level], wording.value(findings.catalog.relations[number], level)
        yield Trait(
            cluster,
            number,
            float(_divergence(share, overall[level])) * _trust(share * len(inside)),
            f"is {'' if share >= 0.9 else 'mostly ' if share > 0.5 else 'more often '}"
            + wording.shorten(name, 60),
            _against(share, overall[level]),
        )


def _of_numbers(findings: Findings, number: int, values: Floats, clusters: Ints) -> Iterator[Trait]:
    info, ranks = findings.catalog.relations[number], blocks.ranks(values)
    overall = wording.value(info, np.quantile(values, 0.5, method="lower"))
    for cluster, inside in _parts(clusters):
        shift = (ranks[inside].mean() - 0.5) / (ranks.std() or 1)
        narrowing = -np.log(max(ranks[inside].std() / (ranks.std() or 1), 0.3))
        low, high = (
            wording.value(info, np.quantile(values[inside], share, method="nearest"))
            for share in (0.25, 0.75)
        )
        typical = low if low == high else f"{low} to {high}"
        middling = abs(shift) < 0.4
        strength = narrowing / 4 * (ranks.std() > 0) if middling else shift**2 / 2
        yield Trait(
            cluster,
            number,
            float(strength) * _trust(len(inside)),
            "is middling" if middling else "is high" if shift > 0 else "is low",
            f"typically {typical}; overall median {overall}",
        )


def _of_links(
    findings: Findings, subsystem: Subsystem, number: int, side: blocks.Side
) -> Iterator[Trait]:
    """By the cluster at the other end with which each has unusually many links, or few."""
    relation = findings.system.relations[number]
    argument = 0 if side.argument else 1
    domain = relation.domains[argument]
    context = subsystem.contexts[domain]
    other = blocks.Side(argument, findings.clusters(domain, context).labels)
    true = blocks.sums(relation, side, other, relation.values.astype(np.float64))
    counts = blocks.observed(findings.system, relation, side, other)
    rates = np.nan_to_num(blocks.means(true, counts))
    overall = np.nan_to_num(blocks.means(true.sum(axis=0), counts.sum(axis=0)))
    nats = _divergence(rates, overall) * counts * np.where(rates > overall, 1, 0.5)
    sizes = np.bincount(side.groups)
    directed = relation.domains[side.argument] == domain and not relation.symmetric
    word = "with" if not directed else "from" if side.argument else "towards"
    for cluster in range(min(side.size, MOST_CLUSTERS)):
        end = int(nats[cluster].argmax())
        rate, size = rates[cluster, end], sizes[cluster]
        if relation.domains[side.argument] == domain and end == cluster:
            whom = "within the cluster"
        else:
            whom = f"{word} {members(findings, domain, context, end, _EXAMPLES)}"
        yield Trait(
            cluster,
            number,
            float(nats[cluster, end] / size) * _trust(size),
            f"is {'more' if rate > overall[end] else 'less'} common {whom}",
            _against(rate, overall[end]),
        )


def _parts(clusters: Ints) -> Iterator[tuple[int, Ints]]:
    """The largest clusters, each with the positions of its cells."""
    for cluster in range(MOST_CLUSTERS):
        if len(inside := np.flatnonzero(clusters == cluster)):
            yield cluster, inside.astype(np.int32)


def _divergence(share: Floats, overall: Floats) -> Floats:
    return np.asarray(rel_entr(share, overall) + rel_entr(1 - share, 1 - overall))


def _trust(cells: float) -> float:
    return float(cells / (cells + _DOUBT))


def _against(share: float, overall: float) -> str:
    return f"{wording.percent(share)}, against {wording.percent(overall)} overall"
