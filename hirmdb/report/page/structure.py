"""What depends on what, and what sets each cluster apart."""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hirmdb.core.posterior import Posterior
from hirmdb.report import contrasts
from hirmdb.report.contrasts import Trait
from hirmdb.report.findings import Findings, Subsystem

MOST_SUBSYSTEMS = 10  # that are described

_TRAITS, _MEMBERS = 4, 5  # per cluster
_PAIRED, _PAIRS_MEASURED, _PAIRS_SHOWN = 10, 80, 12
_SAMPLES = 8  # over which mutual information is averaged
_MANY_CLUSTERS = 20  # past which it is slow to measure
_LEAST_NATS = 0.01
_SURE = 0.7
_FLEETING = 0.15  # a cluster with less certainty is an accident of a few samples


class Cluster(NamedTuple):
    number: int
    size: int
    share: float
    certainty: float
    members: str
    traits: list[Trait]


class Clustering(NamedTuple):
    domain: str
    context: str
    total: int  # of clusters
    clusters: list[Cluster]  # the largest, if they recur in the samples


class Part(NamedTuple):
    number: int
    relations: list[str]  # the most telling first
    doubtful: list[str]
    certainty: float
    clusterings: list[Clustering]


class Pair(NamedTuple):
    first: str
    second: str
    nats: float
    dependence: float


class Structure(NamedTuple):
    total: int  # of subsystems
    parts: list[Part]
    others: list[str]  # the relations of the subsystems that are not described
    pairs: list[Pair]


def describe(findings: Findings) -> Structure:
    parts = []
    candidates: list[tuple[int, int]] = []
    for subsystem in findings.subsystems[:MOST_SUBSYSTEMS]:
        found = {d: contrasts.traits(findings, subsystem, d) for d in sorted(subsystem.contexts)}
        relations = _by_strength(findings, subsystem, found)
        doubtful = [r for r in relations if findings.grouping.certainty[r] < _SURE]
        parts.append(
            Part(
                subsystem.number,
                list(map(findings.name, relations)),
                list(map(findings.name, doubtful)),
                subsystem.certainty,
                [_clustering(findings, subsystem, domain, each) for domain, each in found.items()],
            )
        )
        clusters = max(clustering.total for clustering in parts[-1].clusterings)
        paired = _PAIRED if clusters <= _MANY_CLUSTERS else _PAIRED // 2 + 1
        candidates += combinations(relations[:paired], 2)
    rest = findings.subsystems[MOST_SUBSYSTEMS:]
    others = [findings.name(relation) for each in rest for relation in each.relations]
    pairs = _strongest(findings, candidates[:_PAIRS_MEASURED])
    return Structure(len(findings.subsystems), parts, others, pairs)


def _by_strength(
    findings: Findings, subsystem: Subsystem, found: dict[int, list[Trait]]
) -> list[int]:
    strengths: Counter[int] = Counter()
    for domain, each in found.items():
        labels = findings.clusters(domain, subsystem.contexts[domain]).labels
        shares = np.bincount(labels) / len(labels)
        for trait in each:
            strengths[trait.relation] += trait.strength * shares[trait.cluster]
    return sorted(subsystem.relations, key=lambda relation: -strengths[relation])


def _clustering(
    findings: Findings, subsystem: Subsystem, domain: int, found: list[Trait]
) -> Clustering:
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
            [trait for trait in found if trait.cluster == number][:_TRAITS],
        )
        for number, size in enumerate(sizes[: contrasts.MOST_CLUSTERS])
    ]
    clusters = [cluster for cluster in clusters if cluster.certainty >= _FLEETING]
    name = findings.catalog.domains[domain].name
    return Clustering(name, findings.name(context), len(sizes), clusters)


def _strongest(findings: Findings, candidates: list[tuple[int, int]]) -> list[Pair]:
    posterior = Posterior(findings.system, findings.samples(_SAMPLES))
    pairs = [
        Pair(
            findings.name(first),
            findings.name(second),
            posterior.mutual_information(first, second),
            float(findings.posterior.dependence(*np.array([[first], [second]], np.int32))[0]),
        )
        for first, second in candidates
    ]
    pairs = [pair for pair in pairs if pair.nats >= _LEAST_NATS]
    return sorted(pairs, key=lambda pair: -pair.nats)[:_PAIRS_SHOWN]
