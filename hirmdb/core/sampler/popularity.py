"""A start with no clusters, for a link table that its entities' popularity explains as well.

Spare clusters would trace the popularity in steps, and leave the traits nothing. This is no move.
"""

import numpy as np

from hirmdb._ext.entity_gibbs import sweep
from hirmdb._ext.partition import Partition
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.effects.braids import form
from hirmdb.core.sampler.state import State
from hirmdb.core.system import Relation

# Nats per entity that clusters gain merely because the others' were fitted to its links too.
_ALLOWANCE = 1.2


def leave_to_popularity(state: State) -> None:
    system = state.layout.system
    for at, subsystem in enumerate(state.subsystems if state.layout.braids else ()):
        numbers = [each.number for each in subsystem.relations]
        relation = system.relations[numbers[0]]
        if len(numbers) > 1 or not (relation.closed and form(relation)):
            continue
        sizes = {domain: system.sizes[domain] for domain in relation.domains}
        (score,) = sweep([subsystem])
        if _score(relation, system.sizes) + _ALLOWANCE * sum(sizes.values()) > score:
            whole = [Partition(state.context, d, np.zeros(n, int), 1.0) for d, n in sizes.items()]
            state.subsystems[at] = Subsystem(state.context, state.relations(numbers), whole)


def _score(relation: Relation, sizes: tuple[int, ...]) -> float:
    """Leave-one-out, if links are Poisson and each entity's popularity is exponential."""
    from scipy.special import gammaln

    keys = np.hstack([relation.keys, relation.keys[::-1]]) if relation.symmetric else relation.keys
    degrees = [
        np.bincount(k, minlength=sizes[d]) for k, d in zip(keys, relation.domains, strict=True)
    ]
    total, links = 0.0, keys.shape[1]
    for side in range(2 - relation.symmetric if links else 0):
        own, others = degrees[side], degrees[1 - side]
        mean = links / len(own)
        total += (gammaln(1 + own) + own * np.log(mean) - (1 + own) * np.log1p(mean)).sum()
        total += np.log(others[keys[1 - side]] / (links + len(others))).sum()
    return total
