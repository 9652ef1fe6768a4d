"""One subsystem of one sample, as an entity of one domain sees it."""

import numpy as np

from hirmdb._ext.level_tables import LevelTables
from hirmdb._ext.membership import Scorer
from hirmdb._ext.real_tables import RealTables
from hirmdb.core.effects import FACTORS
from hirmdb.core.posterior.columns import Columns
from hirmdb.core.posterior.effects import Effects
from hirmdb.core.posterior.evidence import Evidence
from hirmdb.core.posterior.link_scores import Links
from hirmdb.core.predictive.mixture import Singles
from hirmdb.core.system import Floats, Ints

_LEAST = -1e30  # a log probability of which many still add up in single precision


class View:
    """Works out which cluster an entity is in, from its cells. The last cluster is the fresh one.

    A stored entity is first taken out of its own cluster, its home.
    """

    def __init__(self, columns: Columns, sample: int, subsystem: int) -> None:
        ensemble = self._ensemble = columns.ensemble
        self._columns, self._sample = columns, sample
        state = ensemble.samples[sample]
        partition = state.partitions[subsystem, columns.domain]
        self._homes = np.ascontiguousarray(partition.clusters)
        sizes = self.sizes = ensemble.cluster_sizes(sample, subsystem, columns.domain)
        inside = (state.subsystems[columns.relations] == subsystem).nonzero()[0].astype(np.int32)
        targets = [r for r in columns.relations[inside].tolist() if r in ensemble.edges[sample]]
        self.effects = effects = Effects(columns, sample, subsystem, targets) if targets else None
        if effects is not None:
            apart = np.isin(columns.relations[inside], list(effects.relations))
            inside = inside[
                ~apart | (columns.first_real <= inside) & (inside < columns.first_other)
            ]
        first, last = inside.searchsorted([columns.first_real, columns.first_other])
        self._others = inside[last:].tolist()
        numbers = columns.relations[inside[first:last]].tolist()
        self._links = Links(ensemble, sample, subsystem, columns.domain)
        self.is_tabulated = not (self._others or self._links.exist)  # all its scores are
        self._levels = self._reals = None
        self.nbytes = self._links.nbytes + 32 * len(sizes) * int(last - first) + 2000
        if first:
            prior = columns.levels.prior(state.hyperparameters)
            self._levels = LevelTables(columns.levels, inside[:first], prior, self._homes, sizes)
            self.nbytes += 8 * (len(sizes) + 16) * self._levels.slots
        if last > first:
            reals = inside[first:last] - columns.first_real
            factors = FACTORS.of(state).get((subsystem, columns.domain))
            sways = [effects.sways.get(relation) if effects else None for relation in numbers]
            self._reals = RealTables(
                columns.reals, reals, state, self._homes, factors, len(sizes), sways
            )
        if effects is not None:
            effects.take(self._reals, numbers)
            self.nbytes += effects.nbytes

    @classmethod
    def of(cls, columns: Columns, sample: int, subsystem: int) -> "View":
        key = "view", sample, subsystem, columns.domain
        return columns.ensemble.cache.get(key, lambda: cls(columns, sample, subsystem))

    def scorer(self, evidence: Evidence, rows: Ints, opened: int | None = None) -> Scorer:
        """With the driver in column `opened` unknown, whatever the evidence says."""
        beam = self.effects.beam(evidence) if self.effects else None
        if beam is not None and opened is not None:
            beam.force_open(opened)
        others = None if self.is_tabulated else self._other_scores(evidence, rows)
        return Scorer(
            self._levels,
            self._reals,
            beam,
            self.sizes,
            self._homes,
            evidence.compiled,
            rows,
            others,
        )

    def _other_scores(self, evidence: Evidence, rows: Ints) -> tuple[Singles, Ints, Floats]:
        """The scores that are not tabulated in advance.

        They are a table (entry, cluster), the entries (source, row) that each row takes from it
        or -1, and each row's sum of them at its home.
        """
        keys, tables = evidence.keys[rows], [np.empty((0, len(self.sizes)), np.float32)]
        homes = np.where(keys >= 0, self._homes[keys], -1)
        entries = np.full((len(self._others) + self._links.exist, len(rows)), -1, np.int32)
        at_home = np.zeros(len(rows))
        for source, column in enumerate(self._others):
            at = np.flatnonzero(~np.isnan(evidence.known[column, rows]))
            if len(at):
                table, which, own = self._score_column(evidence, column, rows[at], homes[at])
                entries[source, at] = which + sum(map(len, tables))
                tables.append(table)
                at_home[at] += own
        if self._links.exist and len(at := np.flatnonzero(keys >= 0)):
            entries[-1, at] = np.arange(len(at)) + sum(map(len, tables))
            tables.append(self._links.scores(keys[at]))
            at_home[at] += tables[-1][np.arange(len(at)), homes[at]]
        return np.concatenate(tables), entries, at_home

    def _score_column(
        self, evidence: Evidence, column: int, rows: Ints, homes: Ints
    ) -> tuple[Singles, Ints, Floats]:
        """A table (distinct value, cluster), each row's entry in it, and its score at home."""
        relation = int(self._columns.relations[column])
        blocks = self._ensemble.blocks(self._sample, relation)
        score = self._ensemble.outcomes[relation].log_likelihood
        values, clusters = evidence.known[column, rows], np.arange(blocks.count, dtype=np.int32)
        distinct, which = np.unique(values, return_inverse=True)
        table = score(blocks, clusters, distinct[:, None], np.full(blocks.count, np.nan))
        own = table[which, homes]
        held = blocks.held(evidence.stored[column, rows], evidence.positions[column, rows])
        if len(at := np.flatnonzero(held == held)):
            own[at] = score(blocks, homes[at], values[at], held[at])
        singles = np.maximum(table, _LEAST).astype(np.float32)
        return singles, which.astype(np.int32), np.maximum(own, _LEAST)
