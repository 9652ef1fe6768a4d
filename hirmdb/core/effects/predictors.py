"""What may have an effect on a domain's unary relations.

Stored effects go by their predictors' numbers, so within a stored format nothing here may change.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.feature import Feature, looked_up
from hirmdb.core.system import Array, Ints, System

SELF = -1  # in place of a relation: the driver of features that describe the row itself
MOST_IMPUTED = 1024  # levels of a driver whose missing cells are drawn
SLOPE, HALVES, FIFTHS, STEPS = FORMS = range(4)  # in which a feature that is a number can act
_STEPS = 24


@dataclass(frozen=True, eq=False)
class Driver:
    """What gives each entity a unit: a level, the target of a REFERENCE, or the entity itself."""

    relation: int
    count: int  # of units
    # (entity), or None for SELF. Where the cell is missing it is -1 if the driver is `imputed`,
    # and else the last unit, which stands for "none".
    units: Ints | None
    imputed: bool
    everywhere: bool  # it serves every subsystem, and not only its own


@dataclass(frozen=True, eq=False)
class Predictor:
    """A driver's own units, or a feature that they lead to."""

    number: int
    driver: Driver
    feature: Feature | None = None
    index: int = -1  # of the feature in the system
    form: int = SLOPE

    @property
    def sloped(self) -> bool:
        return self.feature is not None and not self.feature.levels and self.form == SLOPE

    @property
    def count(self) -> int:
        """Of its codes. A feature's last stands for unknown."""
        if self.feature is None:
            return self.driver.count
        return 1 if self.sloped else (self.feature.levels or len(self._cuts) + 1) + 1

    @property
    def codes(self) -> Ints | None:
        """(unit), or None if they are the units themselves."""
        return self._by_unit[0]

    @property
    def sizes(self) -> NDArray[np.float32] | None:
        """(unit): what a slope is multiplied by."""
        return self._by_unit[1]

    def coded(self, values: Array) -> tuple[Ints, NDArray[np.float32] | None]:
        """The codes and sizes of some values of the feature."""
        if self.sloped:
            return np.zeros(len(values), np.int32), np.nan_to_num(values).astype(np.float32)
        if values.dtype.kind == "f":
            values = np.where(np.isnan(values), -1, np.searchsorted(self._cuts, values))
        return np.where(values < 0, self.count - 1, values).astype(np.int32), None

    def codes_of(self, units: Ints) -> Ints:
        return units if self.codes is None else self.codes[units]

    @cached_property
    def _by_unit(self) -> tuple[Ints | None, NDArray[np.float32] | None]:
        if self.feature is None:
            return None, None
        units = np.arange(self.driver.count, dtype=np.int32)
        units[len(self.feature.values) :] = -1
        return self.coded(looked_up(self.feature.values, units))

    @cached_property
    def _cuts(self) -> Array:
        """A value above a cut is in the next step."""
        assert self.feature is not None
        values = np.sort(self.feature.values[~np.isnan(self.feature.values)])
        lower = values[values < values[-1]]
        if self.form == STEPS:
            cuts = np.linspace(values[0], values[-1], _STEPS + 1)[1:-1]
        else:
            parts = 2 if self.form == HALVES else 5
            cuts = values[np.arange(1, parts) * (len(values) - 1) // parts]
        return np.unique(np.minimum(cuts, lower[-1] if len(lower) else values[0]))


class Predictors:
    """A relation's number is that of its own units. The features' forms come after those."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._drivers: dict[tuple[int, int], Driver] = {}
        self._made: dict[int, Predictor] = {}

    def __getitem__(self, number: int) -> Predictor:
        if number not in self._made:
            self._made.setdefault(number, self._make(number))
        return self._made[number]

    def of_feature(self, index: int, form: int) -> Predictor:
        return self[len(self._system.relations) + len(FORMS) * index + form]

    def driver(self, relation: int, domain: int) -> Driver:
        if (relation, domain) not in self._drivers:
            self._drivers.setdefault((relation, domain), self._driver(relation, domain))
        return self._drivers[relation, domain]

    def _make(self, number: int) -> Predictor:
        system = self._system
        if number < len(system.relations):
            return Predictor(number, self.driver(number, system.relations[number].domains[0]))
        index, form = divmod(number - len(system.relations), len(FORMS))
        feature = system.features[index]
        through = SELF if feature.through is None else feature.through
        return Predictor(
            number, self.driver(through, served(system, feature)), feature, index, form
        )

    def _driver(self, number: int, domain: int) -> Driver:
        entities = self._system.sizes[domain]
        if number == SELF:
            return Driver(SELF, entities, None, imputed=False, everywhere=True)
        relation = self._system.relations[number]
        refers = relation.kind.refers
        levels = self._system.sizes[relation.domains[1]] if refers else relation.levels
        imputed = not refers and levels <= MOST_IMPUTED
        units = np.full(entities, -1 if imputed else levels, np.int32)
        units[relation.keys[0]] = relation.keys[1] if refers else relation.values
        return Driver(number, levels + (not imputed), units, imputed, everywhere=refers)


def served(system: System, feature: Feature) -> int:
    """The domain whose cells the feature may help to predict."""
    through = feature.through
    return feature.domain if through is None else system.relations[through].domains[0]


def rank(system: System, relation: int) -> tuple[int, int]:
    """A relation of levels may sway only those that rank after it: the ones with fewer levels."""
    own = system.relations[relation]
    return -own.levels * own.kind.has_levels, relation
