"""Entities as points, which lie close where the model believes much the same of them.

An entity has coordinates for each relation that it takes part in:

- for a column, its cell as predicted from the others, moved a little towards what was observed;
- for a relation of several keys, its predicted cells with a fixed set of partners;
- for a foreign key that points at it, the mean of the points of the rows that do.

What cannot be predicted is about the same for all entities, and so sets none apart.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.insight.stored import (
    cells,
    crossed,
    everyone,
    links_of,
    quick_columns,
    spread,
    thinned,
)
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.scale import Scale
from hirmdb.core.system import Floats, Relation

Points = NDArray[np.float32]  # (entity, coordinate), centred

_SAMPLES, _WORK = 16, 150_000  # the most samples, and about the most cells times samples
_WIDEST, _ENTRIES = 32, 1 << 25  # coordinates of a column, and of all together
_PARTNERS, _PAIRS = 48, 200_000  # the most for one relation, and about the most cells asked
_GENERATIONS = 3  # of rows that point at an entity, at rows that do, and so on
_INHERITED = 12  # coordinates that one generation hands up
_OWN_SHARE = 0.02  # of an observed cell, however unpredictable its column


class Beliefs:
    """Safe to share between threads: at worst, two of them work out the same points."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._system = posterior, posterior.system
        self._own: dict[int, list[tuple[int, Points]]] = {}
        self._all: dict[int, list[tuple[int, Points]]] = {}

    def distances(self, domain: int, entity: int, context: int | None) -> Floats:
        """From an entity to each: about 1 between two taken at random. NEW lies at the centre."""
        squares = np.zeros(self._system.sizes[domain])
        for points in self._weighted(domain, context):
            apart = points - points[entity] if entity >= 0 else points
            squares += np.einsum("ec,ec->e", apart, apart)
        return np.sqrt(squares)

    def points(self, domain: int, context: int | None, most: int) -> Points:
        """The same distances, as nearly as so many coordinates can give them."""
        none = np.zeros((self._system.sizes[domain], 1), np.float32)
        return _principal(np.hstack([none, *self._weighted(domain, context)]), most)

    def _weighted(self, domain: int, context: int | None) -> Iterator[Points]:
        """In a context, a relation counts as far as it depends on that."""
        if domain not in self._all:
            self._all[domain] = self._parts(domain, ())
        parts = self._all[domain]
        relations = np.array([relation for relation, _ in parts], np.int32)
        weights = np.ones(len(parts))
        if context is not None:
            weights = self._posterior.dependence(relations, np.full_like(relations, context))
        total = 2 * weights @ [_variance(points) for _, points in parts]
        for weight, (_, points) in zip(weights, parts, strict=True):
            if weight * total > 0:
                yield points * np.float32(np.sqrt(weight / total))

    def _parts(self, domain: int, path: tuple[int, ...]) -> list[tuple[int, Points]]:
        """By relation. The foreign keys in `path` led here from the entities in question."""
        if domain not in self._own:
            self._own[domain] = [*self._columns(domain), *self._links(domain)]
        parts = [part for part in self._own[domain] if part[0] not in path]
        for number, _ in links_of(self._system, domain) if len(path) < _GENERATIONS else ():
            relation = self._system.relations[number]
            if relation.kind.refers and number not in path:
                below = [points for _, points in self._parts(relation.domains[0], (*path, number))]
                parts.append((number, _of_children(relation, below, self._system.sizes[domain])))
        return parts

    def _columns(self, domain: int) -> Iterator[tuple[int, Points]]:
        batch = everyone(self._system, domain)
        columns = quick_columns(self._system, domain)
        size = max(len(batch) * len(columns), 1)
        width = int(np.clip(_ENTRIES // size, 4, _WIDEST))
        for number, predicted in crossed(self._for(size), batch, columns):
            relation = self._system.relations[number]
            keys, known = cells(relation)
            observed = _coordinates(relation, known, np.ones(len(known)), width)
            points = _coordinates(relation, *predicted, width)
            points -= points.mean(axis=0)
            observed -= observed.mean(axis=0)
            if whole := _variance(observed):
                points *= _borne_out(points[keys[0]], observed)
                share = min(_variance(points) / whole, 1) / 2 + _OWN_SHARE
                points[keys[0]] += share * (observed - points[keys[0]])
                yield number, (points - points.mean(axis=0)) / np.float32(np.sqrt(whole))

    def _links(self, domain: int) -> Iterator[tuple[int, Points]]:
        relations, size = self._system.relations, self._system.sizes[domain]
        places = [
            (r, argument)
            for r, argument in links_of(self._system, domain)
            if relations[r].cells and not relations[r].kind.refers
        ]
        most = int(np.clip(_PAIRS // max(size * len(places), 1), 4, _PARTNERS))
        posterior = self._for(size * len(places) * most)
        for number, argument in places:
            relation = relations[number]
            # Partners are taken from the listed cells, so that busy ones are sure to be there.
            partners = relation.keys[:, np.random.default_rng(0).permutation(relation.cells)]
            partners[argument] = 0
            first = np.unique(partners[:, : 20 * most], axis=1, return_index=True)[1]
            keys = partners[:, np.sort(first)[:most]].repeat(size, axis=1)
            keys[argument] = np.resize(np.arange(size), keys.shape[1])
            predicted = posterior.predict(number, Batch(relation.domains, keys))
            each = _coordinates(relation, *predicted, 4)
            points = np.hstack(list(each.reshape(-1, size, each.shape[1])))
            points -= points.mean(axis=0)
            yield number, points * np.float32(_reliability(relation, each, points, size))

    def _for(self, work: int) -> Posterior:
        return thinned(self._posterior, int(np.clip(_WORK // max(work, 1), 2, _SAMPLES)))


def _coordinates(relation: Relation, values: Floats, confidence: Floats, width: int) -> Points:
    """A number's score, the chance of true, or a direction for the level as long as it is sure."""
    if relation.kind.is_number:
        scale = relation.scale or Scale.of(cells(relation)[1])
        return scale.forward(values).clip(-10, 10).astype(np.float32)[:, None]
    if relation.levels <= 2:
        return np.where(values == 1, confidence, 1 - confidence).astype(np.float32)[:, None]
    if relation.levels <= width:
        directions = np.eye(relation.levels)
    else:
        directions = np.random.default_rng(0).choice([-1.0, 1.0], (relation.levels, width))
    # What is not given to the likeliest level is shared among the others as in the whole column.
    shares, levels = relation.shares, values.astype(np.intp)
    sureness = np.clip((confidence - shares[levels]) / (1 - shares[levels]), 0, 1)
    centred = (directions - shares @ directions).astype(np.float32)
    return np.asarray(centred[levels] * sureness.astype(np.float32)[:, None])


def _borne_out(predicted: Points, observed: Points) -> float:
    """The slope of cells on their predictions, less its standard error. It is 0 for mere noise."""
    squares = _variance(predicted) * len(predicted)
    if not squares:
        return 0.0
    slope = float(np.einsum("ec,ec->", predicted, observed, dtype=np.float64)) / squares
    error = np.sqrt(_variance(observed - predicted) / observed.shape[1] / squares)
    return float(np.clip(slope - error, 0, 1))


def _reliability(relation: Relation, each: Points, points: Points, entities: int) -> float:
    """A factor that brings the variance near 1, if an entity's cells can tell it from others."""
    between = _variance(points)
    if relation.closed:
        noise, known = float(each.mean()), relation.cells / entities / float(each.mean())
    else:
        observed = _coordinates(relation, cells(relation)[1], np.ones(relation.cells), 4)
        noise, known = _variance(observed - observed.mean(axis=0)), relation.cells / entities
    signal = between / (len(each) / entities) * known
    return float(np.sqrt(signal / (signal + noise) / between)) if between else 0.0


def _of_children(relation: Relation, parts: list[Points], parents: int) -> Points:
    """Their mean, their number, and whether there are any."""
    owners, targets = relation.keys
    counts = np.bincount(targets, minlength=parents)
    below = _principal(np.hstack(parts), _INHERITED)[owners].T if parts else np.empty((0, 0))
    means = np.array([np.bincount(targets, x, parents) / counts.clip(1) for x in below])
    means = means.reshape(-1, parents).T
    sizes = np.log1p(counts)
    means /= np.sqrt((means[counts > 0] ** 2).sum(axis=1).mean() if counts.any() else 1) or 1
    points = np.column_stack([means, sizes / (sizes.std() or 1) / 6, counts > 0])
    return np.asarray(points - points.mean(axis=0), np.float32)


def _principal(points: Points, most: int) -> Points:
    if points.shape[1] <= most:
        return points
    some = points[spread(len(points), 2000)]
    if len(some) < some.shape[1]:  # the smaller of two matrices that have the same eigenvalues
        axes = some.T @ np.linalg.eigh(some @ some.T)[1][:, : -most - 1 : -1]
        return np.asarray(points @ (axes / np.linalg.norm(axes, axis=0).clip(1e-3)))
    return np.asarray(points @ np.linalg.eigh(some.T @ some)[1][:, : -most - 1 : -1])


def _variance(points: Points) -> float:
    return float(np.einsum("ec,ec->", points, points, dtype=np.float64)) / max(len(points), 1)
