"""The model's probabilities from the textbook, cell by cell. Shares no code with the sampler.

A state is (subsystem of each relation, clusters), where clusters is a sorted tuple of
((subsystem, domain), cluster of each entity). Labels are numbered in order of first appearance.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from scipy import integrate, special, stats

from hirmdb.core.effects import traits_of
from hirmdb.core.effects.braids import CUES, SAYS, SILENT, braids_from, unpacked
from hirmdb.core.effects.unfolding import unfolded
from hirmdb.core.system import ROBUST_DEGREES, Kind


@cache
def canonical(labels):
    numbers = {}
    return tuple(numbers.setdefault(label, len(numbers)) for label in labels)


@cache
def partitions(items):
    return sorted({canonical(labels) for labels in product(range(items), repeat=items)})


def log_crp(labels, concentration):
    seated, total = Counter(), 0.0
    for before, label in enumerate(labels):
        total += math.log((seated[label] or concentration) / (before + concentration))
        seated[label] += 1
    return total


@cache
def log_mixed_crp(labels, mean):
    """With the concentration integrated over its exponential prior."""

    def density(concentration):
        return math.exp(log_crp(labels, concentration) - concentration / mean) / mean

    return math.log(integrate.quad(density, 0, np.inf)[0])


def shares(codes, levels):
    counts = np.array([np.sum(codes == level) + 0.5 for level in range(levels)])
    return counts / counts.sum()


@cache
def all_cells(relation, sizes):
    """(keys, values, exposures), with a closed relation's false cells written out."""
    if not relation.closed:
        return relation.keys, relation.values.astype(float), np.ones(relation.cells)
    links = set(zip(*relation.keys.tolist(), strict=True))
    cells = list(product(*(range(sizes[domain]) for domain in relation.domains)))
    if relation.listed is not None:
        listed = {link[relation.listed] for link in links}
        cells = [cell for cell in cells if cell[relation.listed] in listed]
    if relation.symmetric:
        cells = [cell for cell in cells if cell[0] <= cell[1]]
    if not relation.diagonal:
        cells = [cell for cell in cells if cell[0] != cell[1]]
    keys = np.array(cells, int).reshape(-1, relation.arity).T
    exposures = np.ones(len(cells))
    if relation.kind is Kind.REFERENCE:
        exposures = shares(relation.keys[1], relation.levels)[keys[1]]
    return keys, np.array([cell in links for cell in cells], float), exposures


def cell_clusters(relation, keys, clusters):
    """(argument, cell): the block of each cell. `clusters` has the labels for each argument."""
    labels = np.array([np.array(each)[key] for each, key in zip(clusters, keys, strict=True)])
    return np.sort(labels, axis=0) if relation.symmetric else labels


def log_likelihood(relation, sizes, hyper, clusters, values=None):
    """Less the factorials of counts. The cells of an entity in cluster -1 are left out."""
    keys, own_values, exposures = all_cells(relation, sizes)
    labels = cell_clusters(relation, keys, clusters)
    present = (labels >= 0).all(axis=0)
    x = (own_values if values is None else values)[present]
    flat = np.ravel_multi_index(labels[:, present], [max(each) + 2 for each in clusters])
    block = np.unique(flat, return_inverse=True)[1]
    n, total = np.bincount(block, exposures[present]), np.bincount(block, x)
    if relation.kind is Kind.BOOLEAN:
        a, b = hyper[:2]
        return np.sum(special.betaln(a + total, b + n - total) - special.betaln(a, b))
    if relation.kind is Kind.CATEGORY:
        prior = hyper[0] * shares(relation.values, relation.levels)
        counts = np.zeros((len(n), relation.levels))
        np.add.at(counts, (block, x.astype(int)), 1)
        return np.sum(_log_rising(prior, counts)) - np.sum(_log_rising(hyper[0], n))
    if relation.kind in (Kind.REAL, Kind.ORDINAL):
        centre, kappa, shape, rate = hyper
        scatter = np.bincount(block, (x - (total / n)[block]) ** 2)
        surprise = kappa * n / (kappa + n) * (total / n - centre) ** 2
        return np.sum(
            _log_rising(shape, n / 2)
            - shape * np.log1p((scatter + surprise) / 2 / rate)
            - n / 2 * np.log(2 * np.pi * (rate + (scatter + surprise) / 2))
            + np.log(kappa / (kappa + n)) / 2
        )
    shape, rate = hyper[:2]
    return np.sum(
        _log_rising(shape, total) + shape * np.log(rate) - (shape + total) * np.log(rate + n)
    )


def _log_rising(start, steps):
    return special.gammaln(start + steps) - special.gammaln(start)


def posterior(system, hypers, structures, of_entities):
    """The probability of every state.

    `structures` maps each possible partition of relations to its log prior, and
    `of_entities(labels, domain)` is the log prior of a partition of entities.
    """

    @cache
    def fit(number, clusters):
        return log_likelihood(system.relations[number], system.sizes, hypers[number], clusters)

    scores = {}
    for homes, log_prior in structures.items():
        placed = list(enumerate(zip(homes, system.relations, strict=True)))
        keys = sorted({(home, domain) for _, (home, each) in placed for domain in each.domains})
        for chosen in product(*(partitions(system.sizes[domain]) for _, domain in keys)):
            clusters = dict(zip(keys, chosen, strict=True))
            scores[homes, tuple(clusters.items())] = (
                log_prior
                + sum(of_entities(labels, domain) for (_, domain), labels in clusters.items())
                + sum(
                    fit(number, tuple(clusters[home, domain] for domain in relation.domains))
                    for number, (home, relation) in placed
                )
            )
    return dict(zip(scores, special.softmax(list(scores.values())), strict=True))


def _robust_score(relation, hyper, clusters, parameters, scores):
    """The cells given their blocks' parameters, and those given the hyperparameters."""
    labels = cell_clusters(relation, relation.keys, clusters)
    location, precision = parameters[tuple(labels)].T
    total = stats.t.logpdf(scores, ROBUST_DEGREES, location, precision**-0.5).sum()
    location, precision = parameters[tuple(np.unique(labels, axis=1))].T
    total += stats.gamma.logpdf(precision, hyper[2], scale=1 / hyper[3]).sum()
    return total + stats.norm.logpdf(location, hyper[0], (hyper[1] * precision) ** -0.5).sum()


def _as_blocks_say(system, sample, number):
    """A relation in a braid, with only the cells that its blocks explain."""
    (braid,) = [each for each in braids_from(CUES.of(sample)) if number in each.members]
    held = unfolded(system, braid).relations[braid.members.index(number)]
    says = unpacked(SAYS.of(sample)[number], held.cells)
    kept = says == 1 if held.closed else says != SILENT
    return replace(held, keys=held.keys[:, kept], values=says[kept])


def log_score(system, sample, bundles=None):
    """Relations that must stay together are one of the `bundles`, and are seated as one."""
    seated = [bundle[0] for bundle in bundles] if bundles else slice(None)
    total = log_crp(sample.subsystems[seated].tolist(), sample.concentration)
    for partition in sample.partitions.values():
        total += log_crp(partition.clusters.tolist(), partition.concentration)
    for number, each in enumerate(system.relations):
        partitions = [sample.partitions[sample.subsystems[number], d] for d in each.domains]
        clusters, hyper = [p.clusters for p in partitions], sample.hyperparameters[number]
        scores = each.scale and each.scale.scores(each.values, sample.tie_seed + number)
        if sample.loadings[number].any():
            factors = sample.arrays["factors"][sample.subsystems[number], each.domains[0]]
            scores = scores - factors[each.keys[0]] @ sample.loadings[number]
        if both := traits_of(sample, number):
            traits = zip(both, each.keys, strict=True)
            p, q = (own[at].astype(float) for own, at in traits)
            scores = scores - p[:, 0] - q[:, 0] - (p[:, 1:] * q[:, 1:]).sum(axis=1)
        if number in SAYS.of(sample):
            each = _as_blocks_say(system, sample, number)
        if each.kind is Kind.ROBUST:
            total += _robust_score(
                each, hyper, clusters, sample.arrays["parameters"][number], scores
            )
        else:
            total += log_likelihood(each, system.sizes, hyper, clusters, scores)
    return total
