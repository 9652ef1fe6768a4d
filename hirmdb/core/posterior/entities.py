"""Questions about unary cells."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from hirmdb._ext.evidence import Targets
from hirmdb._ext.membership import Scorer
from hirmdb.core.posterior.chance import Seeds, followed
from hirmdb.core.posterior.columns import Columns
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.posterior.evidence import Evidence
from hirmdb.core.posterior.panels import borrowed
from hirmdb.core.posterior.question import COARSE, Mask, Question, Wanted
from hirmdb.core.posterior.view import View
from hirmdb.core.predictive import Levels, Numbers
from hirmdb.core.predictive.mixture import Membership, Part
from hirmdb.core.predictive.spelled import Spelled
from hirmdb.core.system import Array, Floats, Ints

_SLIGHT = 1e-30  # keeps some target possible


class Entities(Question):
    """Entities of one domain, stored or new.

    A sample's ratio is the probability of all that is known of the entity over that of the stored
    cells that are kept. With `anew`, evidence counts as added even if it equals the stored cell.
    """

    def __init__(
        self,
        ensemble: Ensemble,
        domain: int,
        keys: Ints,
        given: Mapping[int, Floats],
        anew: bool,
        features: Mapping[int, Array] | None = None,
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
        self._evidence = Evidence(columns, keys, known, stored, positions, features or {})
        self._placing = self._evidence  # and the keys that a draw has settled

    def log_ratios(self, samples: list[int], subsystem: int) -> Floats:
        logs = self._log_evidence(samples, subsystem, self._evidence, self.moved)
        totals = self.ensemble.log_totals(tuple(samples), subsystem, self._columns.domain)
        kept = np.repeat(totals[:, None], len(self.moved), axis=1)
        if (old := self._keys[self.moved] >= 0).any():
            kept[:, old] = self._log_evidence(samples, subsystem, self._kept, self.moved[old])
        return np.asarray(logs - kept)

    def log_jacobian(self) -> Floats:
        old = (self._keys >= 0).any()
        return self._evidence.log_jacobian - (self._kept.log_jacobian if old else 0)

    def locate(
        self, sample: int, subsystem: int, rows: Ints, cutoff: float, factors: bool
    ) -> Membership:
        return Membership(*self._scorer(sample, subsystem, rows).locate(cutoff, factors))

    def spell(
        self,
        sample: int,
        subsystem: int,
        rows: Ints,
        wanted: Wanted,
        cutoff: float,
        seeds: Seeds | None,
    ) -> tuple[Membership, dict[int, Spelled]]:
        if (effects := View.of(self._columns, sample, subsystem).effects) is None:
            return super().spell(sample, subsystem, rows, wanted, cutoff, seeds)
        swayed = [relation for relation in wanted if relation in effects.relations]
        columns = [self._columns.position[relation] for relation in swayed]
        masks = np.array([wanted[relation] for relation in swayed], np.bool_)
        fields, found = self._scorer(sample, subsystem, rows).spell(columns, masks, cutoff, seeds)
        spelled = (Spelled(*f) if isinstance(f, tuple) else Spelled.of_levels(f) for f in found)
        return Membership(*fields), dict(zip(swayed, spelled, strict=True))

    def informed(self, sample: int, relation: int, part: Part) -> Part:
        """A key's targets are weighed by the cells that it sways, in every subsystem."""
        if relation not in self.ensemble.given_drivers or relation not in self._columns.position:
            return part
        subsystems = np.unique(self.ensemble.samples[sample].subsystems[self._columns.relations])
        views = (View.of(self._columns, sample, subsystem) for subsystem in subsystems.tolist())
        outcome, cells = self.ensemble.outcomes[relation], len(part.rows)
        assert isinstance(outcome, Levels)
        column, odds = self._columns.position[relation], None
        for view in views:
            if view.effects is not None and view.effects.sums_over(relation):
                if odds is None:
                    alone = replace(
                        part, rows=np.arange(cells, dtype=np.int32), weights=np.ones(cells)
                    )
                    odds = outcome.probabilities(outcome.totals([alone], cells))
                scorer = view.scorer(self._placing, part.rows, column)
                (found,) = scorer.spell([column], np.ones((1, cells), np.bool_), COARSE, None)[1]
                odds *= found / outcome.relation.shares + _SLIGHT
                odds /= odds.sum(axis=1, keepdims=True)
        return part if odds is None else Spelled.of_levels(odds).part(part.rows, part.weights)

    def draw(self, wanted: Wanted, seeds: Seeds, sample_seeds: Seeds) -> dict[int, Floats]:
        """Keys that sway other cells come first, so that all subsystems agree on them."""
        return self.keys_first(wanted, seeds, partial(super().draw, sample_seeds=sample_seeds))

    def keys_first(
        self, wanted: Wanted, seeds: Seeds, draw: Callable[[Wanted, Seeds], dict[int, Floats]]
    ) -> dict[int, Floats]:
        given = self.ensemble.given_drivers & self._columns.position.keys()
        keys = {relation: mask for relation, mask in wanted.items() if relation in given}
        if not 0 < len(keys) < len(wanted):
            return draw(wanted, seeds)
        drawn, known = draw(keys, seeds), self._evidence.known.copy()
        for relation, mask in keys.items():
            known[self._columns.position[relation], mask] = drawn[relation][mask]
        self._placing = self._knowing(known)
        rest = {relation: mask for relation, mask in wanted.items() if relation not in keys}
        return drawn | draw(rest, followed(seeds, 0))

    def totals(self, wanted: Wanted) -> dict[int, Floats]:
        """The columns that are tabulated are all predicted in one compiled pass per sample."""
        columns = self._columns
        places = {r: columns.position.get(r, columns.first_other) for r in wanted}
        tabulated = {r: wanted[r] for r in wanted if places[r] < columns.first_other}
        totals = super().totals({r: wanted[r] for r in wanted if r not in tabulated})
        masks = np.zeros((columns.first_other, self.rows), np.bool_)
        moments = {}
        for relation, mask in tabulated.items():
            masks[places[relation]] = mask
            totals[relation] = np.zeros((self.rows, self.ensemble.outcomes[relation].width))
            if isinstance(outcome := self.ensemble.outcomes[relation], Numbers):
                moments[places[relation]] = outcome.recording.moments
        targets = Targets(
            columns.first_real, masks, {places[r]: totals[r] for r in tabulated}, moments
        )
        for plan, samples, weights in self.visits(tabulated):
            rows = plan.rows(weights.max(axis=0), COARSE)
            with borrowed(columns, samples, plan.subsystem, self._placing) as panel:
                if panel:
                    panel.predict(self._placing, rows, targets, weights, COARSE)
                    continue
            for sample, own in zip(samples, weights, strict=True):
                if len(rows := plan.rows(own, COARSE)):
                    self._scorer(sample, plan.subsystem, rows).predict(targets, own, COARSE)
        return totals

    def stored(self, relation: int) -> tuple[Ints, Floats, Ints]:
        column = self._columns.position.get(relation)
        if column is None:
            return self._keys[None], *self.ensemble.cells[relation].observed(self._keys[None])
        return self._keys[None], self._evidence.stored[column], self._evidence.positions[column]

    def uninformed(self) -> Mask:
        blank: Mask = np.logical_and.reduce(np.isnan(self._evidence.known))
        for relation, _ in self.ensemble.places[self._columns.domain]:
            degrees = self.ensemble.cells[relation].degrees[self._columns.domain]
            blank &= (self._keys < 0) | (degrees[self._keys] == 0)
        for values in self._evidence.features.values():
            blank &= ~(values >= 0 if values.dtype.kind == "i" else values == values)
        return blank

    def _log_evidence(
        self, samples: list[int], subsystem: int, evidence: Evidence, rows: Ints
    ) -> Floats:
        with borrowed(self._columns, samples, subsystem, evidence) as panel:
            if panel:
                return panel.log_evidence(evidence, rows)
        views = (View.of(self._columns, sample, subsystem) for sample in samples)
        return np.array([view.scorer(evidence, rows).log_evidence() for view in views])

    def _scorer(self, sample: int, subsystem: int, rows: Ints) -> Scorer:
        return View.of(self._columns, sample, subsystem).scorer(self._placing, rows)

    @cached_property
    def _kept(self) -> Evidence:
        return self._knowing(np.where(self._added, np.nan, self._evidence.known))

    def _knowing(self, known: Floats) -> Evidence:
        own = self._evidence
        return Evidence(self._columns, self._keys, known, own.stored, own.positions, own.features)

    def _look_up(self) -> tuple[Floats, Ints]:
        shape = len(self._columns.relations), self.rows
        stored, positions = np.full(shape, np.nan), np.full(shape, -1, np.int32)
        if (self._keys >= 0).any():
            for column, relation in enumerate(self._columns.relations):
                cells = self.ensemble.cells[relation]
                stored[column], positions[column] = cells.observed(self._keys[None])
        return stored, positions
