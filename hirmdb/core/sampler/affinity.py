"""How strongly each pair of relations appears to depend, from the data alone.

Every relation labels the entities of its domains: a unary one by its binned value, any other by
the clusters of a brief fit to it alone. Pearson's chi-square between labels then measures the
dependence. It only guides proposals; the model decides.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.sampler import contingency, starts
from hirmdb.core.sampler.state import State
from hirmdb.core.system import Floats, Ints


@dataclass(frozen=True)
class Affinity:
    strength: Floats  # (bundle, bundle): mean square contingency beyond chance; 0 on the diagonal
    evident: NDArray[np.bool_]  # (bundle, bundle): too strong for chance, given how many pairs


def measure(state: State) -> Affinity:
    layout = state.layout
    count = len(layout.system.relations)
    strength, score = np.zeros((2, count, count), np.float32)
    if len(layout.bundles) > 1:
        for labels in _label_all(state).values():
            if len(labels) > 1:
                block = np.ix_(list(labels), list(labels))
                found = contingency.chi_square(list(labels.values()))
                strength[block] = np.maximum(strength[block], found[0])
                score[block] = np.maximum(score[block], found[1])
    evident = score > np.sqrt(4 * np.log(count) + 9)
    if len(layout.bundles) < count:
        order = np.concatenate(layout.bundles)
        edges = np.cumsum([0, *map(len, layout.bundles[:-1])])
        strength, evident = (
            np.maximum.reduceat(np.maximum.reduceat(each[np.ix_(order, order)], edges), edges, 1)
            for each in (strength, evident)
        )
    np.fill_diagonal(strength, 0)
    return Affinity(strength.astype(np.float64), evident)


def with_effects(affinity: Affinity, state: State) -> Affinity:
    """Each effect within a row joins its two relations in this chain by its posterior odds."""
    evident, bundle_of = affinity.evident.copy(), state.layout.bundle_of
    for target, choices in state.layout.swaying.shortlist.items():
        for choice in choices:
            driver = choice.predictor.driver
            if not driver.everywhere and state.rng.logistic() < choice.log_posterior:
                pair = bundle_of[target], bundle_of[driver.relation]
                evident[pair] = evident[pair[::-1]] = True
    return Affinity(affinity.strength, evident)


def unmeasured(bundles: int) -> Affinity:
    nothing = np.zeros((bundles, bundles))
    return Affinity(nothing, nothing > 0)


def _label_all(state: State) -> dict[int, dict[int, Ints]]:
    """By domain and relation, the labels of a sample of the entities; -1 for none."""
    system = state.layout.system
    chosen = [contingency.sampled(size, state.rng) for size in system.sizes]
    labels: dict[int, dict[int, Ints]] = {}
    for number, relation in enumerate(system.relations):
        if relation.arity == 1:
            domain = relation.domains[0]
            found = {domain: contingency.bins(relation, system.sizes[domain])}
        else:
            alone, _ = starts.seeded(state, [number], sweeps=3)
            found = {domain: each.clusters for domain, each in alone.partitions.items()}
        for domain, codes in found.items():
            labels.setdefault(domain, {})[number] = codes[chosen[domain]]
    return labels
