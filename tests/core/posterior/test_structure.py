"""Similarity, dependence, mutual information and the summary partitions."""

import numpy as np
import pytest
from posterior_systems import column, mixed_table, relation, sample
from scipy.stats import entropy

from hirmdb.core.posterior import NEW, Posterior
from hirmdb.core.system import Kind, System

SYSTEM, SAMPLES = mixed_table()


def codes(*numbers):
    return np.array(numbers, np.int32)


def test_similarity_is_the_share_of_samples_with_one_cluster():
    posterior = Posterior(SYSTEM, SAMPLES)
    each = [[s.partitions[s.subsystems[r], 0].clusters for s in SAMPLES] for r in range(9)]
    together = np.equal(each, np.array(each)[..., 3:4])
    assert posterior.similarities(0, 3, 2) == pytest.approx(together[2].mean(axis=0))
    assert posterior.similarities(0, 3, None) == pytest.approx(together.mean(axis=(0, 1)))
    assert posterior.similarity(0, codes(5), codes(3), 2) == together[2, :, 5].mean()


def test_a_new_entity_joins_clusters_by_their_size():
    system = System((4,), (column(Kind.BOOLEAN, [0, 0, 0, 1]),))
    state = sample(system, [[0, 0, 0, 1]])
    alpha = state.partitions[0, 0].concentration
    found = Posterior(system, [state]).similarity(0, codes(NEW, 3, NEW), codes(0, NEW, NEW), 0)
    assert found * (4 + alpha) == pytest.approx([3, 1, (3 * 4 + 1 * 2 + alpha) / (5 + alpha)])


def test_dependence_is_the_share_of_samples_with_one_subsystem():
    expected = np.mean([s.subsystems[:, None] == s.subsystems for s in SAMPLES], axis=0)
    assert Posterior(SYSTEM, SAMPLES).dependences() == pytest.approx(expected)


def test_the_summary_mends_each_sample_s_strays():
    truth = np.repeat([0, 1, 2], [30, 20, 10])
    system, samples = System((60,), (column(Kind.BOOLEAN, truth > 0),)), []
    for stray in range(6):
        clusters = truth.copy()
        clusters[stray] = 1
        clusters[59] = 2 if stray % 3 else 0
        samples.append(sample(system, [(clusters + stray) % 3]))
    labels, certainty = Posterior(system, samples).clusters(0, 0)
    np.testing.assert_array_equal(labels, truth)
    assert certainty[59] < certainty[0] < certainty[10] <= 1


def test_samples_that_agree_give_a_certain_summary():
    labels, certainty = Posterior(SYSTEM, SAMPLES[2:4]).subsystems()
    np.testing.assert_array_equal(labels, SAMPLES[2].subsystems)
    assert (certainty == 1).all()


def test_mutual_information_of_a_noisy_copy():
    groups = np.arange(10_000) % 2
    noisy = groups ^ (np.arange(10_000) < 1000)
    pairs = relation(Kind.BOOLEAN, (0, 1), [np.arange(10_000), np.zeros(10_000)], noisy)
    columns = (
        column(Kind.BOOLEAN, groups),
        column(Kind.BOOLEAN, noisy),
        column(Kind.COUNT, 50 * groups),
    )
    system = System((10_000, 5000), (*columns, pairs))
    together, apart = sample(system, [groups, 1]), sample(system, [groups, 1], [0, 1, 1, 1])
    posterior, expected = Posterior(system, [together]), np.log(2) - entropy([0.1, 0.9])
    for pair in [(0, 1), (1, 2), (3, 0)]:
        assert posterior.mutual_information(*pair) == pytest.approx(expected, abs=0.01)
    assert posterior.mutual_information(0, 0) == pytest.approx(np.log(2), abs=1e-3)
    halved = Posterior(system, [together, apart]).mutual_information(0, 1)
    assert halved == pytest.approx(expected / 2, abs=0.005)


def test_mutual_information_is_symmetric_and_finite_for_every_kind():
    posterior = Posterior(SYSTEM, SAMPLES[:1])
    for first, second in [(0, 4), (1, 7), (3, 6), (5, 8), (2, 4), (4, 4), (3, 3)]:
        found = posterior.mutual_information(first, second)
        assert 0 <= found == posterior.mutual_information(second, first) < 10
