"""What the samples' partitions say: similarity, dependence, and one partition for them all."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from hirmdb.core.posterior.batch import Grouping
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.system import Floats, Ints

_CANDIDATES = 16  # samples that are tried as the summary
_JUDGES = 64  # samples that they are compared with
_MOST_ITEMS = 20_000  # that the comparison looks at
_VOTES = 2


def similarity(
    ensemble: Ensemble, domain: int, first: Ints, second: Ints, context: int | None
) -> Floats:
    """`first` may be of length 1. A new entity joins a cluster in proportion to its size."""
    total, weights = np.zeros(len(second)), 0
    new = np.flatnonzero((first < 0) | (second < 0))
    other = np.maximum(first, second)[new]
    for sample, subsystem, weight in _contexts(ensemble, domain, context):
        clusters = ensemble.samples[sample].partitions[subsystem, domain].clusters
        same = (clusters[first] == clusters[second]) * float(weight)
        if len(new):
            sizes = ensemble.cluster_sizes(sample, subsystem, domain)
            shares = sizes / sizes.sum()
            both = ((shares[:-1] * (sizes[:-1] + 1)).sum() + shares[-1]) / (sizes.sum() + 1)
            same[new] = weight * np.where(other < 0, both, shares[clusters[other]])
        total += same
        weights += weight
    return total / weights


def dependence(ensemble: Ensemble, first: Ints, second: Ints) -> Floats:
    """The arguments broadcast."""
    together = np.zeros(np.broadcast_shapes(first.shape, second.shape))
    for subsystems, samples in ensemble.groups:
        together += (subsystems[first] == subsystems[second]) * len(samples)
    return together / len(ensemble.samples)


def summary(partitions: Sequence[Ints]) -> Grouping:
    """The partition that agrees best with the others about pairs, improved by their votes.

    Each partition's groups are matched with the summary's groups that they overlap most. An item
    goes where most partitions then put it. Its certainty is the mean, over the partitions, of the
    overlap of its group there with its group in the summary, as a share of their union.
    """
    judges = _spaced(partitions, _JUDGES)
    items = slice(None, None, len(partitions[0]) // _MOST_ITEMS + 1)
    labels = min(
        _spaced(partitions, _CANDIDATES),
        key=lambda own: sum(_disagreement(own[items], judge[items]) for judge in judges),
    )
    for _ in range(_VOTES):
        labels = _voted(labels, judges)
    labels = np.unique_inverse(labels).inverse_indices.astype(np.int32)
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    ranks = np.lexsort([firsts, -sizes]).argsort()
    certainty = np.zeros(len(labels))
    for judge in judges:
        shared = _overlaps(labels, judge)
        certainty += shared / (sizes[labels] + np.bincount(judge)[judge] - shared)
    return Grouping(ranks[labels].astype(np.int32), certainty / len(judges))


def _contexts(
    ensemble: Ensemble, domain: int, context: int | None
) -> Iterator[tuple[int, int, int]]:
    """Each sample's subsystems in question, with how many of the relations they hold."""
    relations = (
        [context]
        if context is not None
        else [
            index for index, each in enumerate(ensemble.system.relations) if domain in each.domains
        ]
    )
    for subsystems, samples in ensemble.groups:
        for subsystem, count in Counter(subsystems[relations].tolist()).items():
            for sample in samples:
                yield sample, subsystem, count


def _spaced(partitions: Sequence[Ints], most: int) -> list[Ints]:
    chosen = np.linspace(0, len(partitions) - 1, min(most, len(partitions))).round()
    return [partitions[int(index)] for index in chosen]


def _overlaps(first: Ints, second: Ints) -> Ints:
    """For each item, how many are with it in both partitions."""
    width = int(second.max(initial=0)) + 1
    codes = first * np.int64(width) + second
    if codes.max(initial=0) > 16 * len(codes):
        codes = np.unique(codes, return_inverse=True)[1]
    return np.bincount(codes)[codes].astype(np.int32)


def _disagreement(first: Ints, second: Ints) -> int:
    """How many ordered pairs are together in one partition and apart in the other."""
    together = (np.bincount(first) ** 2).sum() + (np.bincount(second) ** 2).sum()
    return int(together - 2 * _overlaps(first, second).sum(dtype=np.int64))


def _voted(labels: Ints, judges: Sequence[Ints]) -> Ints:
    """Move each item to the group that a majority of the judges gives it, if there is one."""
    ballots = []
    for judge in judges:
        shared = _overlaps(labels, judge)
        best = np.zeros(judge.max(initial=0) + 1, np.int64)
        np.maximum.at(best, judge, shared.astype(np.int64) << 32 | labels)
        ballots.append((best & 0xFFFFFFFF).astype(np.int32)[judge])
    votes = np.array(ballots)
    middle = np.partition(votes, len(votes) // 2, axis=0)[len(votes) // 2]
    return np.where(2 * (votes == middle).sum(axis=0) > len(votes), middle, labels)
