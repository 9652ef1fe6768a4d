"""The kernels' scores equal the oracle's on systems with more clusters than a vector has lanes."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
import sampler_oracle as oracle
from sampler_systems import (
    BOOLEAN,
    CATEGORY,
    COUNT,
    PINNED,
    REAL,
    REFERENCE,
    ROBUST,
    empty_state,
    hyperparameters,
    one_subsystem,
    random_relation,
    relation,
    system,
)
from scipy import special, stats

from hirmdb._ext.entity_gibbs import sweep
from hirmdb.core.sampler import Settings, fit

SHAPES = {
    "bits": [(BOOLEAN, (0,), 1.0, {}), (BOOLEAN, (0,), 0.8, {})] * 9,
    "levels": [(CATEGORY, (0,), 0.8, {}), (BOOLEAN, (0,), 0.3, {})],
    "counts": [(COUNT, (0,), 0.9, {})],
    "large counts": [(COUNT, (0,), 0.9, {"ending": 0.04})],
    "two domains": [(CATEGORY, (1, 0), 0.5, {})],
    "twice": [(REAL, (0, 0), 0.1, {})],
    "symmetric": [(BOOLEAN, (0, 0), 0.2, {"symmetric": True})],
    "links": [(BOOLEAN, (0, 1), 0.15, {"closed": True})],
    "links twice": [(BOOLEAN, (0, 0), 0.33, {"closed": True, "diagonal": False})],
    "symmetric links": [(BOOLEAN, (0, 0), 0.33, {"closed": True, "symmetric": True})],
    "ternary links": [(BOOLEAN, (1, 0, 1), 0.02, {"closed": True, "listed": 1})],
    "reference": [(REFERENCE, (1, 0), 0.8, {}), (REFERENCE, (0, 0), 0.8, {})],
}
PAIRS = 18
ANCHORS = 16  # columns that hold each pair in its cluster, so that clusters keep their numbers


def drawn(name, sizes):
    rng = np.random.default_rng(2)
    return [
        random_relation(rng, kind, domains, sizes, share, **options)
        for kind, domains, share, options in SHAPES[name]
    ]


class Conditionals:
    """The oracle's view of one entity at a time."""

    def __init__(self, system, hypers, concentrations):
        self.relations = Counter(zip(system.relations, hypers, strict=True))
        self.sizes, self.concentrations = system.sizes, concentrations
        self.fit = cache(oracle.log_likelihood)

    def log_likelihood(self, clusters):
        return sum(
            times
            * self.fit(each, self.sizes, hyper, tuple(tuple(clusters[d]) for d in each.domains))
            for (each, hyper), times in self.relations.items()
        )

    def log_odds(self, clusters, domain, entity):
        """Of each cluster and then a fresh one, with the entity's cells, given all the others."""
        clusters = [list(each) for each in clusters]
        own = clusters[domain]
        own[entity] = -1
        rest = self.log_likelihood(clusters)
        weights = Counter(label for label in own if label >= 0)
        weights[max(own) + 1] = self.concentrations[domain]
        odds = []
        for own[entity] in sorted(weights):
            prior = np.log(weights[own[entity]] / weights.total())
            odds.append(prior + self.log_likelihood(clusters) - rest)
        return np.array(odds)

    def sweep_score(self, before, after):
        clusters, total = [list(each) for each in before], 0
        for domain, labels in enumerate(after):
            for entity, label in enumerate(labels):
                total += special.logsumexp(self.log_odds(clusters, domain, entity))
                clusters[domain][entity] = label
        return total


def labels_in(subsystem):
    return [each.clusters.tolist() for _, each in sorted(subsystem.partitions.items())]


def anchored(name, free):
    """Domain 0 has anchored pairs and then `free` entities; domain 1 has three anchored pairs."""
    sizes = (2 * PAIRS + free, 6)
    pairs = [[entity // 2 for entity in range(2 * count)] for count in (PAIRS, 3)]
    anchors = [relation(CATEGORY, (domain,), levels) for domain, levels in enumerate(pairs)]
    whole = system(sizes, *anchors * ANCHORS, *drawn(name, sizes))
    hypers = [(1e-8,)] * 2 * ANCHORS + hyperparameters(whole)[2 * ANCHORS :]
    start = [pairs[0] + list(range(PAIRS - free, PAIRS)), pairs[1]]
    subsystem = one_subsystem(empty_state(whole), hypers, start, (3.0, 3.0))
    return subsystem, Conditionals(whole, hypers, (3.0, 3.0)), start


@pytest.mark.parametrize("name", SHAPES)
def test_the_score_of_entities_placed_in_turn_while_the_tables_grow(name):
    used = {domain for _, domains, _, _ in SHAPES[name] for domain in domains}
    sizes = (30, 6)[: len(used)]
    whole = system(sizes, *drawn(name, sizes))
    hypers, start = hyperparameters(whole), [[-1] * size for size in sizes]
    subsystem = one_subsystem(empty_state(whole), hypers, start, (300.0, 3.0))
    [score] = sweep([subsystem])
    assert subsystem.partitions[0].count > 8
    expected = Conditionals(whole, hypers, (300.0, 3.0)).sweep_score(start, labels_in(subsystem))
    assert score == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    ("kind", "domains", "options"),
    [
        (BOOLEAN, (0, 0), {"closed": True, "diagonal": False}),
        (BOOLEAN, (0, 0), {"closed": True, "symmetric": True}),
        (BOOLEAN, (0, 1), {"closed": True}),
        (REFERENCE, (0, 1), {}),
    ],
)
def test_the_score_of_entities_with_many_links_to_one_cluster(kind, domains, options):
    sizes = (60, 2)[: max(domains) + 1]
    links = random_relation(np.random.default_rng(2), kind, domains, sizes, 0.9, **options)
    whole = system(sizes, links)
    hypers, start = hyperparameters(whole), [[-1] * size for size in sizes]
    subsystem = one_subsystem(empty_state(whole), hypers, start, (0.3, 0.3))
    [score] = sweep([subsystem])
    assert np.bincount(subsystem.partitions[0].clusters).max() >= 30
    expected = Conditionals(whole, hypers, (0.3, 0.3)).sweep_score(start, labels_in(subsystem))
    assert score == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("name", ["bits", "levels", "twice", "links twice", "symmetric links"])
def test_the_leave_one_out_score(name):
    subsystem, conditionals, start = anchored(name, free=8)
    [score] = sweep([subsystem])
    assert labels_in(subsystem) != start
    assert score == pytest.approx(conditionals.sweep_score(start, labels_in(subsystem)), abs=5e-3)


def test_an_entity_picks_among_many_clusters_by_their_odds():
    subsystem, conditionals, start = anchored("counts", free=1)
    picks = []
    for _ in range(3000):
        sweep([subsystem])
        picks.append(subsystem.partitions[0].clusters[-1])
    expected = len(picks) * special.softmax(conditionals.log_odds(start, 0, 2 * PAIRS))
    assert stats.chisquare(np.bincount(picks, minlength=PAIRS + 1), expected).pvalue > 1e-5


@pytest.mark.parametrize("factors", [0, 1, 4, 10])
def test_the_score_of_numbers_with_their_factors_integrated_out(factors):
    rng, entities, columns = np.random.default_rng(4), 40, 7
    centre, kappa, precision, concentration = 0.3, 0.4, 2.0, 60.0
    whole = system([entities], *(random_relation(rng, REAL, (0,), [entities]) for _ in range(7)))
    hypers = [(centre, kappa, PINNED, PINNED / precision)] * columns
    loadings = rng.normal(size=(columns, factors)) / 2
    state = empty_state(whole, factors=factors)
    subsystem = one_subsystem(state, hypers, [[-1] * entities], [concentration], loadings)
    [score] = sweep([subsystem])

    partition = subsystem.partitions[0]
    assert partition.count > 16
    table = np.full((entities, columns), np.nan)
    for at, each in enumerate(whole.relations):
        table[each.keys[0], at] = each.values
    residuals = table - partition.factors @ loadings.T if factors else table
    expected = 0
    for entity, row in enumerate(table):
        seen, earlier, odds = np.isfinite(row), partition.clusters[:entity], []
        for cluster in range(earlier.max(initial=-1) + 2):
            members = residuals[:entity][earlier == cluster][:, seen]
            weight = kappa + np.isfinite(members).sum(axis=0)
            mean = (kappa * centre + np.nansum(members, axis=0)) / weight
            covariance = np.diag((1 + 1 / weight) / precision) + loadings[seen] @ loadings[seen].T
            prior = np.log((len(members) or concentration) / (entity + concentration))
            odds.append(prior + stats.multivariate_normal.logpdf(row[seen], mean, covariance))
        expected += special.logsumexp(odds)
    assert score == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize("numbers", ["plain", "correlated"])
def test_a_sample_holds_the_state_whose_log_score_it_reports(numbers, monkeypatch):
    monkeypatch.setattr("hirmdb.core.sampler.layout.screen", lambda *_: {})
    sizes, rng = (25, 6), np.random.default_rng(5)
    relations = [each for name in SHAPES for each in drawn(name, sizes)[:2]] + [
        random_relation(rng, kind, domains, sizes, scaled=True)
        for kind, domains in [(REAL, (0,))] * 3 + [(ROBUST, (0,)), (ROBUST, (1, 0))]
    ]
    whole = system(sizes, *relations)
    for sample in fit(whole, Settings(chains=2, sweeps=12, samples=6, numbers=numbers)).samples:
        assert sample.loadings.any() == (numbers == "correlated")
        assert sample.log_score == pytest.approx(oracle.log_score(whole, sample), abs=1e-4)
