"""Questions about unary cells."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from hirmdb.posterior.columns import Columns, Evidence
from hirmdb.posterior.ensemble import Ensemble
from hirmdb.posterior.mixture import Membership
from hirmdb.posterior.question import Mask, Question
from hirmdb.posterior.view import View
from hirmdb.system import Floats, Ints


class Entities(Question):
    """Entities of one domain, stored or new.

    A sample's ratio is the probability of all that is known of the entity over that of the stored
    cells that are kept. With `anew`, evidence counts as added even if it equals the stored cell.
    """

    def __init__(
        self, ensemble: Ensemble, domain: int, keys: Ints, given: Mapping[int, Floats], anew: bool
    ) -> None:
        super().__init__(ensemble, len(keys))
        self._keys = keys
        self._columns = columns = Columns.of(ensemble, domain)
        stored, positions = self._look_up()
        known, added = stored.copy(), np.zeros(stored.shape, np.bool_)
        for relation, values in given.items():
            if (column := columns.position.get(relation)) is not None:
                possible = ensemble.outcomes[relation].possible(values)
                known[column] = np.where(possible, values, np.nan)
                added[column] = possible if anew else possible & (values != stored[column])
        self.moved = np.flatnonzero(added.any(axis=0)).astype(np.int32)
        self.touched = columns.relations[added.any(axis=1)].tolist()
        self._added = added
        self._evidence = Evidence(columns, known, stored, positions)

    def log_ratios(self, sample: int, subsystem: int) -> Floats:
        view = View.of(self._columns, sample, subsystem)
        logs = view.log_evidence(self._evidence, self._keys, self.moved)
        old = self._keys[self.moved] >= 0
        if old.any():
            logs[old] -= view.log_evidence(self._kept, self._keys, self.moved[old])
        return logs

    def log_jacobian(self) -> Floats:
        old = (self._keys >= 0).any()
        return self._evidence.reals[2] - (self._kept.reals[2] if old else 0)

    def locate(
        self, sample: int, subsystem: int, rows: Ints, cutoff: float, factors: bool
    ) -> Membership:
        view = View.of(self._columns, sample, subsystem)
        return view.locate(self._evidence, self._keys, rows, cutoff, factors)

    def stored(self, relation: int) -> tuple[Ints, Floats, Ints]:
        column = self._columns.position.get(relation)
        if column is None:
            return self._keys[None], *self.ensemble.cells[relation].observed(self._keys[None])
        return self._keys[None], self._evidence.stored[column], self._evidence.positions[column]

    def uninformed(self) -> Mask:
        blank: Mask = np.isnan(self._evidence.known).all(axis=0)
        for relation, argument in self.ensemble.places[self._columns.domain]:
            degrees = self.ensemble.cells[relation].degrees[argument]
            blank &= (self._keys < 0) | (degrees[self._keys] == 0)
        return blank

    @cached_property
    def _kept(self) -> Evidence:
        evidence = self._evidence
        known = np.where(self._added, np.nan, evidence.known)
        return Evidence(self._columns, known, evidence.stored, evidence.positions)

    def _look_up(self) -> tuple[Floats, Ints]:
        shape = len(self._columns.relations), self.rows
        stored, positions = np.full(shape, np.nan), np.full(shape, -1, np.int32)
        if (self._keys >= 0).any():
            for column, relation in enumerate(self._columns.relations):
                cells = self.ensemble.cells[relation]
                stored[column], positions[column] = cells.observed(self._keys[None])
        return stored, positions
