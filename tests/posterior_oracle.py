"""The predictive distribution of unary cells, written for plainness and not for speed."""

import itertools

import numpy as np
from scipy import special, stats

from hirmdb.core.system import Kind


def stored_row(system, entity):
    row = {}
    for index, relation in enumerate(system.relations):
        refers = relation.kind is Kind.REFERENCE
        if relation.domains[0] == 0 and (relation.arity == 1 or refers):
            for at in np.flatnonzero(relation.keys[0] == entity):
                row[index] = float(relation.keys[1, at] if refers else relation.values[at])
    return row


def log_joint(system, samples, entity, row, kept):
    """Of an entity's `row` given its `kept` cells, in scores for the REAL columns."""
    groups = {}
    for sample in samples:
        groups.setdefault(tuple(sample.subsystems), []).append(sample)
    total = 0.0
    for subsystems, members in groups.items():
        product = len(members) / len(samples)
        for subsystem in set(subsystems):
            product *= np.mean(
                [
                    evidence(system, sample, subsystem, entity, row)
                    / evidence(system, sample, subsystem, entity, kept)
                    for sample in members
                ]
            )
        total += product
    return np.log(total)


def evidence(system, sample, subsystem, entity, row):
    row = {r: value for r, value in row.items() if sample.subsystems[r] == subsystem}
    if not row:
        return 1.0
    partition = sample.partitions[subsystem, 0]
    others = np.arange(system.sizes[0]) != entity
    total = 0.0
    for cluster in range(partition.clusters.max() + 2):
        members = others & (partition.clusters == cluster)
        weight = partition.concentration if cluster > partition.clusters.max() else members.sum()
        reals = [r for r in row if system.relations[r].kind is Kind.REAL]
        for index in set(row) - set(reals):
            weight *= _cell(system.relations[index], index, sample, members, cluster, row[index])
        if reals:
            weight *= _reals(system, sample, partition, members, {r: row[r] for r in reals})
        total += weight
    return total / (others.sum() + partition.concentration)


def _cell(relation, index, sample, members, cluster, value):
    a, b, shape, rate = sample.hyperparameters[index]
    inside = members[relation.keys[0]]
    seen = relation.values[inside]
    if relation.kind is Kind.BOOLEAN:
        return ((seen == value).sum() + (a if value else b)) / (len(seen) + a + b)
    if relation.kind is Kind.CATEGORY:
        return ((seen == value).sum() + a * relation.shares[int(value)]) / (len(seen) + a)
    if relation.kind is Kind.COUNT:
        return stats.nbinom.pmf(value, a + seen.sum(), 1 - 1 / (b + len(seen) + 1))
    if relation.kind is Kind.REFERENCE:
        targets = sample.partitions[sample.subsystems[index], relation.domains[1]].clusters
        weights = [
            share
            * (a + (targets[relation.keys[1, inside]] == own).sum())
            / (b + len(seen) * relation.shares[targets == own].sum())
            for share, own in zip(relation.shares, targets, strict=True)
        ]
        return weights[int(value)] / sum(weights)
    score, slope = relation.scale.forward(np.array(value)), 1 / relation.scale.unit
    if len(seen):
        location, precision = sample.arrays["parameters"][index][cluster]
        return stats.t.pdf(score, 4, location, precision**-0.5) * slope
    return stats.t.pdf(score, min(2 * shape, 4), a, np.sqrt(rate / shape * (1 + 1 / b))) * slope


def _reals(system, sample, partition, members, row):
    gaps, variances = [], []
    for index, value in row.items():
        relation, (centre, kappa, shape, rate) = (
            system.relations[index],
            sample.hyperparameters[index],
        )
        scores = relation.scale.scores(relation.values, sample.tie_seed + index)
        factors = sample.arrays["factors"][sample.subsystems[index], relation.domains[0]]
        scores = scores - factors[relation.keys[0]] @ sample.loadings[index]
        for score in scores[members[relation.keys[0]]]:
            rate += kappa * (score - centre) ** 2 / (kappa + 1) / 2
            centre, kappa, shape = (kappa * centre + score) / (kappa + 1), kappa + 1, shape + 0.5
        low, middle, high = (relation.scale.forward(np.array(value), s) for s in (-0.5, 0, 0.5))
        gaps.append(middle - centre)
        own = rate / max(shape - 1, shape / 3) * (1 + 1 / kappa)
        variances.append(own + (high - low) ** 2 / 12)
    loadings = sample.loadings[list(row)]
    return stats.multivariate_normal.pdf(gaps, cov=np.diag(variances) + loadings @ loadings.T)


def all_cells(relation, sizes):
    """Every observed cell of a relation with its value, the implied false ones included."""
    cells = dict(zip(map(tuple, relation.keys.T.tolist()), relation.values.tolist(), strict=True))
    if relation.closed:
        for key in itertools.product(*(range(sizes[domain]) for domain in relation.domains)):
            mirrored = relation.symmetric and key[0] > key[1]
            loop = not relation.diagonal and key[0] == key[1]
            listed = (
                relation.listed is None or key[relation.listed] in relation.keys[relation.listed]
            )
            if listed and not mirrored and not loop:
                cells.setdefault(key, 0)
    return cells


def log_marginal(system, index, sample, clusters, cells):
    """Of these cells of a BOOLEAN, CATEGORY, COUNT or REAL relation, under these clusters."""
    relation, blocks = system.relations[index], {}
    if relation.kind is Kind.REAL:
        scores = relation.scale.scores(relation.values, sample.tie_seed + index)
        cells = dict(zip(cells, scores, strict=True))
    for key, value in cells.items():
        block = [clusters[d][e] for d, e in zip(relation.domains, key, strict=True)]
        blocks.setdefault(tuple(sorted(block) if relation.symmetric else block), []).append(value)
    hyperparameters = sample.hyperparameters[index]
    return sum(_block(relation, hyperparameters, np.array(seen)) for seen in blocks.values())


def _block(relation, hyperparameters, seen):
    a, b, shape, rate = hyperparameters
    count, gammaln = len(seen), special.gammaln
    if relation.kind is Kind.COUNT:
        after = gammaln(a + seen.sum()) - (a + seen.sum()) * np.log(b + count)
        return after - gammaln(a) + a * np.log(b) - gammaln(seen + 1).sum()
    if relation.kind is Kind.REAL:
        spread = rate / shape * (np.eye(count) + 1 / b)
        return stats.multivariate_t.logpdf(seen, np.full(count, a), spread, 2 * shape)
    prior = np.array([b, a]) if relation.kind is Kind.BOOLEAN else a * relation.shares
    counts = np.bincount(seen.astype(int), minlength=len(prior))
    levels = (gammaln(prior + counts) - gammaln(prior)).sum()
    return levels - gammaln(prior.sum() + count) + gammaln(prior.sum())
