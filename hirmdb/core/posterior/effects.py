"""The stored effects of one sample in one subsystem and domain, made ready for questions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.beam import Beam
from hirmdb._ext.network import Network, padded_length
from hirmdb._ext.odds import Odds
from hirmdb._ext.real_tables import RealTables
from hirmdb._ext.shifts import Shifts
from hirmdb._ext.sway import Sway
from hirmdb.core.effects import EFFECTS, IMPUTED, tables
from hirmdb.core.effects.predictors import SELF, STEPS, Driver, Predictor, rank
from hirmdb.core.posterior.columns import Columns
from hirmdb.core.posterior.evidence import Evidence
from hirmdb.core.system import Ints

_MOST_SUMMED = 1024  # units of a missing key that are all summed over
_SAMPLED = 96  # of more, or of stored rows to stand in for a new one's features, in each sample
# How many guesses at a row's missing drivers are kept: about this many over all rows and samples.
_GUESSES, _FEWEST_GUESSES, _MOST_GUESSES = 3e5, 6, 24
_STRANGER = 0.02  # the odds that a stand-in comes from any cluster, beside one from its own
_UNLIKE = 1e-9  # the odds of a parent that is not as a question says


class _Candidates(NamedTuple):
    """The units that a driver can have while it is open."""

    units: Ints
    shares: NDArray[np.float32]
    whole: bool


class Effects:
    def __init__(self, columns: Columns, sample: int, subsystem: int, targets: list[int]) -> None:
        """`targets` are the relations there that have effects."""
        ensemble = self._ensemble = columns.ensemble
        self._columns, self._sample, self._state = columns, sample, ensemble.samples[sample]
        self._homes = np.ascontiguousarray(
            self._state.partitions[subsystem, columns.domain].clusters
        )
        self._clusters = len(ensemble.cluster_sizes(sample, subsystem, columns.domain))
        offered = {target: ensemble.edges[sample][target] for target in targets}
        self._drivers = {p.driver.relation: p.driver for each in offered.values() for p in each}
        self._units = {number: self._completed(each) for number, each in self._drivers.items()}
        self.sways = {target: self._sway(target, each) for target, each in offered.items()}
        # The relations that are scored here, and not by the clusters' own tables.
        self.relations = set(targets) | {r for r, each in self._drivers.items() if each.imputed}
        self._candidates = {r: self._candidates_of(each) for r, each in self._drivers.items()}
        self._networks: dict[frozenset[int], tuple[Network, list[Predictor]]] = {}
        self._reals: tuple[RealTables | None, list[int]] = None, []
        work = ensemble.system.sizes[columns.domain] * len(ensemble.samples)
        self.guesses = int(np.clip(_GUESSES / work, _FEWEST_GUESSES, _MOST_GUESSES))
        levels = sum(ensemble.system.relations[r].levels + 2 for r in self.relations)
        entries = sum(table.size for sway in self.sways.values() for table in sway.tables)
        self.nbytes = (
            16 * entries + 8 * levels * self._clusters + 4 * len(self._homes) * len(self._units)
        )

    def take(self, reals: RealTables | None, numbers: list[int]) -> None:
        """The subsystem's numbers, tallied with these effects taken off."""
        self._reals = reals, numbers
        self.relations.update(numbers)

    def sums_over(self, relation: int) -> bool:
        """Whether it is a driver that is not imputed, and every unit of which is weighed."""
        driver = self._drivers.get(relation)
        return driver is not None and not driver.imputed and self._candidates[relation].whole

    def beam(self, evidence: Evidence) -> Beam:
        given = frozenset(evidence.features)
        if given not in self._networks:
            self._networks[given] = self._network(given)
        network, wires = self._networks[given]
        beam = Beam(self.guesses, self._sample)
        beam.copy_from(network, evidence.known, evidence.stored)
        for wire, predictor in enumerate(wires if given else ()):
            if predictor.index in given:
                beam.give(wire, *evidence.coded(predictor))
        for relation in self._drivers.keys() & evidence.described if given else ():
            beam.lean(self._columns.position[relation], self._leans(relation, evidence))
        return beam

    def _leans(self, relation: int, evidence: Evidence) -> NDArray[np.float64]:
        """(row, candidate): whether a parent is as the given features describe it."""
        units = self._candidates[relation].units
        leans = np.ones((len(evidence.keys), len(units)))
        for index in evidence.features:
            if (
                steps := self._ensemble.predictors.of_feature(index, STEPS)
            ).driver.relation == relation:
                codes = evidence.coded(steps)[0][:, None]
                leans *= np.where(
                    (codes == steps.codes_of(units)) | (codes == steps.count - 1), 1, _UNLIKE
                )
        return np.maximum(leans, _UNLIKE**8)

    def _completed(self, driver: Driver) -> Ints | None:
        if not driver.imputed or driver.units is None or driver.units.min() >= 0:
            return driver.units
        units = driver.units.copy()
        units[units < 0] = IMPUTED.of(self._state)[driver.relation]
        return units

    def _cells(self, number: int) -> tuple[Ints, NDArray[np.float64]]:
        """The entities and values that the sampler saw."""
        relation, imputed = self._ensemble.system.relations[number], IMPUTED.of(self._state)
        if number not in imputed:
            return np.ascontiguousarray(relation.keys[0]), relation.values.astype(np.float64)
        units = self._completed(self._ensemble.predictors[number].driver)
        assert units is not None
        return np.arange(len(units), dtype=np.int32), units.astype(np.float64)

    def _sway(self, target: int, predictors: list[Predictor]) -> Sway:
        relation, stored = self._ensemble.system.relations[target], EFFECTS.of(self._state)
        entities, values = self._cells(target)
        sway: Sway
        if relation.kind.is_normal:
            sway = Shifts(np.ascontiguousarray(relation.keys[0]), None, 1)
        else:
            sway = Odds(entities, values, relation.shares if relation.levels else None)
        for predictor in predictors:
            counts, units = None, self._units[predictor.driver.relation]
            if tables.is_sparse(predictor, sway.width):
                codes = predictor.codes_of(entities if units is None else units[entities])
                counts = tables.occupancy(codes, predictor.count, values, sway.width)
            strength, table = tables.unpacked(stored[target, predictor.number], sway.width, counts)
            sway.add(predictor, table, strength)
        sway.connect(self._units)
        if isinstance(sway, Odds):
            counts = tables.occupancy(
                self._homes[entities], self._clusters, values * (sway.width > 1), sway.width
            )
            strength, rates = tables.unpacked(stored[target, target], sway.width, counts)
            shape, rate = self._state.hyperparameters[target, :2]
            sway.settle(self._homes, rates, strength, shape / rate if sway.counted else 1)
        return sway

    def _candidates_of(self, driver: Driver) -> _Candidates:
        if driver.relation == SELF:
            shares = np.full(driver.count, 1 / driver.count)
        else:
            shares = self._ensemble.system.relations[driver.relation].shares
        units = np.arange(len(shares), dtype=np.int32)
        if len(shares) <= (_SAMPLED if driver.relation == SELF else _MOST_SUMMED):
            return _Candidates(units, shares.astype(np.float32), True)
        start = (self._sample * (5**0.5 - 1) / 2 + 0.5) % 1
        marks = (np.arange(_SAMPLED) + start) / _SAMPLED
        if driver.relation == SELF:  # so that each cluster has its part of them
            units = self._homes.argsort(kind="stable").astype(np.int32)
        units = units[np.minimum(shares.cumsum().searchsorted(marks), len(units) - 1)]
        return _Candidates(units, np.full(_SAMPLED, 1 / _SAMPLED, np.float32), False)

    def _network(self, given: frozenset[int]) -> tuple[Network, list[Predictor]]:
        """With these features `given` by row. Also the predictor of each wire."""
        system, position = self._ensemble.system, self._columns.position
        reals, numbers = self._reals
        network = Network(reals, self._clusters, len(position))
        keys = sorted(r for r, each in self._drivers.items() if not each.imputed)
        order = keys + sorted(self.relations, key=lambda r: rank(system, r))
        nodes = {relation: node for node, relation in enumerate(order)}
        wires: list[Predictor] = []
        for relation in order:
            sway, units = self.sways.get(relation), self._units.get(relation)
            if relation in keys:
                shares, none = self._candidates[relation].shares, self._drivers[relation].count - 1
                odds = self._stand_ins() if relation == SELF else shares
                network.add_given(position.get(relation, -1), odds, units, none)
            elif relation in numbers:
                network.add_number(position[relation], numbers.index(relation), sway)
            elif not isinstance(sway, Odds):
                network.add_levels(position[relation], *self._counted(relation))
            elif sway.counted:
                network.add_count(position[relation], sway.settled_rates, sway)
            else:
                if units is None and relation in IMPUTED.of(self._state):
                    units = self._cells(relation)[1].astype(np.int32)
                network.add_levels(position[relation], sway.settled_rates, units, sway, None, None)
            if sway is not None:
                self._tie(network, sway, nodes, given)
                wires += sway.predictors
        return network, wires

    def _stand_ins(self) -> tables.Table:
        """(cluster, candidate): a new entity has the features of a stored one in its cluster."""
        homes = self._homes[self._candidates[SELF].units]
        alike = np.arange(self._clusters)[:, None] == homes
        return np.asarray(alike + _STRANGER / len(homes), np.float32)

    def _counted(
        self, relation: int
    ) -> tuple[tables.Table, Ints, None, tables.Table, tables.Table]:
        """For a driver that nothing sways: its counts, units, no odds, prior and totals."""
        own, units = self._ensemble.system.relations[relation], self._units[relation]
        assert units is not None
        width = padded_length(self._clusters)
        counts = tables.occupancy(units, own.levels, self._homes, width).astype(np.float32)
        strength = self._state.hyperparameters[relation].sum()
        prior = (strength * own.shares).astype(np.float32)
        return counts, units, None, prior, (counts.sum(axis=0) + strength).astype(np.float32)

    def _tie(
        self, network: Network, sway: Sway, nodes: dict[int, int], given: frozenset[int]
    ) -> None:
        """Gather what each driver's edges do, for each of its candidates."""
        effects: dict[int, list[tables.Table]] = {}
        for predictor, table in zip(sway.predictors, sway.tables, strict=True):
            if predictor.index not in given:
                driver = predictor.driver
                units = self._candidates[driver.relation].units
                own = table if driver.imputed else table[predictor.codes_of(units)]
                own = own if predictor.sizes is None else own * predictor.sizes[units, None]
                effects.setdefault(driver.relation, []).append(own)
        ties = {}
        for relation, each in effects.items():
            _, shares, whole = self._candidates[relation]
            if isinstance(sway, Odds):
                table = each[0] if len(each) == 1 else np.maximum(np.prod(each, axis=0), 1e-30)
                ties[relation] = network.add_tie(nodes[relation], table, 0, 0, whole)
            else:
                table = each[0] if len(each) == 1 else np.sum(each, axis=0)
                mean = float(shares @ table[:, 0])
                variance = float(shares @ (table[:, 0] - mean) ** 2)
                ties[relation] = network.add_tie(nodes[relation], table, mean, variance, whole)
        for predictor in sway.predictors:
            relation = predictor.driver.relation
            network.add_wire(nodes[relation], -1 if predictor.index in given else ties[relation])
