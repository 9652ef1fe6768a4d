"""Starts for a subsystem's partitions, built from the data, each followed by a brief fit.

They belong to burn-in. Each returns the subsystem and its leave-one-out score.
"""

from collections.abc import Callable

import numpy as np

from hirmdb._ext.entity_gibbs import gather, sweep
from hirmdb._ext.entity_split_merge import split_merge
from hirmdb._ext.loadings import NumberColumn
from hirmdb._ext.partition import Partition
from hirmdb._ext.relation import Relation
from hirmdb._ext.subsystem import Subsystem, update
from hirmdb.sampler.embedding import link_clusters
from hirmdb.sampler.likelihoods import T
from hirmdb.sampler.state import State
from hirmdb.system import Ints

Start = Callable[[State, list[int], int], tuple[Subsystem, float]]

_FIRST_ADMITTED = 200


def settle(subsystem: Subsystem, sweeps: int) -> float:
    """Sweep, and return the leave-one-out score, averaged over the last third of the sweeps."""
    scores = []
    for _ in range(sweeps):
        update([subsystem])
        scores += sweep([subsystem])
    return float(np.mean(scores[2 * sweeps // 3 :]))


def seeded(state: State, numbers: list[int], sweeps: int) -> tuple[Subsystem, float]:
    """Too many clusters, since Gibbs sampling merges them easily and seldom creates one."""
    layout = state.layout
    relations = [state.relation(number) for number in numbers]
    partitions = []
    for domain in sorted({domain for relation in relations for domain in relation.domains}):
        own = [relation for relation in relations if domain in relation.domains]
        links = [layout.system.relations[r.number] for r in own if len(r.domains) > 1]
        entities = layout.system.sizes[domain]
        count = min(entities / 2, T("K0", 10) * entities**0.5, T("KMAX", 400), max(6e7 / entities, 32), 2 ** min(T("KPOW", 2) * len(own), 10))
        if links:
            count = min(T("KL", 3) * entities**0.5, T("KLMAX", 40), 4000 ** (1 / max(r.arity for r in links)))
        count = int(np.clip(count, 1, layout.limits[domain] - 1))
        if links:
            clusters = link_clusters(links, domain, layout.system.sizes, count, state.rng)
        else:
            clusters = _around_seeds(state, own, domain, count)
        partitions.append(Partition(state.context, domain, clusters, 1.0, _factors(state, own)))
    subsystem = Subsystem(state.context, relations, partitions)
    return subsystem, settle(subsystem, sweeps)


def grown(state: State, numbers: list[int], sweeps: int) -> tuple[Subsystem, float]:
    """Admit the entities gradually, so that clusters form and merge while evidence is weak."""
    relations = [state.relation(number) for number in numbers]
    partitions = []
    for domain in sorted({domain for relation in relations for domain in relation.domains}):
        own = [relation for relation in relations if domain in relation.domains]
        partitions.append(Partition(state.context, domain, None, 5.0, _factors(state, own)))
    subsystem = Subsystem(state.context, relations, partitions)
    entities = max(state.layout.system.sizes[domain] for domain in subsystem.partitions)
    admitted, share = 0.0, _FIRST_ADMITTED / entities
    while share < 1:
        sweep([subsystem], (share - admitted) / (1 - admitted))
        for _ in range(2):
            update([subsystem])
            sweep([subsystem], 0)
        split_merge([subsystem], int(min(8 / share**2, 8 / share)) // 2)
        admitted, share = share, share * 3
    sweep([subsystem])
    return subsystem, settle(subsystem, max(sweeps // 2, 1))


def _around_seeds(state: State, relations: list[Relation], domain: int, count: int) -> Ints:
    """Random entities are the seeds, and each other entity joins the one that predicts it best."""
    entities = state.layout.system.sizes[domain]
    clusters = np.full(entities, -1, np.int32)
    clusters[state.rng.choice(entities, count, replace=False)] = np.arange(count)
    partition = Partition(state.context, domain, clusters, 1.0)
    gather(Subsystem(state.context, relations, [partition]), domain)
    return partition.clusters


def _factors(state: State, relations: list[Relation]) -> "np.ndarray | None":
    """Set the loadings from the numbers' principal components, and return factors to match."""
    layout = state.layout
    columns = [each for each in relations if isinstance(each, NumberColumn) and each.loaded]
    if len(columns) < 2 or not T("PCA", 1):
        return None
    scores = np.zeros((layout.system.sizes[columns[0].domains[0]], len(columns)), np.float32)
    for j, column in enumerate(columns):
        values = state.scores[column.number]
        assert values is not None
        scores[layout.system.relations[column.number].keys[0], j] = values - values.mean()
    variances, axes = np.linalg.eigh(scores.T @ scores / len(scores))
    kept = min(layout.factors, len(columns) - 1)
    noise = max(float(variances[:-kept].mean()), 1e-3)
    loadings = np.zeros((len(columns), layout.factors))
    loadings[:, :kept] = axes[:, -kept:] * np.sqrt(np.maximum(variances[-kept:] - noise, 0))
    loadings *= state.rng.uniform(0.5, 1)
    for column, row in zip(columns, loadings, strict=True):
        column.load_on(row, layout.loading_spread)
    covariance = np.linalg.inv(np.eye(layout.factors) + loadings.T @ loadings / noise)
    factors = state.rng.standard_normal((len(scores), layout.factors), np.float32)
    factors = factors @ np.linalg.cholesky(covariance).T.astype(np.float32)
    return np.asarray(factors + scores @ (loadings @ covariance / noise).astype(np.float32))
