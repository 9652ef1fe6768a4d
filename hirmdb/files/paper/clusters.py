"""The .hirm and .irm files, which hold one state of a chain.

A .hirm file has a line `subsystem relation...` for each subsystem; then for each a blank line,
`irm=subsystem`, and a line `domain cluster entity...` for each cluster. An .irm file is those last
lines alone.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hirmdb.base.errors import Error, unknown
from hirmdb.core.system import Ints, Partition, Sample
from hirmdb.files.paper.lines import blame, numbered, to_bytes, words
from hirmdb.files.paper.observations import Observations

_NUMBER = re.compile("[0-9]{1,18}")
_NOT_PLACED = -1


@dataclass(frozen=True)
class Cluster:
    line: int
    domain: str
    label: int
    entities: list[str]


@dataclass(frozen=True)
class Subsystem:
    line: int
    relations: list[str]  # none in an .irm file, which means all
    clusters: list[Cluster] = field(default_factory=list)


def read_clusters(path: Path) -> dict[int, Subsystem]:
    """The subsystems, by their labels in the file."""
    lines = list(numbered(path))
    if not lines:
        raise Error(f"{path} is empty. Give a file that a run has written.")
    is_hirm = path.suffix == ".hirm" or any(line.startswith("irm=") for _, line in lines)
    subsystems = {} if is_hirm else {0: Subsystem(1, [])}
    current = subsystems.get(0)
    for number, line in lines:
        first, *rest = words(line)
        if first.startswith("irm=") and not rest:
            if not _NUMBER.fullmatch(first[4:]) or int(first[4:]) not in subsystems:
                raise blame(path, number, f"{first} names no subsystem that is listed above.")
            current = subsystems[int(first[4:])]
        elif current is None:
            if not rest or not _NUMBER.fullmatch(first) or int(first) in subsystems:
                raise blame(path, number, "Expected 'subsystem relation...', with a new number.")
            subsystems[int(first)] = Subsystem(number, rest)
        elif len(rest) > 1 and _NUMBER.fullmatch(rest[0]):
            current.clusters.append(Cluster(number, first, int(rest[0]), rest[1:]))
        else:
            raise blame(path, number, "Expected 'domain cluster entity...'; a cluster is a number.")
    return subsystems


def read_start(path: Path, observations: Observations) -> Sample:
    """The state that a file holds. The chain places whatever it leaves out."""
    listed = list(read_clusters(path).values())
    owners = _owners(path, listed, observations)
    entities = {
        domain: {name: at for at, name in enumerate(names)}
        for domain, names in _spelled(observations).items()
    }
    subsystems = np.full(len(owners), _NOT_PLACED, np.int32)
    partitions = {}
    for number, owner in enumerate(dict.fromkeys(owners[owners != _NOT_PLACED].tolist())):
        subsystems[owners == owner] = number
        clusters = list(_partitions(path, listed[owner], entities).values())
        for relation in np.flatnonzero(owners == owner):
            for domain in observations.system.relations[relation].domains:
                partitions[number, domain] = Partition(clusters[domain], 1.0)
    return Sample(0, 0.0, 1.0, subsystems, partitions, np.zeros((len(owners), 4)), 0)


def format_clusters(sample: Sample, observations: Observations, mode: str) -> bytes:
    """A state as a .hirm or an .irm file."""
    entities = _spelled(observations)
    if mode == "irm":
        return to_bytes("".join(_cluster_lines(sample, 0, entities)))
    members: dict[int, list[str]] = {}
    for relation, subsystem in zip(observations.declarations, sample.subsystems, strict=True):
        members.setdefault(int(subsystem), []).append(relation.name)
    members[0] += observations.unobserved  # without cells, they fit anywhere
    lines = [f"{subsystem} {' '.join(names)}\n" for subsystem, names in members.items()]
    for subsystem in members:
        lines += [f"\nirm={subsystem}\n", *_cluster_lines(sample, subsystem, entities)]
    return to_bytes("".join(lines))


def _spelled(observations: Observations) -> dict[str, list[str]]:
    """The entities by domain. GenDB's commas allow spaces in a name, and these files do not."""
    return {
        domain: [name.replace(" ", "%20").replace("\t", "%09") for name in names]
        for domain, names in observations.entities.items()
    }


def _cluster_lines(sample: Sample, subsystem: int, entities: dict[str, list[str]]) -> Iterator[str]:
    for number, (domain, names) in enumerate(entities.items()):
        if partition := sample.partitions.get((subsystem, number)):
            ordered = np.array(names, object)[np.argsort(partition.clusters, kind="stable")]
            groups = np.split(ordered, np.bincount(partition.clusters).cumsum()[:-1])
            for cluster, group in enumerate(groups):
                yield f"{domain} {cluster} {' '.join(group.tolist())}\n"


def _owners(path: Path, listed: list[Subsystem], observations: Observations) -> Ints:
    """(relation): the position in the file of its subsystem."""
    names = [relation.name for relation in observations.declarations]
    known, owners = {*names, *observations.unobserved}, dict[str, int]()
    for position, subsystem in enumerate(listed):
        for name in subsystem.relations or names:
            if name not in known:
                raise blame(path, subsystem.line, unknown("relation", name, names, "the schema"))
            if name in owners:
                raise blame(path, subsystem.line, f"{name} is listed twice. Keep one.")
            owners[name] = position
    return np.array([owners.get(name, _NOT_PLACED) for name in names], np.int32)


def _partitions(
    path: Path, subsystem: Subsystem, entities: dict[str, dict[str, int]]
) -> dict[str, Ints]:
    """By domain, (entity): its cluster."""
    clusters = {
        name: np.full(len(known), _NOT_PLACED, np.int32) for name, known in entities.items()
    }
    labels: dict[str, dict[int, int]] = {name: {} for name in entities}
    for cluster in subsystem.clusters:
        domain = cluster.domain
        if domain not in entities:
            raise blame(path, cluster.line, unknown("domain", domain, entities, "the observations"))
        label = labels[domain].setdefault(cluster.label, len(labels[domain]))
        for name in cluster.entities:
            if (entity := entities[domain].get(name)) is None:
                raise blame(
                    path, cluster.line, f"The observations have no {domain} named {name!r}."
                )
            if clusters[domain][entity] != _NOT_PLACED:
                raise blame(path, cluster.line, f"{domain} {name} is listed twice. Keep one.")
            clusters[domain][entity] = label
    return clusters
