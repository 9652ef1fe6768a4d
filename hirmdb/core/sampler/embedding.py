"""Clusters of entities from their links: k-means on a randomised SVD. Linear in the links.

In a sparse graph random clusters are a flat place, and the flatter the larger the graph.
"""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Ints, Relation

_Points = NDArray[np.float32]

_DIMENSIONS = 24
_POWER_STEPS = 6
_MEANS_STEPS = 8
_LARGE, _LARGE_GRAPH = 5000, 500  # entities
_TWIN_COSINE = 0.9


def link_clusters(
    links: list[Relation], domain: int, sizes: tuple[int, ...], count: int, rng: np.random.Generator
) -> Ints:
    matrix = _profiles([_completed(each, domain, sizes, rng) for each in links], domain, sizes)
    turned = matrix.T
    points = rng.standard_normal((sizes[domain], min(_DIMENSIONS, sizes[domain])), np.float32)
    for _ in range(_POWER_STEPS):
        points = matrix @ (turned @ _whitened(points))
    points = matrix @ (turned @ points)
    points /= np.linalg.norm(points, axis=1, keepdims=True) + 1e-20
    # Gibbs sampling would take ages to join the pieces of a large community.
    graph = all(len(set(relation.domains)) == 1 for relation in links)
    return _k_means(points, count, rng, join=len(points) > (_LARGE_GRAPH if graph else _LARGE))


def _completed(
    relation: Relation, domain: int, sizes: tuple[int, ...], rng: np.random.Generator
) -> Relation:
    """With random targets for missing references, whose owners would else cluster by that gap."""
    owners = sizes[domain]
    if not (relation.kind.refers and relation.domains[0] == domain and 0 < relation.cells < owners):
        return relation
    keys = np.array([np.arange(owners), rng.choice(relation.keys[1], owners)], np.int32)
    keys[1, relation.keys[0]] = relation.keys[1]
    return replace(relation, keys=keys, values=np.ones(owners, relation.values.dtype))


def _profiles(links: list[Relation], domain: int, sizes: tuple[int, ...]) -> Any:
    """A sparse matrix with a row per entity, and a column per relation, role and other entity."""
    from scipy import sparse

    rows, columns, amounts, width = [], [], [], 0
    for relation in links:
        values = np.ones(relation.cells)
        if not relation.closed and relation.cells:
            # Ranks give every kind of value one scale.
            _, codes, counts = np.unique(relation.values, return_inverse=True, return_counts=True)
            values = ((counts.cumsum() - counts / 2) / relation.cells - 0.5)[codes]
        for own, other in permutations(range(relation.arity), 2):
            if relation.domains[own] == domain:
                width -= sizes[domain] * (relation.symmetric and own == 1)  # its roles are one
                rows.append(relation.keys[own])
                columns.append(relation.keys[other] + np.int64(width))
                amounts.append(values.astype(np.float32))
                width += sizes[relation.domains[other]]
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_array((np.concatenate(amounts), places), shape=(sizes[domain], width))
    # Damp the hubs, which would otherwise take the leading directions for themselves.
    squares, owners = matrix.data**2, np.arange(sizes[domain]).repeat(np.diff(matrix.indptr))
    for ends, count in (owners, sizes[domain]), (matrix.indices, width):
        total = np.bincount(ends, squares, count)
        matrix.data *= ((total + total.mean() + 1e-20) ** -0.5).astype(np.float32)[ends]
    return matrix


def _whitened(points: _Points) -> _Points:
    variances, axes = np.linalg.eigh((points.T @ points).astype(np.float64))
    spreads = np.sqrt(np.maximum(variances, variances[-1] * 1e-6 + 1e-30))
    return np.asarray(points @ (axes / spreads).astype(np.float32))


def _k_means(points: _Points, count: int, rng: np.random.Generator, *, join: bool) -> Ints:
    """On the unit sphere. With `join`, centres that nearly coincide become one."""
    from scipy import sparse

    centres = points[rng.choice(len(points), min(count, len(points)), replace=False)]
    ones, each = np.ones(len(points), np.float32), np.arange(len(points) + 1)
    for _ in range(_MEANS_STEPS):
        clusters = (points @ centres.T).argmax(axis=1)
        sums = sparse.csc_array((ones, clusters, each), shape=(count, len(points))) @ points
        centres = (sums / (np.linalg.norm(sums, axis=1, keepdims=True) + 1e-20)).astype(np.float32)
    if join:
        twins = (centres @ centres.T > _TWIN_COSINE).argmax(axis=1)
        clusters = twins[twins][clusters]
    return np.asarray(clusters, np.int32)
