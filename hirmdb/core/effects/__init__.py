"""What a cell depends on beside its block, declared as the arrays that a sample holds of it."""

import numpy as np

from hirmdb.core.effects import braids as braids  # which declares its own
from hirmdb.core.family import ArrayFamily, Axis
from hirmdb.core.system import Array, Sample, System

Traits = tuple[Array, Array]  # at each argument


def _loadings_have_factors(system: System, sample: Sample) -> bool:
    return all(
        (sample.subsystems[number], domain) in FACTORS.of(sample)
        for number in np.flatnonzero(sample.loadings.any(axis=1))
        for domain in system.relations[number].domains
    )


def _traits_are_paired(system: System, sample: Sample) -> bool:
    traits = TRAITS.of(sample)
    return all(
        system.relations[number].may_have_traits and own.size and (number, 1 - argument) in traits
        for (number, argument), own in traits.items()
    )


# A unary REAL cell's score is its cluster's normal, plus its relation's loadings times its entity's
# factors. Factors are standard normal a priori, and absent where no relation loads on them.
LOADINGS = ArrayFamily("loadings", (), np.float64, (Axis.RELATION, "factor"))
FACTORS = ArrayFamily(
    "factors", (Axis.SUBSYSTEM, Axis.DOMAIN), np.float32, (Axis.ENTITY, "factor"),
    halved=True, complete=_loadings_have_factors,
)  # fmt: skip
# In a REAL relation of two arguments, a cell's score is its block's normal, plus the two entities'
# first traits, plus the inner product of their other traits.
TRAITS = ArrayFamily(
    "traits", (Axis.RELATION, Axis.ARGUMENT), np.float32, (Axis.ENTITY, "trait"),
    halved=True, uniform=True, complete=_traits_are_paired,
)  # fmt: skip
# By (relation, predictor), the table of each edge that is on, as `tables` packs it. A relation of
# levels or counts that has any also has its clusters' rates, as if it were its own predictor.
EFFECTS = ArrayFamily("effects", (Axis.RELATION, Axis.NUMBER), np.float32)
# The levels that were drawn for the missing cells of a driver, in order of entity.
IMPUTED = ArrayFamily("imputed", (Axis.RELATION,), np.int32)


def traits_of(sample: Sample, relation: int) -> Traits | None:
    traits = TRAITS.of(sample)
    return (traits[relation, 0], traits[relation, 1]) if (relation, 0) in traits else None
