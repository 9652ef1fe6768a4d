"""The subsystems, and what sets each of their clusters apart."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hirmdb.report import contrasts
from hirmdb.report.findings import Contrast, Findings, Subsystem

MOST_SUBSYSTEMS = 10  # that are described

_CONTRASTS, _MEMBERS = 4, 5  # per cluster
_SURE = 0.7
_FLEETING = 0.15  # a cluster with less certainty is an accident of a few samples


class Cluster(NamedTuple):
    number: int
    size: int
    share: float
    certainty: float
    members: str
    contrasts: list[Contrast]


class Clustering(NamedTuple):
    telling: float
    subsystem: int
    relations: list[str]  # the most telling first
    domain: str
    context: str
    total: int  # of clusters
    clusters: list[Cluster]  # the largest, if they recur in the samples


class Part(NamedTuple):
    number: int
    relations: list[str]  # the most telling first
    doubtful: list[str]
    certainty: float


class Structure(NamedTuple):
    total: int  # of subsystems
    parts: list[Part]
    clusterings: list[Clustering]  # the most telling first
    others: list[str]  # the relations of the subsystems that are not described


def describe(findings: Findings) -> Structure:
    parts, clusterings = [], []
    for subsystem in findings.subsystems[:MOST_SUBSYSTEMS]:
        found = {
            d: contrasts.of_clusters(findings, subsystem, d) for d in sorted(subsystem.contexts)
        }
        relations = _by_strength(findings, subsystem, found)
        doubtful = [r for r in relations if findings.grouping.certainty[r] < _SURE]
        parts.append(
            Part(
                subsystem.number,
                list(map(findings.name, relations)),
                list(map(findings.name, doubtful)),
                subsystem.certainty,
            )
        )
        clusterings += [_clustering(findings, subsystem, d, parts[-1].relations) for d in found]
    clusterings = sorted(each for each in clusterings if each.telling and each.clusters)
    rest = findings.subsystems[MOST_SUBSYSTEMS:]
    others = [findings.name(relation) for each in rest for relation in each.relations]
    return Structure(len(findings.subsystems), parts, clusterings[::-1], others)


def _by_strength(
    findings: Findings, subsystem: Subsystem, found: dict[int, list[Contrast]]
) -> list[int]:
    strengths: Counter[int] = Counter()
    for domain, each in found.items():
        labels = findings.clusters(domain, subsystem.contexts[domain]).labels
        shares = np.bincount(labels) / len(labels)
        for contrast in each:
            strengths[contrast.relation] += contrast.strength * shares[contrast.cluster]
    return sorted(subsystem.relations, key=lambda relation: -strengths[relation])


def _clustering(
    findings: Findings, subsystem: Subsystem, domain: int, relations: list[str]
) -> Clustering:
    found = contrasts.of_clusters(findings, subsystem, domain)
    context = subsystem.contexts[domain]
    labels, certainty = findings.clusters(domain, context)
    sizes = np.bincount(labels)
    clusters = [
        Cluster(
            number,
            int(size),
            size / len(labels),
            float(certainty[labels == number].mean()),
            contrasts.members(findings, domain, context, number, _MEMBERS),
            [contrast for contrast in found if contrast.cluster == number][:_CONTRASTS],
        )
        for number, size in enumerate(sizes[: contrasts.MOST_CLUSTERS])
    ]
    clusters = [
        cluster
        for cluster in clusters
        if cluster.certainty >= _FLEETING and cluster.size >= contrasts.FEWEST_MEMBERS
    ]
    name = findings.noun(domain)
    return Clustering(
        contrasts.telling(findings, subsystem, domain),
        subsystem.number,
        relations,
        name,
        findings.name(context),
        len(sizes),
        clusters,
    )
