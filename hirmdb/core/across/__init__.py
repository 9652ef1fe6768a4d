"""Answers that follow foreign keys."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.across import information, keys
from hirmdb.core.across.described import Describer
from hirmdb.core.across.ties import ties
from hirmdb.core.feature import coded, is_known
from hirmdb.core.posterior import Batch, Posterior, Prediction
from hirmdb.core.posterior.chance import Seeds, choose, uniforms
from hirmdb.core.system import Array, Floats, Ints, Sample, System

Pick = Callable[[int, Ints, Floats], Ints]  # (relation, rows, (row, target) their chances)

_ENTRIES = 1 << 21  # rows times targets, at once
_MEND = 1 << 20  # a purpose of random numbers that the posterior does not use


class Across(Posterior):
    """A posterior whose filled keys name rows that exist, and whose questions may cross keys."""

    def __init__(self, system: System, samples: Sequence[Sample]) -> None:
        super().__init__(system, samples)
        self.describer = describer = Describer(self)
        self._demands = cache(lambda d: keys.demands(describer.lineage, system.relations, d))

    def fill(self, relations: Sequence[int], batch: Batch) -> dict[int, Prediction]:
        answers = super().fill(relations, batch)

        def likeliest(relation: int, rows: Ints, chances: Floats) -> Ints:
            answers[relation].confidence[rows] = chances.max(axis=1) / chances.sum(axis=1)
            return np.asarray(chances.argmax(axis=1), np.int32)

        self._mend({relation: each.value for relation, each in answers.items()}, batch, likeliest)
        return answers

    def draw(
        self,
        relations: Sequence[int],
        batch: Batch,
        seeds: Seeds,
        sample_seeds: Seeds | None = None,
    ) -> dict[int, Floats]:
        """Keys that have to be checked, or that lead to features, are drawn before the rest."""
        early = {r for demand in self._demands_on(relations, batch) for r in demand.relations}
        if len(batch.domains) == 1:
            matched = self.describer.matched(batch.domains[0]).values()
            early.update(*(feature.lookups for feature in matched))
        first = [relation for relation in relations if relation in early]
        if not first:
            return super().draw(relations, batch, seeds, sample_seeds)
        batch = batch.without(r for r in relations if r not in batch.evidence)
        drawn = super().draw(first, batch, seeds + np.uint64(_MEND << 32), sample_seeds)

        def at_random(relation: int, rows: Ints, chances: Floats) -> Ints:
            return choose(chances.T, uniforms(seeds[rows], _MEND, relation)).astype(np.int32)

        self._mend(drawn, batch, at_random)
        batch = self.describer.described(replace(batch, evidence={**batch.evidence, **drawn}))
        return super().draw(relations, batch, seeds, sample_seeds)

    def joined(self, first: Ints, second: Ints) -> Floats:
        """As `dependence`, but an effect across a key counts too. The arguments broadcast."""
        pairs, counts = self._ties
        asked = first.astype(np.int64) * len(self.system.relations) + second
        places = np.searchsorted(pairs, asked)
        tied = np.where(pairs[places] == asked, counts[places], 0)
        shared = np.round(self.dependence(first, second) * len(self.samples))
        return np.asarray((shared + tied) / len(self.samples))

    def mutual_information(self, first: int, second: int) -> float:
        """Between a row and the one that it refers to, where the cells are in two tables.

        Of several equally short ways, as to an origin and a destination, the stronger counts.
        """
        found = [*self._across(first, second), *self._across(second, first)]
        return max(found) if found else super().mutual_information(first, second)

    @cached_property
    def _ties(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Pairs of relations as sorted numbers, the last beyond all, and their samples' counts."""
        _, first, second = ties(self.system, self.samples).astype(np.int64)
        size = len(self.system.relations)
        return np.unique(np.append(first * size + second, size**2), return_counts=True)

    def _across(self, own: int, other: int) -> list[float]:
        """New rows take the keys of stored ones, evenly, and their cells are drawn."""
        relation = self.system.relations[own]
        if relation.arity > 1 and not relation.kind.refers:
            return []
        domain, found = relation.domains[0], []
        rows = np.linspace(0, self.system.sizes[domain], information.DRAWS, False).astype(np.int32)
        for route in self.describer.lineage.routes(domain, other):
            given = {k.relation: _evidence(k.values[rows]) for k in route.steps[0].leaves_by}
            batch = replace(Batch.blank((domain,), len(rows)), evidence=given)
            batch = self.describer.described(batch)
            drawn = self.draw([own], batch, np.arange(len(rows), dtype=np.uint64))[own]
            drawn = coded(drawn, None) if relation.levels else drawn
            found.append(
                information.between(drawn, self.describer.lineage.inherited(route, other)[rows])
            )
        return found

    def _demands_on(self, relations: Sequence[int], batch: Batch) -> list[keys.Demand]:
        if not any(self.system.relations[relation].kind.refers for relation in relations):
            return []
        demands = list(self._demands(batch.domains[0]))
        for index in batch.features:
            if (feature := self.system.features[index]).through is not None:
                demands.append(keys.Alike((feature.through,), ~index, feature))
        return [demand for demand in demands if set(demand.relations) & set(relations)]

    def _mend(self, answers: dict[int, Floats], batch: Batch, pick: Pick) -> None:
        """Where filled keys break a demand, pick them anew, each given those before it."""
        if not (demands := self._demands_on(list(answers), batch)):
            return
        entities = batch.keys[0]
        known = {
            r: batch.evidence[r] if r in batch.evidence else self.stored(r, batch.keys)
            for demand in demands
            for r in demand.relations
        }
        known |= {r: np.full(len(batch), np.nan) for r in answers if r not in batch.evidence}
        known |= {~index: _evidence(values) for index, values in batch.features.items()}
        broken = np.any([demand.broken(entities, known | answers) for demand in demands], axis=0)
        for relation in [r for r in answers if any(r in d.relations for d in demands)]:
            wrong = np.flatnonzero(broken & np.isnan(known[relation]))
            step = max(_ENTRIES // self.system.relations[relation].levels, 1)
            for rows in (wrong[start : start + step] for start in range(0, len(wrong), step)):
                some, values = batch.take(rows), {r: each[rows] for r, each in known.items()}
                cells = {r: each for r, each in values.items() if r >= 0}
                some = replace(some, evidence={**some.evidence, **cells})
                chances = self.candidates(relation, some, 1).confidence + 1e-300
                for demand in demands:
                    if relation in demand.relations:
                        kept = chances * demand.allowed(relation, entities[rows], values)
                        chances = np.where(kept.any(axis=1, keepdims=True), kept, chances)
                answers[relation][rows] = pick(relation, rows.astype(np.int32), chances)
            known[relation] = answers[relation]


def _evidence(values: Array) -> Floats:
    return np.where(is_known(values), values, np.nan).astype(np.float64)
