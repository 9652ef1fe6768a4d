"""Cells of higher arity, as targets and as evidence."""

import itertools

import numpy as np
import posterior_oracle as oracle
import pytest
from posterior_systems import batch, column, relation, repeated, sample
from scipy.special import softmax

from hirmdb.core.posterior import NEW, Posterior
from hirmdb.core.posterior.link_scores import Links
from hirmdb.core.system import Kind, System

SIZES = 9, 8
CASES = {
    "boolean": (Kind.BOOLEAN, (0, 1), {}),
    "closed": (Kind.BOOLEAN, (0, 1), {"closed": True}),
    "listed": (Kind.BOOLEAN, (0, 1), {"closed": True, "listed": 1}),
    "loopless": (Kind.BOOLEAN, (0, 0), {"closed": True, "diagonal": False}),
    "symmetric": (Kind.BOOLEAN, (0, 0), {"closed": True, "symmetric": True}),
    "symmetric loopless": (
        Kind.BOOLEAN,
        (0, 0),
        {"closed": True, "symmetric": True, "diagonal": False},
    ),
    "category": (Kind.CATEGORY, (0, 1), {"levels": 3}),
    "many levels": (Kind.CATEGORY, (0, 1), {"levels": 70}),
    "symmetric many levels": (Kind.CATEGORY, (0, 0), {"levels": 70, "symmetric": True}),
    "ternary": (Kind.CATEGORY, (0, 1, 1), {"levels": 3}),
    "count": (Kind.COUNT, (0, 1), {}),
    "real": (Kind.REAL, (0, 1), {}),
}


def build(kind, domains, options):
    rng = np.random.default_rng(1)
    keys = np.array(list(itertools.product(*(range(SIZES[domain]) for domain in domains)))).T
    kept = rng.random(keys.shape[1]) < (0.3 if options.get("closed") else 0.8)
    kept &= (keys[0] <= keys[1]) | (not options.get("symmetric"))
    kept &= (keys[0] != keys[1]) | options.get("diagonal", True)
    kept &= (keys[1] != 3) | ("listed" not in options)
    values = rng.integers(options.get("closed", 0), 2 + (kind is not Kind.BOOLEAN), kept.sum())
    system = System(SIZES, (relation(kind, domains, keys[:, kept], values, **options),))
    return system, [sample(system, [3, 2], rng=rng) for _ in range(3)]


def clusters_of(state):
    return {domain: each.clusters.copy() for (_, domain), each in state.partitions.items()}


@pytest.mark.parametrize("case", [case for case in CASES if case != "real"])
def test_stored_entities_match_the_oracle(case):
    system, samples = build(*CASES[case])
    (each,) = system.relations
    cells, posterior = oracle.all_cells(each, SIZES), Posterior(system, samples)
    for key in [(e, (e * 5) % 8, 1)[: each.arity] for e in range(9)]:
        if case == "listed" and key[1] == 3:
            continue
        cell = tuple(sorted(key)) if each.symmetric else key

        def log_marginals(cells):
            return np.array(
                [oracle.log_marginal(system, 0, s, clusters_of(s), cells) for s in samples]
            )

        rest = log_marginals({other: value for other, value in cells.items() if other != cell})
        weights = softmax(rest - log_marginals(cells))
        expected = weights @ np.exp(log_marginals(cells | {cell: 1}) - rest)
        rows = batch(each.domains, key)
        assert posterior.probability(0, rows, np.ones(1)) == pytest.approx(expected)
        slowly = posterior.cdf(0, rows, np.ones(1)) - posterior.cdf(0, rows, np.zeros(1))
        assert slowly == pytest.approx(expected)
        joint = posterior.log_joint(batch(each.domains, key, {0: [1]}))
        assert np.exp(joint) == pytest.approx(expected)


@pytest.mark.parametrize("case", [case for case in CASES if CASES[case][1] != (0, 0)])
def test_links_score_each_cluster_as_the_marginal_likelihood_does(case):
    system, samples = build(*CASES[case])
    cells = oracle.all_cells(system.relations[0], SIZES)
    found = Links(Posterior(system, samples)._ensemble, 0, 0, 0).scores(
        np.arange(3, dtype=np.int32)
    )
    for entity, scores in enumerate(found):
        clusters, expected = clusters_of(samples[0]), []
        for cluster in range(len(scores)):
            clusters[0][entity] = cluster
            expected.append(oracle.log_marginal(system, 0, samples[0], clusters, cells))
        np.testing.assert_allclose(scores, expected - np.max(expected), atol=1e-4)


def communities(**options):
    """Two groups of ten that link within themselves, but for two flipped cells, and a label."""
    groups = np.arange(20) // 10
    linked = groups[:, None] == groups
    linked[0, 1] = linked[1, 0] = False
    linked[2, 15] = linked[15, 2] = True
    linked = np.triu(linked, 1) if options.get("symmetric") else linked
    keys = np.nonzero(linked)
    links = relation(Kind.BOOLEAN, (0, 0), keys, np.ones(len(keys[0])), closed=True, **options)
    labels = np.where(np.arange(20) % 10 < 8, groups, np.nan)
    system = System((20,), (links, column(Kind.BOOLEAN, labels)))
    return Posterior(system, [sample(system, [groups], hyperparameters=[[0.1, 0.1, 0, 0]] * 2)])


@pytest.mark.parametrize("options", [{}, {"symmetric": True, "diagonal": False}])
def test_a_flipped_cell_is_predicted_as_its_block_is(options):
    posterior, rows = communities(**options), batch((0, 0), [[0, 15], [1, 2]])
    np.testing.assert_array_equal(posterior.stored(0, rows.keys), [np.nan, 1])
    value, confidence = posterior.predict(0, rows)
    assert value.tolist() == [1, 0]
    assert confidence.min() > 0.98


@pytest.mark.parametrize("options", [{}, {"symmetric": True, "diagonal": False}])
def test_links_predict_a_label_and_a_label_predicts_links(options):
    posterior = communities(**options)
    assert (posterior.probability(1, batch((0,), [9, 19]), np.array([0.0, 1.0])) > 0.97).all()
    [ranked] = posterior.candidates(0, batch((0, 0), [NEW, 0], {1: [1]}), 1).confidence
    assert ranked[10:].min() > 0.85 > 0.15 > ranked[:10].max()


def test_an_entity_s_only_cell_does_not_place_it():
    groups = np.append(np.arange(12) // 6, 0)
    keys = np.array([(a, b) for a in range(12) for b in range(4)] + [(12, 0)]).T
    system = System((13, 4), (relation(Kind.BOOLEAN, (0, 1), keys, groups[keys[0]]),))
    state = sample(system, [groups, 1], hyperparameters=[[0.1, 0.1, 0, 0]])
    found = Posterior(system, [state]).probability(0, batch((0, 1), [[12, 12], [0, 1]]), np.ones(2))
    assert found[0] == pytest.approx(0.5)
    assert found[1] < 0.1


@pytest.mark.parametrize("key", [(NEW, NEW), (NEW, 2), (3, 2)])
def test_two_relations_of_one_pair_are_coherent(key):
    relations = tuple(build(*CASES[case])[0].relations[0] for case in ("boolean", "category"))
    system, rng = System(SIZES, relations), np.random.default_rng(2)
    samples = [sample(system, [3, 2], layout, rng=rng) for layout in ([0, 0], [0, 0], [0, 1])]
    posterior, values = Posterior(system, samples), np.indices((2, 3)).reshape(2, -1) * 1.0
    rows = batch((0, 1), np.repeat(key, 6), dict(enumerate(values)))
    joint = np.exp(posterior.log_joint(rows)).reshape(2, 3)
    assert joint.sum() == pytest.approx(1)
    if NEW in key:
        conditional = joint / joint.sum(axis=1, keepdims=True)
        assert posterior.probability(1, rows, values[1]) == pytest.approx(conditional.ravel())
    many = repeated(rows.without([0, 1]), 4000)
    drawn = posterior.draw([0, 1], many, np.arange(4000, dtype=np.uint64))
    shares = np.bincount((drawn[0] * 3 + drawn[1]).astype(int)) / 4000
    assert shares == pytest.approx(joint.ravel(), abs=0.025)


@pytest.mark.parametrize("kind", [Kind.COUNT, Kind.REAL, Kind.ROBUST])
def test_the_mean_of_a_number_is_that_of_its_distribution(kind):
    system, samples = build(kind, (0, 1), {})
    posterior, values = Posterior(system, samples), np.arange(200.0)
    for key in [(NEW, 1), *((entity, 0) for entity in range(6))]:
        rows = batch((0, 1), key)
        masses = posterior.probability(0, repeated(rows, len(values)), values)
        assert masses.sum() == pytest.approx(1, abs=1e-3)
        assert posterior.predict(0, rows).value == pytest.approx(masses @ values, abs=0.15)


def test_references_place_their_target():
    owners, albums = np.arange(40) // 20, np.arange(8) // 4
    targets = np.arange(40) // 5
    labels = np.where(np.arange(8) % 4 < 3, albums, np.nan)
    links = column(Kind.REFERENCE, targets, target=1, levels=8)
    system = System((40, 8), (links, column(Kind.BOOLEAN, labels, domain=1)))
    state = sample(system, [owners, albums], hyperparameters=[[0.1, 0.1, 0, 0]] * 2)
    posterior = Posterior(system, [state])
    assert (posterior.probability(1, batch((1,), [3, 7]), np.array([0.0, 1.0])) > 0.9).all()
    assert posterior.candidates(0, batch((0,), [0]), 1).confidence.sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", [Kind.COUNT, Kind.REAL, Kind.ROBUST])
def test_numbers_about_pairs_place_an_entity(kind):
    groups, keys = np.arange(20) // 10, np.indices((20, 4)).reshape(2, -1)
    ratings = relation(kind, (0, 1), keys, 20 * groups[keys[0]] + keys[1])
    labels = np.where(np.arange(20) % 10 < 8, groups, np.nan)
    system = System((20, 4), (ratings, column(Kind.BOOLEAN, labels)))
    state = sample(system, [groups, 1], hyperparameters=[[0.1, 0.1, 2, 0.1]] * 2)
    for blocks in state.arrays["parameters"].values():
        blocks[:, 0, 0], blocks[:, 0, 1] = ratings.scale.forward(np.array([1.5, 21.5])), 10
    found = Posterior(system, [state]).probability(1, batch((0,), [9, 19]), np.array([0.0, 1.0]))
    assert found.min() > 0.9
