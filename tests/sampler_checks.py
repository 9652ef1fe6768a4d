"""Whether a chain's frequencies match known probabilities, allowing for its autocorrelation."""

from collections import defaultdict
from dataclasses import asdict
from itertools import combinations

import numpy as np
from sampler_oracle import canonical, log_score

from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.settings import Settings

BATCHES = 100
LIMIT = 5.0  # standard errors: a correct move passes all but once in 400,000 comparisons
_RAREST = 200  # events that are expected fewer times than this are not judged alone


def read(state):
    """The chain's state, as the oracle names states."""
    in_order = sorted(state.subsystems, key=lambda each: each.relations[0].number)
    homes, clusters = [0] * len(state.layout.system.relations), []
    for home, subsystem in enumerate(in_order):
        for relation in subsystem.relations:
            homes[relation.number] = home
        for domain, partition in sorted(subsystem.partitions.items()):
            clusters.append(((home, domain), canonical(tuple(partition.clusters.tolist()))))
    return tuple(homes), tuple(clusters)


def visits(state, move, steps):
    for _ in range(50):
        move()
    visited = []
    for _ in range(steps):
        move()
        visited.append(read(state))
    return visited


def _events(state):
    """The state itself, and coarser facts, in which a small bias over many states adds up."""
    homes, clusters = state
    yield "state", state
    yield "relations", homes
    for (home, domain), labels in clusters:
        where = homes.index(home), domain
        yield "clusters", where, max(labels) + 1
        yield "partition", where, labels
        for first, second in combinations(range(len(labels)), 2):
            if labels[first] == labels[second]:
                yield "together", where, first, second


def assert_frequencies(visited, probabilities):
    assert set(visited) <= set(probabilities), "the chain reached an impossible state"
    numbers = {state: number for number, state in enumerate(probabilities)}
    batches = np.array([numbers[state] for state in visited]).reshape(BATCHES, -1)
    seen = np.array([np.bincount(batch, minlength=len(numbers)) for batch in batches])
    chances = np.array(list(probabilities.values()))
    members = defaultdict(list)
    for state, number in numbers.items():
        for event in _events(state):
            members[event].append(number)
    judged = 0
    for event, states in members.items():
        chance = chances[states].sum()
        if min(chance, 1 - chance) * len(visited) >= _RAREST:
            shares = seen[:, states].sum(axis=1) / batches.shape[1]
            least = np.sqrt(chance * (1 - chance) / len(visited))
            error = max(shares.std(ddof=1) / np.sqrt(BATCHES), least)
            gap = abs(shares.mean() - chance) / error
            assert gap < LIMIT, f"{event}: {shares.mean():.4f}, not {chance:.4f} ({gap:.1f} errors)"
            assert error < 0.035, f"{event}: the chain mixes too slowly to be judged"
            judged += 1
    assert judged >= 5, "the posterior is too concentrated to test a move"


def assert_same(first, second):
    """Two fits or samples, to the last bit."""
    np.testing.assert_equal(asdict(first), asdict(second))


def assert_sound(system, fit, bundles=None):
    """The samples are as `hirmdb.core.system` describes them."""
    assert fit.samples
    for trace in fit.traces:
        assert np.isfinite(trace.log_score).all()
        assert 0 <= trace.burn_in < len(trace.log_score)
    for sample in fit.samples:
        homes = tuple(sample.subsystems.tolist())
        assert homes == canonical(homes)
        assert sample.partitions.keys() == {
            (home, domain)
            for home, relation in zip(homes, system.relations, strict=True)
            for domain in relation.domains
        }
        for (_, domain), partition in sample.partitions.items():
            assert len(partition.clusters) == system.sizes[domain]
            assert np.bincount(partition.clusters).all()
        assert all(np.isfinite(a).all() for own in sample.arrays.values() for a in own.values())
        assert np.isfinite(sample.hyperparameters).all()
    if Layout(system, Settings()).swaying.members:
        return  # the oracle knows nothing of effects, which have their own
    last = fit.samples[-1]
    np.testing.assert_allclose(last.log_score, log_score(system, last, bundles), 1e-6, 1e-4)
