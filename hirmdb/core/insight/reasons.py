"""Which evidence moved a prediction.

The weight of a piece of evidence is the mean of two changes in the log odds of the predicted value:
on taking it away from all the rest, and on giving it alone. The first alone would miss two causes
that stand in for each other, and the second could not tell a cause from what goes with it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hirmdb.core.insight.stored import arguments, links_of, thinned
from hirmdb.core.posterior import NEW, Batch, Posterior
from hirmdb.core.system import Floats, System

_SAMPLES = 24
_CELLS = 1 << 22  # of evidence, in one batch
_MOST_LINKS = 24  # relations of several keys that are weighed, each with a posterior of its own
_SUREST = 1e-6


class Reason(NamedTuple):
    relation: int
    weight: Floats  # (row), 0 where there is no such evidence
    values: Floats | None = None  # (row): its cell, coded as in a Batch
    argument: int = 0  # if it has no such cell: the batch's key whose links are the evidence


class Reasons:
    def __init__(self, posterior: Posterior) -> None:
        self._whole = posterior
        self._posterior, self._system = thinned(posterior, _SAMPLES), posterior.system
        self._without = lru_cache(2 * _MOST_LINKS + 2)(self._posterior_without)

    def find(self, relation: int, batch: Batch) -> list[Reason]:
        batch = batch.without([relation])
        if self._system.relations[relation].kind.has_levels:
            predicted = self._whole.predict(relation, batch).value
        else:  # a mean may fall between two humps
            predicted = self._whole.quantile(relation, batch, np.full(len(batch), 0.5))
        cells = dict(self._cells(relation, batch))
        links = self._links(relation, batch)
        every = frozenset(links) - {relation}
        ask = _Question(relation, Batch(batch.domains, batch.keys, cells), predicted)

        related = self._related(relation, list(cells))
        full, *lacking = ask(self._posterior, [set(), *({r} for r in related)])
        bare = ask.anonymous() if links else ask
        none, *alone = bare(self._posterior, [set(cells), *(cells.keys() - {r} for r in related)])
        found = [
            Reason(r, np.where(np.isnan(cells[r]), 0, (full - a + b - none) / 2), cells[r])
            for r, a, b in zip(related, lacking, alone, strict=True)
        ]
        if not links:
            return found
        # The relation's own other cells cannot be taken away, but an entity can be made new.
        unlinked = self._without(every)
        both = ask(unlinked, [set(), set(cells)])
        for link, argument in links.items():
            if link != relation:
                [without] = ask(self._without(frozenset([link])), [set()])
                [only] = ask(self._without(every - {link}), [set(cells)])
                found.append(Reason(link, (full - without + only - both[1]) / 2, None, argument))
        for argument in range(len(batch.domains) if relation in links else 0):
            new = ask.anonymous(argument)(unlinked, [set(), set(cells)])
            found.append(Reason(relation, (both - new).mean(axis=0), None, argument))
        return found

    def _cells(self, asked: int, batch: Batch) -> Iterator[tuple[int, Floats]]:
        """The other cells about each row's keys, whether given or stored."""
        for number, relation in enumerate(self._system.relations):
            domains = arguments(relation)
            if domains == batch.domains:
                keys = batch.keys
            elif len(domains) == 1 and domains[0] in batch.domains:
                keys = batch.keys[batch.domains.index(domains[0])][None]
            else:
                continue
            if number in batch.evidence:
                values = batch.evidence[number]
            else:
                values = self._posterior.observed(number, keys)
            if number != asked and not np.isnan(values).all():
                yield number, values

    def _links(self, asked: int, batch: Batch) -> dict[int, int]:
        """The relations in which the stored entities have other cells, each with its key."""
        relations, links = self._system.relations, dict[int, int]()
        for argument, domain in enumerate(batch.domains):
            for number, _ in links_of(self._system, domain):
                # A key to the table itself is a cell of the row already.
                is_cell = arguments(relations[number]) == batch.domains
                is_own = number == asked and len(batch.domains) > 1
                if (batch.keys[argument] >= 0).any() and (is_own or not is_cell):
                    links.setdefault(number, argument)
        kept = sorted(self._related(asked, list(links)), key=lambda r: r != asked)[:_MOST_LINKS]
        return {number: links[number] for number in kept}

    def _related(self, asked: int, others: list[int]) -> list[int]:
        """Those that any sample ties to the relation, the surest first."""
        numbers = np.array(others, np.int32)
        tied = self._posterior.dependence(numbers, np.full_like(numbers, asked))
        return [others[place] for place in np.argsort(-tied, kind="stable") if tied[place] > 0]

    def _posterior_without(self, relations: frozenset[int]) -> Posterior:
        if not relations:
            return self._posterior
        return Posterior(_emptied(self._system, relations), self._posterior.samples)


class _Question(NamedTuple):
    relation: int
    batch: Batch
    predicted: Floats

    def __call__(self, posterior: Posterior, hidden: Sequence[set[int]]) -> Floats:
        """(variant, row): the log odds or density of the prediction, with some cells unknown."""
        rows, evidence = len(self.batch), self.batch.evidence
        step, found = max(_CELLS // max(rows * len(evidence), 1), 1), []
        for variants in (hidden[first : first + step] for first in range(0, len(hidden), step)):
            each = self.batch.take(np.tile(np.arange(rows), len(variants)))
            for number, values in each.evidence.items():
                values.reshape(len(variants), rows)[[number in v for v in variants]] = np.nan
            values = np.tile(self.predicted, len(variants))
            found.append(posterior.log_density(self.relation, each, values))
        logs = np.concatenate(found).reshape(len(hidden), rows)
        if not posterior.system.relations[self.relation].kind.has_levels:
            return logs.clip(-1e6)
        chances = np.exp(logs).clip(_SUREST, 1 - _SUREST)
        return np.asarray(np.log(chances / (1 - chances)))

    def anonymous(self, argument: int | slice = slice(None)) -> "_Question":
        """The same cells of new entities, which have no links."""
        keys = self.batch.keys.copy()
        keys[argument] = NEW
        return self._replace(batch=replace(self.batch, keys=keys))


def _emptied(system: System, numbers: frozenset[int]) -> System:
    """With no cell of these relations observed. Samples still refer to the features it had."""
    relations = list(system.relations)
    for number in numbers:
        relation = relations[number]
        relations[number] = replace(
            relation,
            keys=np.ascontiguousarray(relation.keys[:, :0]),
            values=relation.values[:0],
            closed=relation.kind.refers,
            listed=relation.listed if relation.kind.refers else None,
        )
    emptied = replace(system, relations=tuple(relations))
    vars(emptied)["features"] = system.features
    return emptied
