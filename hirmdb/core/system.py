"""A relational system and a posterior sample of it, as plain arrays.

Domains, entities, relations and levels are numbered from zero here; their names are kept
elsewhere. This is all that the sampler and the posterior know of a database.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.feature import Feature
from hirmdb.core.joins import features_of
from hirmdb.core.kind import Kind as Kind
from hirmdb.core.observations import Floats as Floats
from hirmdb.core.observations import Ints as Ints
from hirmdb.core.observations import Observations
from hirmdb.core.observations import Relation as Relation

Array = NDArray[Any]
Key = Any  # of an array in its family: a number, or a tuple of them


ROBUST_DEGREES = 4.0  # degrees of freedom of the Student t


@dataclass(frozen=True, eq=False)
class System(Observations):
    @cached_property
    def features(self) -> tuple[Feature, ...]:
        """What related rows say of each row. Computed from the cells, and never stored."""
        return features_of(self)


@dataclass(frozen=True, eq=False)
class Partition:
    """How one subsystem clusters all the entities of one domain."""

    clusters: Ints  # (entity): numbered 0, 1, ... without gaps
    concentration: float


@dataclass(frozen=True, eq=False)
class Sample:
    """One state of a chain."""

    chain: int
    log_score: float
    concentration: float  # of the partition of relations
    subsystems: Ints  # (relation): numbered 0, 1, ... in order of first appearance
    partitions: dict[tuple[int, int], Partition]  # by (subsystem, domain)
    hyperparameters: Floats  # (relation, 4): as its likelihood lists them, then zeros
    tie_seed: int  # the scores of relation r are scale.scores(values, tie_seed + r); below 2**62
    # By the name of an `ArrayFamily`, and then by key. A family that is not used may be absent.
    arrays: dict[str, dict[Key, Array]] = field(default_factory=dict)

    @property
    def loadings(self) -> Floats:
        """(relation, factor): zero but for unary REAL; no columns in the plain model."""
        own = self.arrays.get("loadings")
        return own[()] if own else np.zeros((len(self.subsystems), 0))


@dataclass(frozen=True, eq=False)
class Trace:
    """What one chain did, sweep by sweep."""

    chain: int
    burn_in: int  # how many of the sweeps came before sampling began
    log_score: Floats
    subsystems: Ints
    clusters: Ints  # summed over subsystems and domains


@dataclass(frozen=True, eq=False)
class Fit:
    """Equally weighted samples, in order of chain and then of time, and the chains' traces."""

    samples: tuple[Sample, ...]
    traces: tuple[Trace, ...]
