"""What sets each cluster apart from the rest of its domain."""

from collections.abc import Iterator

import numpy as np
from scipy.special import rel_entr

from hirmdb.core.insight.stored import spread
from hirmdb.core.system import Floats, Ints
from hirmdb.report import blocks, wording
from hirmdb.report.findings import Contrast, Findings, Subsystem

Mask = np.typing.NDArray[np.bool_]

FEWEST_MEMBERS = 3  # of a cluster that is described
MOST_CLUSTERS = 12  # the largest ones are described

_LEAST_STRENGTH = 0.04
_DOUBT = 3  # cells; a contrast seen in few more than these is discounted
_EXAMPLES = 3
_MOST_RELATIONS = 60  # of a subsystem, the most certain first


def of_clusters(findings: Findings, subsystem: Subsystem, domain: int) -> list[Contrast]:
    """At most one per cluster and relation, the strongest first."""
    if (key := (subsystem.number, domain)) not in findings.contrasts:
        findings.contrasts[key] = _of_clusters(findings, subsystem, domain)
    return findings.contrasts[key]


def _of_clusters(findings: Findings, subsystem: Subsystem, domain: int) -> list[Contrast]:
    clusters = findings.clusters(domain, subsystem.contexts[domain]).labels
    sizes = np.bincount(clusters)
    best: dict[tuple[int, int], Contrast] = {}
    found = (
        contrast
        for relation in subsystem.relations[:_MOST_RELATIONS]
        for argument, its in enumerate(findings.system.relations[relation].domains)
        if its == domain
        for contrast in _of_argument(findings, subsystem, relation, blocks.Side(argument, clusters))
    )
    for contrast in sorted(found, key=lambda contrast: -contrast.strength):
        if contrast.strength >= _LEAST_STRENGTH and sizes[contrast.cluster] >= FEWEST_MEMBERS:
            best.setdefault((contrast.cluster, contrast.relation), contrast)
    return list(best.values())


def telling(findings: Findings, subsystem: Subsystem, domain: int) -> float:
    """About how many nats the contrasts say of all entities together."""
    sizes = np.bincount(findings.clusters(domain, subsystem.contexts[domain]).labels)
    return sum(c.strength * sizes[c.cluster] for c in of_clusters(findings, subsystem, domain))


def members(findings: Findings, domain: int, context: int, cluster: int, most: int) -> str:
    """The cluster's most certain members by name, and how many more it has."""
    labels, certainty = findings.clusters(domain, context)
    inside = np.flatnonzero(labels == cluster)
    surest = inside[np.argsort(-certainty[inside].round(2), kind="stable")[:most]]
    names = findings.called(domain, surest)
    return wording.listing([wording.shorten(name, 40) for name in names], len(inside))


def _of_argument(
    findings: Findings, subsystem: Subsystem, number: int, side: blocks.Side
) -> Iterator[Contrast]:
    relation = findings.system.relations[number]
    if blocks.is_unary(relation) and side.argument == 0:
        values, clusters = blocks.by_entity(findings.system, number), side.groups
    elif relation.kind.is_binary or relation.kind.refers:
        return _of_links(findings, subsystem, number, side)
    else:
        values, clusters = relation.values, side.groups[relation.keys[side.argument]]
    if relation.levels:
        return _of_levels(findings, number, values, clusters)
    known = ~np.isnan(values)
    return _of_numbers(findings, number, values[known], clusters[known])


def _of_levels(
    findings: Findings, number: int, values: Floats, clusters: Ints
) -> Iterator[Contrast]:
    """Shares are of all members, so that a few known cells do not speak for many blank ones."""
    blank = findings.system.relations[number].levels
    levels = np.nan_to_num(values, nan=blank).astype(np.intp)
    overall = np.bincount(levels, minlength=blank + 1) / len(levels)
    for cluster, inside in _parts(clusters):
        shares = np.bincount(levels[inside], minlength=len(overall)) / len(inside)
        level = int(rel_entr(shares, overall)[:blank].argmax())
        if round(shares[level] * len(inside)) < 2 or shares[level] <= overall[level]:
            continue
        share, name = shares[level], findings.value(number, level)
        yield Contrast(
            cluster,
            number,
            float(_divergence(share, overall[level])) * _trust(share * len(inside)),
            f"is {'' if share >= 0.9 else 'mostly ' if share > 0.5 else 'more often '}"
            + wording.shorten(name, 60),
            _against(share, overall[level]),
        )


def _of_numbers(
    findings: Findings, number: int, values: Floats, clusters: Ints
) -> Iterator[Contrast]:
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
        yield Contrast(
            cluster,
            number,
            float(strength) * _trust(len(inside)),
            "is middling" if middling else "is high" if shift > 0 else "is low",
            f"typically {typical}; overall median {overall}",
        )


def _of_links(
    findings: Findings, subsystem: Subsystem, number: int, side: blocks.Side
) -> Iterator[Contrast]:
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
        claim = f"is {'more' if rate > overall[end] else 'less'} common {whom}"
        evidence = _against(rate, overall[end])
        if relation.kind.refers:  # the cluster is of the rows that are referred to
            if rate <= overall[end] or not findings.is_named(domain):
                continue
            examples = _referring(findings, number, side.groups == cluster, other.groups == end)
            claim = f"leads here from {findings.noun(domain)} such as {examples}"
            evidence = f"{rate / overall[end]:,.1f} times as often as to the average one"
        yield Contrast(
            cluster,
            number,
            float(nats[cluster, end] / size) * _trust(size),
            claim,
            evidence,
        )


def _referring(findings: Findings, number: int, targets: Mask, owners: Mask) -> str:
    """A few of these owners that refer to any of these targets."""
    relation = findings.system.relations[number]
    found = relation.keys[0, owners[relation.keys[0]] & targets[relation.keys[1]]]
    names = findings.called(relation.domains[0], found[spread(len(found), _EXAMPLES)])
    return wording.listing([wording.shorten(name, 40) for name in names])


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
