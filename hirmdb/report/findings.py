"""The one partition of relations, and of each domain's entities, that stands for all samples."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hirmdb.catalog.coding import Family, family
from hirmdb.core.insight.stored import crossed, quick_columns, spread, thinned
from hirmdb.core.posterior import Batch, Grouping, Posterior, Prediction
from hirmdb.core.system import Floats
from hirmdb.engine.runtime.models import Model
from hirmdb.report import wording
from hirmdb.store import StoredModel

_TRIED = 500  # rows
_SAMPLES, _WORK = 8, 400  # the most samples, and the most relations times samples


@dataclass(frozen=True)
class Subsystem:
    number: int  # as in SUBSYSTEMS()
    relations: list[int]  # the most certain first
    certainty: float
    contexts: dict[int, int]  # by domain, the relation whose CLUSTERS() stand for the subsystem's


class Contrast(NamedTuple):
    """Reads as '<relation> <claim> (<evidence>)'."""

    cluster: int
    relation: int
    strength: float  # about how many nats one member's cells say of its cluster
    claim: str
    evidence: str


class Findings(Model):
    def __init__(self, stored: StoredModel) -> None:
        super().__init__(stored)
        self.contrasts: dict[tuple[int, int], list[Contrast]] = {}  # by subsystem and domain
        self._trials: dict[int, dict[int, tuple[Floats, Prediction]]] = {}
        self._clusters: dict[tuple[int, int], Grouping] = {}

    @cached_property
    def grouping(self) -> Grouping:
        """Of the relations."""
        return self.posterior.subsystems()

    @cached_property
    def subsystems(self) -> list[Subsystem]:
        """From the largest down."""
        labels, certainty = self.grouping
        order = np.lexsort((-certainty.round(6), labels))
        found = []
        for number, members in enumerate(np.split(order, np.bincount(labels).cumsum()[:-1])):
            contexts: dict[int, int] = {}
            for relation in members.tolist():
                for domain in self.system.relations[relation].domains:
                    contexts.setdefault(domain, relation)
            found.append(
                Subsystem(number, members.tolist(), float(certainty[members].mean()), contexts)
            )
        return found

    def subsystem_of(self, relation: int) -> Subsystem:
        return self.subsystems[int(self.grouping.labels[relation])]

    def clusters(self, domain: int, context: int) -> Grouping:
        context = self.catalog.clustering(context, domain)
        if (domain, context) not in self._clusters:
            self._clusters[domain, context] = self.posterior.clusters(domain, context)
        return self._clusters[domain, context]

    def name(self, relation: int) -> str:
        return self.catalog.relations[relation].name

    def trial(self, domain: int) -> dict[int, tuple[Floats, Prediction]]:
        """By column, the known cells of some rows, and what the other columns predict for them."""
        if domain not in self._trials:
            keys = spread(self.system.sizes[domain], _TRIED).astype(np.int32)[None]
            batch, found = Batch((domain,), keys), {}
            columns = quick_columns(self.system, domain)
            for number, (values, confidence) in crossed(self.quick, batch, columns):
                truth = self.posterior.observed(number, keys)
                known = ~np.isnan(truth)
                found[number] = truth[known], Prediction(values[known], confidence[known])
            self._trials[domain] = found
        return self._trials[domain]

    @cached_property
    def quick(self) -> Posterior:
        """With fewer samples, which is close enough for a picture."""
        return thinned(
            self.posterior, int(np.clip(_WORK // len(self.system.relations), 2, _SAMPLES))
        )

    def noun(self, domain: int) -> str:
        """The table that has a row for each of a domain's entities, or else the domain."""
        tables = (
            source.name
            for source in self.catalog.sources
            if source.domains == (domain,) or source.rows == domain
        )
        return next(tables, self.catalog.domains[domain].name)

    def is_named(self, domain: int) -> bool:
        """Whether its entities are called by words, and not by numbers."""
        info = self.catalog.domains[domain]
        return bool(info.names) or family(info.entities.sql_type) is Family.TEXT

    def called(self, domain: int, entities: Iterable[int]) -> list[str]:
        """Their names. A row that has several keys goes by the names of those."""
        codes, catalog = np.fromiter(entities, np.int32), self.catalog
        for number, source in enumerate(catalog.sources):
            if source.rows == domain:
                keys = [
                    self.posterior.stored(r, codes[None]) for r in catalog.key_relations(number)
                ]
                return list(
                    map(", ".join, zip(*map(self.called, source.domains, keys), strict=True))
                )
        return catalog.domains[domain].called(codes.tolist())

    def value(self, relation: int, coded: float, *, exact: bool = False) -> str:
        """A cell's value. That of a foreign key is the name of the row that it refers to."""
        info = self.catalog.relations[relation]
        if info.kind.refers:
            return self.called(info.domains[-1], [int(coded)])[0]
        return wording.value(info, coded, exact=exact)
