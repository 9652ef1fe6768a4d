"""Relations in different subsystems that an effect joins across a key."""

from collections.abc import Sequence

import numpy as np

from hirmdb.core.effects import EFFECTS
from hirmdb.core.effects.predictors import Predictor, Predictors
from hirmdb.core.system import Ints, Sample, System


def ties(system: System, samples: Sequence[Sample]) -> Ints:
    """(3, tie): a sample and two relations, with each pair in both orders."""
    predictors, found = Predictors(system), set[tuple[int, int, int]]()
    for index, sample in enumerate(samples):
        for target, number in EFFECTS.of(sample):
            for other in _read(predictors[number]) if number != target else ():
                if sample.subsystems[target] != sample.subsystems[other]:
                    found |= {(index, target, other), (index, other, target)}
    return np.array(sorted(found), np.int32).reshape(-1, 3).T


def _read(predictor: Predictor) -> tuple[int, ...]:
    """The relations that a predictor is made from, and the row's own keys to them."""
    if (feature := predictor.feature) is None:
        return (predictor.driver.relation,)
    return feature.origins[: 1 + ("product" in feature.summaries)] + feature.lookups
