"""Groups of bundles that their affinities suggest."""

import numpy as np

from hirmdb.core.sampler.affinity import Affinity
from hirmdb.core.sampler.layout import Layout

Group = tuple[int, ...]


def components(affinity: Affinity, group: Group) -> list[Group]:
    """The parts of a group that no evident dependence joins."""
    members = np.array(group)
    linked = affinity.evident[np.ix_(members, members)]
    unseen = np.ones(len(group), bool)
    parts = []
    while unseen.any():
        part = front = np.arange(len(group)) == unseen.argmax()
        while front.any():
            front = linked[front].any(axis=0) & ~part
            part = part | front
        parts.append(tuple(members[part].tolist()))
        unseen &= ~part
    return parts


def halves(affinity: Affinity, group: Group, rng: np.random.Generator) -> list[Group]:
    """A normalised cut, with some noise so that chains try different ones."""
    members = np.array(group)
    weights = affinity.strength[np.ix_(members, members)]
    weights = weights + weights.mean() * 0.02 + 1e-12
    noise = np.exp(0.3 * rng.standard_normal(weights.shape))
    weights *= noise + noise.T
    np.fill_diagonal(weights, 0)
    degrees = weights.sum(axis=1)
    roots = np.sqrt(degrees)
    _, vectors = np.linalg.eigh((weights / np.outer(roots, roots)).astype(np.float32))
    order = np.argsort(vectors[:, -2] / roots)
    volume = degrees[order].cumsum()[:-1]
    inside = 2 * np.tril(weights[np.ix_(order, order)]).sum(axis=1).cumsum()[:-1]
    costs = (volume - inside) / (volume * (degrees.sum() - volume))
    margin = len(group) // 5  # peeling off a few at a time would take too many fits
    cut = int(costs[margin : len(costs) - margin].argmin()) + margin + 1
    return [tuple(np.sort(members[side]).tolist()) for side in (order[:cut], order[cut:])]


def pieces(affinity: Affinity, group: Group, count: int, rng: np.random.Generator) -> list[Group]:
    """Halve the largest piece until there are so many."""
    parts = [group]
    while len(parts) < count:
        parts.sort(key=len)
        parts += halves(affinity, parts.pop(), rng)
    return parts


def at_random(group: Group, rng: np.random.Generator) -> list[Group]:
    """About the square root of so many even parts. Each has a fair sample of the evidence."""
    count = max(int(len(group) ** 0.5 * rng.uniform(0.6, 1.6)), 1)
    parts = np.array_split(rng.permutation(group), count)
    return [tuple(np.sort(part).tolist()) for part in parts]


def closest_pairs(affinity: Affinity, groups: list[Group]) -> list[list[Group]]:
    """Pairs of groups with an evident dependence, closest first, and no group twice."""
    order = np.concatenate(groups)
    sizes = np.array([len(group) for group in groups])
    edges = sizes.cumsum() - sizes
    weights = (affinity.strength * affinity.evident)[np.ix_(order, order)]
    between = np.add.reduceat(np.add.reduceat(weights, edges), edges, 1) / np.outer(sizes, sizes)
    np.fill_diagonal(between, 0)
    pairs = []
    while between.max() > 0:
        pair = list(np.unravel_index(between.argmax(), between.shape))
        pairs.append([groups[at] for at in pair])
        between[pair] = between[:, pair] = 0
    return pairs


def within_constraints(layout: Layout, groups: list[Group]) -> list[Group]:
    """Divide the groups as far as it takes to keep rivals apart."""
    divided: list[Group] = []
    for group in groups:
        parts: list[set[int]] = []
        for bundle in group:
            fitting = (part for part in parts if part.isdisjoint(layout.rivals[bundle]))
            if (part := next(fitting, None)) is None:
                parts.append({bundle})
            else:
                part.add(bundle)
        divided += [tuple(sorted(part)) for part in parts]
    return divided
