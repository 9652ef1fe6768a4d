"""One subsystem of one sample, as an entity of one domain sees it."""

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext import membership
from hirmdb.posterior.columns import Columns, Evidence
from hirmdb.posterior.likelihoods.reals import Belief, NormalGamma, belief_without
from hirmdb.posterior.links import Links
from hirmdb.posterior.mixture import Membership, Singles
from hirmdb.system import Floats, Ints


class View:
    """Works out which cluster an entity is in, from its cells. The last cluster is the fresh one.

    A stored entity is first taken out of its own cluster, its home.
    """

    def __init__(self, columns: Columns, sample: int, subsystem: int) -> None:
        ensemble = self._ensemble = columns.ensemble
        self._columns, self._sample = columns, sample
        state = ensemble.samples[sample]
        self._partition = state.partitions[subsystem, columns.domain]
        self._sizes = ensemble.cluster_sizes(sample, subsystem, columns.domain)
        inside = np.flatnonzero(state.subsystems[columns.relations] == subsystem).astype(np.int32)
        first, last = inside.searchsorted([columns.levels, columns.levels + columns.reals])
        self._reals, self._others = inside[first:last], inside[last:]
        self._links = Links(ensemble, sample, subsystem, columns.domain)
        self._tables = membership.Tables(self._sizes)
        if first:
            self._set_levels(inside[:first], state.hyperparameters)
        if len(self._reals):
            self._set_reals(columns.relations[self._reals])

    @classmethod
    def of(cls, columns: Columns, sample: int, subsystem: int) -> "View":
        key = "view", sample, subsystem, columns.domain
        return columns.ensemble.cache.get(key, lambda: cls(columns, sample, subsystem))

    @property
    def nbytes(self) -> int:
        return self._tables.nbytes + self._links.nbytes

    def log_evidence(self, evidence: Evidence, keys: Ints, rows: Ints) -> Floats:
        """The log probability of these rows' cells; for a stored entity, up to a constant."""
        logs = self._tables.log_evidence(self._rows(evidence, keys, rows))
        return np.asarray(logs - np.log(self._sizes.sum()))

    def locate(
        self, evidence: Evidence, keys: Ints, rows: Ints, cutoff: float, factors: bool
    ) -> Membership:
        """The clusters that have more than `cutoff` of probability."""
        starts, *spacious = self._tables.locate(self._rows(evidence, keys, rows), cutoff, factors)
        return Membership(starts, *(array[: starts[-1]] for array in spacious))

    def _set_levels(self, chosen: Ints, hyperparameters: Floats) -> None:
        columns = self._columns
        self._tables.set_levels(
            chosen,
            columns.widths,
            columns.first_slots,
            columns.usual,
            columns.shares * hyperparameters[columns.slot_relations, columns.slot_hyperparameters],
            columns.starts,
            columns.entities,
            columns.slots,
            self._partition.clusters,
        )

    def _set_reals(self, relations: NDArray[np.intp]) -> None:
        blocks = [self._normal_gamma(relation) for relation in relations]
        self._statistics = np.stack([each.statistics for each in blocks], axis=1)
        self._prior = Belief(*np.array([each.prior for each in blocks]).T[:, :, None])
        belief = self._prior.after(*self._statistics)
        loadings = np.array([each.loadings for each in blocks], np.float32)
        reals = self._reals - self._columns.levels
        self._tables.set_reals(reals, belief.centre, belief.variance(), loadings)

    def _normal_gamma(self, relation: int) -> NormalGamma:
        blocks = self._ensemble.blocks(self._sample, int(relation))
        assert isinstance(blocks, NormalGamma)
        return blocks

    def _rows(self, evidence: Evidence, keys: Ints, rows: Ints) -> membership.Rows:
        keys = keys[rows]
        homes = np.full(len(rows), -1, np.int32)
        stored = keys >= 0
        homes[stored] = self._partition.clusters[keys[stored]]
        scores, noises, _ = evidence.reals
        return membership.Rows(
            rows,
            homes,
            *evidence.slots,
            scores,
            noises,
            self._at_home(evidence, rows, homes) if len(self._reals) and stored.any() else None,
            self._other_scores(evidence, keys, rows, homes),
        )

    def _at_home(self, evidence: Evidence, rows: Ints, homes: Ints) -> Singles:
        """(2, real, row): the location and variance of each home without the entity."""
        held = np.empty((len(self._reals), len(rows)))
        for real, column in enumerate(self._reals):
            blocks = self._normal_gamma(self._columns.relations[column])
            held[real] = blocks.held(
                evidence.stored[column, rows], evidence.positions[column, rows]
            )
        belief = belief_without(self._prior, self._statistics.take(homes, axis=2), held)
        return np.array([belief.centre, belief.variance()], np.float32)

    def _other_scores(
        self, evidence: Evidence, keys: Ints, rows: Ints, homes: Ints
    ) -> tuple[Singles, Ints, Floats] | None:
        """The scores that are not tabulated in advance.

        They are a table (entry, cluster), the entries (source, row) that each row takes from it
        or -1, and each row's sum of them at its home.
        """
        if not len(self._others) and not self._links.exist:
            return None
        tables = [np.empty((0, len(self._sizes)), np.float32)]
        entries = np.full((len(self._others) + self._links.exist, len(rows)), -1, np.int32)
        at_home, clusters = np.zeros(len(rows)), np.arange(len(self._sizes), dtype=np.int32)
        for source, column in enumerate(self._others):
            relation = int(self._columns.relations[column])
            blocks = self._ensemble.blocks(self._sample, relation)
            score = self._ensemble.outcomes[relation].log_likelihood
            values = evidence.known[column, rows]
            at = np.flatnonzero(values == values)
            distinct, which = np.unique(values[at], return_inverse=True)
            entries[source, at] = which + sum(map(len, tables))
            table = score(blocks, clusters, distinct[:, None], np.full(len(clusters), np.nan))
            tables.append(np.maximum(table, _LEAST).astype(np.float32))
            at = at[homes[at] >= 0]
            held = blocks.held(
                evidence.stored[column, rows[at]], evidence.positions[column, rows[at]]
            )
            at_home[at] += np.maximum(score(blocks, homes[at], values[at], held), _LEAST)
        if self._links.exist:
            at = np.flatnonzero(homes >= 0)
            entries[-1, at] = np.arange(len(at)) + sum(map(len, tables))
            tables.append(self._links.scores(keys[at]))
            at_home[at] += tables[-1][np.arange(len(at)), homes[at]]
        return np.concatenate(tables), entries, at_home


_LEAST = -1e30  # a log probability of which many still add up in single precision
