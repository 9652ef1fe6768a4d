"""Starts for a subsystem's partitions, built from the data, each followed by a brief fit.

They belong to burn-in: none of this leaves the posterior invariant.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.entity_gibbs import gather, sweep
from hirmdb._ext.entity_split_merge import split_merge
from hirmdb._ext.loadings import NumberColumn
from hirmdb._ext.partition import Partition
from hirmdb._ext.relation import Relation
from hirmdb._ext.subsystem import Subsystem, update
from hirmdb.core.effects.predictors import Driver
from hirmdb.core.sampler.embedding import link_clusters
from hirmdb.core.sampler.state import State, by_domain
from hirmdb.core.system import Ints

_FIRST_ADMITTED = 200  # entities
_HELD_CLUSTERS = 96
_REFERENCE_CLUSTERS = 8  # few will do, since a foreign key has effects of its own
_FIRST_UPDATES = 8  # of the hyperparameters, so that they suit a start before it dissolves


class Fitted(NamedTuple):
    subsystem: Subsystem
    score: float  # leave-one-out


Start = Callable[[State, list[int], int], Fitted]


def seeded(state: State, numbers: list[int], sweeps: int, effects: bool = True) -> Fitted:
    """Too many clusters, since Gibbs sampling merges them easily and seldom creates one."""
    layout, sizes = state.layout, state.layout.system.sizes
    relations = state.relations(numbers, effects)
    if layout.idle(numbers):
        (domain,) = relations[0].domains
        whole = Partition(state.context, domain, np.zeros(sizes[domain], np.int32), 0.01)
        return _settle(state, Subsystem(state.context, relations, [whole]), 1)
    partitions = []
    for domain, own in by_domain(relations).items():
        entities, most = sizes[domain], layout.limits[domain] - 1
        if links := [layout.system.relations[r.number] for r in own if len(r.domains) > 1]:
            count = min(3 * entities**0.5, 40, 4000 ** (1 / max(r.arity for r in links)))
            if layout.swaying.members and all(each.kind.refers for each in links):
                count = min(count, _REFERENCE_CLUSTERS)
            count = min(count, most)
            clusters = link_clusters(links, domain, sizes, int(count), state.rng)
        else:
            affordable = np.clip(6e7 / layout.whole_sizes[domain], 32, 400)
            count = min(entities / 2, 10 * entities**0.5, affordable, 4 ** min(len(own), 5), most)
            clusters = _around_seeds(state, own, domain, max(int(count), 1))
        factors = _factors(state, own, state.rng.uniform(0.5, 1))
        partitions.append(Partition(state.context, domain, clusters, 1.0, factors))
    with _held(state, Subsystem(state.context, relations, partitions)) as subsystem:
        return _settle(state, subsystem, sweeps)


def labelled(state: State, numbers: list[int], sweeps: int, label: Driver) -> Fitted:
    """A cluster for each level of a column, in place of its effects. All relations are unary."""
    relations, swaying = state.relations(numbers, effects=False), state.layout.swaying
    (domain,) = relations[0].domains
    assert label.units is not None
    clusters = np.unique(np.append(label.units, -1), return_inverse=True)[1][:-1] - 1
    partition = Partition(state.context, domain, clusters, 1.0, _factors(state, relations, 0.1))
    subsystem = Subsystem(state.context, relations, [partition])
    sweep([subsystem])
    swaying.start([each for each in relations if each.number != label.relation], state.rng, label)
    return _settle(state, subsystem, sweeps)


@contextmanager
def _held(state: State, subsystem: Subsystem) -> Iterator[Subsystem]:
    """Entities flee a poor start for fresh clusters by the hundred, and each pair of those is a
    block to be scored. So within this, a domain that has links keeps to a few."""
    linked = {d for each in subsystem.relations if len(each.domains) > 1 for d in each.domains}
    for domain in linked:
        partition = subsystem.partitions[domain]
        partition.hold(max(2 * partition.count, _HELD_CLUSTERS))
    yield subsystem
    for domain in linked:
        subsystem.partitions[domain].hold(state.layout.limits[domain])


def grown(state: State, numbers: list[int], sweeps: int, effects: bool = True) -> Fitted:
    """Admit the entities gradually, so that clusters form and merge while evidence is weak."""
    relations = state.relations(numbers, effects)
    partitions = [
        Partition(state.context, domain, None, 5.0, _factors(state, own, 1))
        for domain, own in by_domain(relations).items()
    ]
    entities = max(state.layout.system.sizes[domain] for domain in by_domain(relations))
    with _held(state, Subsystem(state.context, relations, partitions)) as subsystem:
        return _grow(state, subsystem, entities, sweeps)


def _grow(state: State, subsystem: Subsystem, entities: int, sweeps: int) -> Fitted:
    admitted, share = 0.0, _FIRST_ADMITTED / entities
    while share < 1:
        sweep([subsystem], (share - admitted) / (1 - admitted))
        for _ in range(2):
            update([subsystem])  # the effects wait, since they were started on all entities
            sweep([subsystem], 0)
        split_merge([subsystem], int(4 / share))  # most draw an anchor that is not yet admitted
        admitted, share = share, share * 3
    sweep([subsystem])
    if any(relation.loaded for relation in subsystem.relations):
        # Loadings first take gaps between clusters for straight lines, and are slow to let go.
        for _ in range(2):
            _settle(state, subsystem, sweeps)
            split_merge([subsystem], 6)
    return _settle(state, subsystem, max(sweeps // 2, 1))


def _settle(state: State, subsystem: Subsystem, sweeps: int) -> Fitted:
    """The score is the mean over the last third of the sweeps."""
    scores = []
    for step in range(sweeps):
        for _ in range(_FIRST_UPDATES - 1 if step < 2 else 0):
            update([subsystem])
        state.update([subsystem])
        scores += sweep([subsystem])
    return Fitted(subsystem, float(np.mean(scores[2 * sweeps // 3 :])))


def _around_seeds(state: State, relations: list[Relation], domain: int, count: int) -> Ints:
    """Random entities are the seeds, and each other entity joins the one that predicts it best."""
    entities = state.layout.system.sizes[domain]
    clusters = np.full(entities, -1, np.int32)
    clusters[state.rng.choice(entities, count, replace=False)] = np.arange(count)
    partition = Partition(state.context, domain, clusters, 1.0)
    gather(Subsystem(state.context, relations, [partition]), domain)
    return partition.clusters


def _factors(state: State, relations: list[Relation], share: float) -> NDArray[np.float32] | None:
    """Set the loadings to a share of the numbers' principal axes, and return factors to match."""
    layout = state.layout
    columns = [each for each in relations if isinstance(each, NumberColumn) and each.loaded]
    if len(columns) < 2:
        return None
    scores = np.zeros((layout.system.sizes[columns[0].domains[0]], len(columns)), np.float32)
    seen = np.zeros_like(scores)
    for j, column in enumerate(columns):
        values, entities = column.observed, layout.system.relations[column.number].keys
        if len(values):  # a pilot may have none
            scores[entities[0], j], seen[entities[0], j] = values - values.mean(), 1
    variances, axes = np.linalg.eigh(scores.T @ scores / np.maximum(seen.T @ seen, 1))
    kept = min(layout.factors, len(columns) - 1)
    noise = max(float(variances[:-kept].mean()), 0.02)
    loadings = np.zeros((len(columns), layout.factors))
    loadings[:, :kept] = share * axes[:, -kept:] * np.sqrt(np.maximum(variances[-kept:] - noise, 0))
    for column, row in zip(columns, loadings, strict=True):
        column.load_on(row, layout.loading_spread)
    covariance = np.linalg.inv(np.eye(layout.factors) + loadings.T @ loadings / noise)
    factors = state.rng.standard_normal((len(scores), layout.factors), np.float32)
    factors = factors @ np.linalg.cholesky(covariance).T.astype(np.float32)
    return np.asarray(factors + scores @ (loadings @ covariance / noise).astype(np.float32))
