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

from hirmdb.core.feature import Feature, looked_up
from hirmdb.core.insight.stored import arguments, links_of, thinned
from hirmdb.core.posterior import NEW, Batch, Effect, Posterior
from hirmdb.core.system import Array, Floats, Sample

_SAMPLES = 24
_CELLS = 1 << 22  # of evidence, in one batch
_MOST_LINKS = 24  # relations of several keys that are weighed, each with a posterior of its own
_SUREST = 1e-6


class Reason(NamedTuple):
    relation: int
    weight: Floats  # (row), 0 where there is no such evidence
    values: Floats | None = None  # (row): its cell, coded as in a Batch
    argument: int = 0  # if it has no such cell: the batch's key whose links are the evidence
    feature: Feature | None = None  # if it is of another table; `values` are then this one's


class _Piece(NamedTuple):
    """A cell of the row, or the features that are made of one relation of another table."""

    relation: int
    features: tuple[int, ...] = ()  # the surest first


class Reasons:
    def __init__(self, posterior: Posterior) -> None:
        self._whole = posterior
        self._posterior, self._system = thinned(posterior, _SAMPLES), posterior.system
        self._effects = sorted(self._posterior.effects(), key=lambda effect: -effect.share)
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
        related = set(self._related(relation, list(range(len(self._system.relations)))))
        effects = [effect for effect in self._effects if effect.relation in related]
        features = dict(self._features(effects, batch, cells))
        ask = _Question(relation, Batch(batch.domains, batch.keys, cells, features), predicted)

        kinds: dict[tuple[int, ...], list[int]] = {}
        for index in features:
            kinds.setdefault(self._system.features[index].origins, []).append(index)
        pieces = [_Piece(origins[0], tuple(indices)) for origins, indices in kinds.items()]
        related |= {effect.driver for effect in effects}
        pieces += [_Piece(number) for number in cells if number in related]
        row = {*pieces, *map(_Piece, cells)}
        # What is made of an entity's own links is weighed together with those.
        of_link = {link: _Piece(link, tuple(kinds.get((link,), ()))) for link in every}
        pieces = [piece for piece in pieces if piece not in of_link.values()]
        full, *lacking = ask(self._posterior, [set(), *({piece} for piece in pieces)])
        bare = ask.anonymous() if links else ask
        none, *alone = bare(self._posterior, [row, *(row - {piece} for piece in pieces)])
        found = [
            self._reason(piece, ask.batch, (full - without + only - none) / 2)
            for piece, without, only in zip(pieces, lacking, alone, strict=True)
        ]
        if not links:
            return found
        # The relation's own other cells cannot be taken away, but an entity can be made new.
        unlinked = self._without(every)
        both = ask(unlinked, [set(), row])
        for link, argument in links.items():
            if link != relation:
                [without] = ask(self._without(frozenset([link])), [{of_link[link]}])
                [only] = ask(self._without(every - {link}), [row - {of_link[link]}])
                found.append(Reason(link, (full - without + only - both[1]) / 2, None, argument))
        for argument in range(len(batch.domains) if relation in links else 0):
            new = ask.anonymous(argument)(unlinked, [set(), row])
            found.append(Reason(relation, (both - new).mean(axis=0), None, argument))
        return found

    def _reason(self, piece: _Piece, batch: Batch, weight: Floats) -> Reason:
        feature = self._system.features[piece.features[0]] if piece.features else None
        if feature is None:
            values = batch.evidence[piece.relation]
        else:
            coded = batch.features[piece.features[0]].astype(np.float64)
            values = (
                feature.scale.inverse(coded)
                if feature.scale
                else np.where(coded < 0, np.nan, coded)
            )
        return Reason(piece.relation, np.where(np.isnan(values), 0, weight), values, 0, feature)

    def _features(
        self, effects: list[Effect], batch: Batch, cells: dict[int, Floats]
    ) -> Iterator[tuple[int, Array]]:
        """What other tables say of each row, where that has an effect."""
        relations, unknown = self._system.relations, np.full(len(batch), np.nan)
        own = [e.feature for e in effects if arguments(relations[e.relation]) == batch.domains]
        for index in dict.fromkeys(index for index in own if index >= 0):
            feature = self._system.features[index]
            keys = [
                np.nan_to_num(cells.get(r, unknown), nan=-1).astype(np.int32)
                for r in feature.lookups
            ]
            if index in batch.features:
                yield index, batch.features[index]
            elif feature.match and feature.matched is not None:
                yield index, looked_up(feature.matched, feature.match.groups(keys))
            elif not keys or (keys[0] >= 0).any():
                yield index, looked_up(feature.values, keys[0] if keys else batch.keys[0])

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
        return Posterior(self._system, [_apart(s, relations) for s in self._posterior.samples])


class _Question(NamedTuple):
    relation: int
    batch: Batch
    predicted: Floats

    def __call__(self, posterior: Posterior, hidden: Sequence[set[_Piece]]) -> Floats:
        """(variant, row): the log odds or density of the prediction, with some cells unknown."""
        rows, evidence = len(self.batch), self.batch.evidence
        step, found = max(_CELLS // max(rows * len(evidence), 1), 1), []
        for variants in (hidden[first : first + step] for first in range(0, len(hidden), step)):
            each = self.batch.take(np.tile(np.arange(rows), len(variants)))
            for number, values in each.evidence.items():
                values.reshape(-1, rows)[[_Piece(number) in v for v in variants]] = np.nan
            muted = [
                {index for piece in variant for index in piece.features} for variant in variants
            ]
            for index, coded in each.features.items():
                unknown = np.nan if coded.dtype.kind == "f" else -1
                coded.reshape(-1, rows)[[index in indices for indices in muted]] = unknown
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


def _apart(sample: Sample, relations: frozenset[int]) -> Sample:
    """With these relations in copies of their subsystems, where they tell nothing of the rest."""
    moved, subsystems = sorted(relations), sample.subsystems.copy()
    homes, places = np.unique(subsystems[moved], return_inverse=True)
    copies = {int(home): int(subsystems.max()) + 1 + place for place, home in enumerate(homes)}
    subsystems[moved] = subsystems.max() + 1 + places
    partitions = {
        (copies[home], domain): partition
        for (home, domain), partition in sample.partitions.items()
        if home in copies
    }
    return replace(sample, subsystems=subsystems, partitions=sample.partitions | partitions)
