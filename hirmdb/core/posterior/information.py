"""Mutual information between two cells that are about the same new entities."""

from typing import NamedTuple

import numpy as np
import scipy

from hirmdb.core.posterior import simulated_information
from hirmdb.core.posterior.batch import NEW
from hirmdb.core.posterior.chance import choose
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.predictive import Constant, Levels, Numbers, student
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.system import Floats, Ints

_MOST_SAMPLES = 32
_DRAWS = 1 << 15  # over all samples
_MOST_ENTRIES = 1 << 21  # draws times blocks, in one sample
_MOST_ENUMERATED = 1 << 18  # levels times blocks


def mutual_information(ensemble: Ensemble, first: int, second: int) -> float:
    """The mean over the samples. It is 0 in those that have the relations apart."""
    first, second = sorted([first, second])
    if any(isinstance(ensemble.outcomes[r], Constant) for r in (first, second)):
        return 0.0
    if simulated_information.has_effects(ensemble, first, second):
        return simulated_information.mutual_information(ensemble, first, second)
    together = [
        index
        for index, sample in enumerate(ensemble.samples)
        if sample.subsystems[first] == sample.subsystems[second]
    ]
    if not together:
        return 0.0
    chosen = together[:: -(-len(together) // _MOST_SAMPLES)]
    each = [
        _in_sample(ensemble, s, first, second, min(_DRAWS // len(chosen), _DRAWS // 4))
        for s in chosen
    ]
    return max(float(np.mean(each)), 0.0) * len(together) / len(ensemble.samples)


class _Side(NamedTuple):
    """One of the two cells. Its blocks are arranged as (shared clusters, other clusters)."""

    ensemble: Ensemble
    sample: int
    relation: int
    at: Ints  # the blocks' numbers
    shares: Floats  # their prior probabilities

    @classmethod
    def of(cls, ensemble: Ensemble, sample: int, relation: int, shared: list[int]) -> "_Side":
        """`shared` lists the domains of the entities that both cells are about."""
        domains = ensemble.cells[relation].domains
        subsystem = int(ensemble.samples[sample].subsystems[relation])
        shares: Floats = np.ones(())
        for domain in domains:
            sizes = ensemble.cluster_sizes(sample, subsystem, domain)
            shares = np.multiply.outer(shares, sizes / sizes.sum())
        others = list(range(len(domains)))
        front = [others.pop([domains[a] for a in others].index(domain)) for domain in shared]
        at: Ints = (
            np.arange(shares.size, dtype=np.int32).reshape(shares.shape).transpose(front + others)
        )
        at = at.reshape(int(np.prod(at.shape[: len(front)])), -1)
        return cls(ensemble, sample, relation, at, shares.ravel()[at])

    def levels(self) -> Floats | None:
        """(level, shared clusters): all the probabilities, if they are few."""
        outcome = self.ensemble.outcomes[self.relation]
        if not isinstance(outcome, Levels) or outcome.count * self.at.size > _MOST_ENUMERATED:
            return None
        return np.exp(self.log_given(np.arange(outcome.count, dtype=np.float64)))

    def normals(self) -> Floats:
        """(block, 3) for a number: its score's distribution, with factors and traits summed out."""
        blocks = self.ensemble.blocks(self.sample, self.relation)
        shifts = blocks.shifts(np.full((blocks.grid.relation.arity, 1), NEW, np.int32))
        added = [0, (blocks.loadings**2).sum(), 0] if shifts is None else shifts
        return np.add(blocks.table, added, dtype=np.float64)

    def draw(self, clusters: Ints, rng: np.random.Generator) -> Floats:
        """Values, but scores for a number."""
        others = choose(self.shares[0, :, None], rng.random(len(clusters)))
        at, chances = self.at[clusters, others], _stratified(len(clusters), rng)
        outcome = self.ensemble.outcomes[self.relation]
        if isinstance(outcome, Numbers):
            return student.quantile(self.normals()[at], chances)
        blocks, step = self.ensemble.blocks(self.sample, self.relation), 256
        return np.concatenate(
            [
                outcome.quantile([Part.certain(blocks, at[i : i + step])], chances[i : i + step])
                for i in range(0, len(at), step)
            ]
        )

    def log_given(self, values: Floats) -> Floats:
        """(value, shared clusters)"""
        outcome, values = self.ensemble.outcomes[self.relation], values[:, None, None]
        if isinstance(outcome, Numbers):
            logs = student.log_density(self.normals()[self.at], values)
        else:
            blocks = self.ensemble.blocks(self.sample, self.relation)
            logs = outcome.log_likelihood(blocks, self.at, values, np.full(self.at.shape, np.nan))
        return _log_mean(logs, self.shares[0] / self.shares[0].sum())


def _in_sample(ensemble: Ensemble, sample: int, first: int, second: int, draws: int) -> float:
    unmatched, shared = list(ensemble.cells[second].domains), []
    for domain in ensemble.cells[first].domains:
        if domain in unmatched:
            shared.append(unmatched.pop(unmatched.index(domain)))
    one, two = (_Side.of(ensemble, sample, relation, shared) for relation in (first, second))
    prior, tables = one.shares.sum(axis=1), (one.levels(), two.levels())
    if tables[0] is not None and tables[1] is not None:
        joint = np.einsum("ak,bk->ab", tables[0] * prior, tables[1])
        braided = ensemble.braided.get(first)
        if first != second and braided and second in braided.braid.members:
            each = [braided.at(sample).joint(second, first, value) for value in (0, 1)]
            joint = np.einsum("akb,k->ab", each, prior)  # they depend within a block too
        alone = _entropy(joint.sum(axis=1))
        return alone if first == second else alone + _entropy(joint.sum(axis=0)) - _entropy(joint)
    rng = np.random.default_rng([sample, first, second])
    draws = min(draws, max(_MOST_ENTRIES // max(one.at.size, two.at.size), 64))
    clusters = choose(prior[:, None], _stratified(draws, rng)).astype(np.int32)
    x = one.draw(clusters, rng)
    log_x = one.log_given(x)
    if first == second:
        return _own_information(one, x, _log_mean(log_x, prior))
    loadings = [ensemble.blocks(sample, relation).loadings for relation in (first, second)]
    if shared and all(map(len, loadings)):
        y, log_y_after_x = _correlated(
            one, two, float((loadings[0] * loadings[1]).sum()), x, clusters, rng
        )
        log_y = two.log_given(y)
    else:
        log_y = log_y_after_x = two.log_given(two.draw(clusters, rng))
    joint = _log_mean(log_x + log_y_after_x, prior)
    return float((joint - _log_mean(log_x, prior) - _log_mean(log_y, prior)).mean())


def _correlated(
    one: _Side, two: _Side, covariance: float, x: Floats, clusters: Ints, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw the second of two scores that share factors. Also (draw, cluster) its log density."""
    first = one.normals()
    slopes = covariance / first[:, 1]
    after = np.tile(two.normals(), (len(x), 1, 1))
    after[..., 0] += slopes * (x[:, None] - first[:, 0])
    after[..., 1] -= slopes * covariance
    own = after[np.arange(len(x)), clusters]
    y = own[:, 0] + np.sqrt(own[:, 1]) * scipy.special.ndtri(_stratified(len(x), rng))
    return y, student.log_density(after, y[:, None])


def _own_information(side: _Side, drawn: Floats, logs: Floats) -> float:
    """The entropy of the recorded value. A number is recorded to the nearest step."""
    outcome = side.ensemble.outcomes[side.relation]
    if isinstance(outcome, Numbers):
        values, score = outcome.recording.value(drawn), outcome.recording.score
        if outcome.relation.kind.is_ranked:
            return _entropy(np.unique(values, return_counts=True)[1] / len(values))
        widths = np.maximum(score(values, 0.5) - score(values, -0.5), np.finfo(np.float64).eps)
        logs = np.minimum(logs + np.log(widths), 0)
    return -float(logs.mean())


def _stratified(count: int, rng: np.random.Generator) -> Floats:
    return (rng.permutation(count) + rng.uniform(1e-6, 1 - 1e-6, count)) / count


def _log_mean(logs: Floats, shares: Floats) -> Floats:
    """Over the last axis."""
    peaks = logs.max(axis=-1)
    return np.asarray(peaks + np.log((np.exp(logs - peaks[..., None]) * shares).sum(axis=-1)))


def _entropy(probabilities: Floats) -> float:
    return -float(scipy.special.xlogy(probabilities, probabilities).sum())
