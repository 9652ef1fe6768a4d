"""Questions about cells of higher arity."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from hirmdb.core.posterior.batch import Batch
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.posterior.entities import Entities
from hirmdb.core.posterior.pair_evidence import PairEvidence, PairPlan
from hirmdb.core.posterior.question import FINE, Mask, Plan, Question, Wanted
from hirmdb.core.predictive.mixture import Membership
from hirmdb.core.system import Floats, Ints


class Changes:
    """How a batch's evidence differs from the stored cells. Masks are (row), by relation."""

    def __init__(self, ensemble: Ensemble, batch: Batch, anew: bool) -> None:
        self.stored: dict[int, tuple[Floats, Ints]] = {}
        self.removed: dict[int, Mask] = {}
        self.added: dict[int, Mask] = {}
        self.unary: list[dict[int, Floats]] = [{} for _ in batch.domains]  # by argument
        # (argument, row): whether the entity's cluster is to be worked out, not looked up.
        self.unsure: Mask = batch.keys < 0
        for relation, values in batch.evidence.items():
            cells = ensemble.cells[relation]
            if cells.domains == batch.domains:
                stored, _ = self.stored[relation] = cells.observed(batch.keys)
                differs = anew | (values != stored)
                self.removed[relation] = differs & (stored == stored)
                self.added[relation] = differs & ensemble.outcomes[relation].possible(values)
            elif len(cells.domains) == 1 and cells.domains[0] in batch.domains:
                argument = batch.domains.index(cells.domains[0])
                self.unary[argument][relation] = values
                stored, _ = cells.observed(batch.keys[argument, None])
                either = (stored == stored) | (values == values)
                self.unsure[argument] |= anew | (either & (values != stored))

    def doubt_scant(self, ensemble: Ensemble, batch: Batch, relations: Sequence[int]) -> None:
        """Be unsure also of entities that have few cells in every one of these relations."""
        for argument, (domain, keys) in enumerate(zip(batch.domains, batch.keys, strict=True)):
            few = [ensemble.cells[r].scant[domain].take(keys) for r in relations]
            self.unsure[argument] |= reduce(np.logical_and, few, np.True_)


class Tuples(Question):
    """Rows in which the same arguments are `unsure`: their clusters are summed over.

    The other entities stay in their stored clusters. A stored cell that the evidence replaces is
    taken out of its block, and its pull on the clusters is undone by dividing by its probability.
    In a braid that is done for all the cells of the pair at once.
    """

    def __init__(self, ensemble: Ensemble, batch: Batch, unsure: Mask, anew: bool) -> None:
        super().__init__(ensemble, len(batch))
        self._batch = batch
        self._changes = changes = Changes(ensemble, batch, anew)
        self._sides = {
            a: Entities(ensemble, domain, batch.keys[a], changes.unary[a], anew)
            for a, domain in enumerate(batch.domains)
            if unsure[a]
        }
        self._paired = [r for r in changes.stored if (changes.removed[r] | changes.added[r]).any()]
        self.touched = self._paired + [r for side in self._sides.values() for r in side.touched]
        braided = {r: ensemble.braided[r] for r in changes.stored if r in ensemble.braided}
        known = {each: PairEvidence(each, batch) for each in dict.fromkeys(braided.values())}
        self._pairs = {relation: known[each] for relation, each in braided.items()}
        self.moved = np.arange(len(batch), dtype=np.int32)

    def log_ratios(self, samples: list[int], subsystem: int) -> Floats:
        return np.array([self._log_ratio(sample, subsystem) for sample in samples])

    def _log_ratio(self, sample: int, subsystem: int) -> Floats:
        subsystems, logs = self.ensemble.samples[sample].subsystems, np.zeros(self.rows)
        for side in self._sides.values():
            if subsystem in subsystems[side.touched]:
                logs[side.moved] += side.log_ratios([sample], subsystem)[0]
        if subsystem in subsystems[self._paired]:
            logs += self._blocks(sample, subsystem, self.moved)[0]
        return logs

    def log_jacobian(self) -> Floats:
        return sum((side.log_jacobian() for side in self._sides.values()), np.zeros(self.rows))

    def locate(
        self, sample: int, subsystem: int, rows: Ints, cutoff: float, factors: bool
    ) -> Membership:
        return Membership.of(*self._blocks(sample, subsystem, rows)[1:], cutoff)

    def stored(self, relation: int) -> tuple[Ints, Floats, Ints]:
        return self._batch.keys, *self._changes.stored[relation]

    def uninformed(self) -> Mask:
        blank: Mask = self._batch.keys.max(axis=0) < 0
        for side in self._sides.values():
            blank &= side.uninformed()
        for added in self._changes.added.values():
            blank &= ~added
        return blank

    def _plan(self, subsystem: int, wanted: Wanted) -> Plan:
        return PairPlan(self, subsystem, wanted, self._pairs)

    def _blocks(self, sample: int, subsystem: int, rows: Ints) -> tuple[Floats, Floats, Ints]:
        """Each row's log ratio, and (row, candidate) its blocks' shares and numbers."""
        state, batch = self.ensemble.samples[sample], self._batch
        paired = [r for r in self._paired if state.subsystems[r] == subsystem]
        braids = list(dict.fromkeys(self._pairs[r] for r in paired if r in self._pairs))
        paired = [r for r in paired if r not in self._pairs]

        def pull_in(blocks: Ints) -> Floats:
            stored = (each.log_chances(sample, each.stored, rows, blocks) for each in braids)
            return sum(stored, self._pull(sample, paired, rows, blocks, homes))

        shape = [len(self.ensemble.cluster_sizes(sample, subsystem, d)) for d in batch.domains]
        clusters = [
            state.partitions[subsystem, domain].clusters[keys[rows]]
            for domain, keys in zip(batch.domains, batch.keys, strict=True)
        ]
        homes = np.ravel_multi_index(clusters, shape).astype(np.int32)[:, None]
        pull = pull_in(homes)
        blocks, logs = homes, -pull
        for argument, side in self._sides.items():
            shares = side.locate(sample, subsystem, rows, FINE, False).dense(shape[argument])
            moves = np.arange(shape[argument]) - clusters[argument][:, None]
            moves = (moves * np.prod(shape[argument + 1 :])).astype(np.int32)
            with np.errstate(divide="ignore"):
                freed = np.log(shares) + pull - pull_in(homes + moves)
            blocks = (blocks[:, :, None] + moves[:, None]).reshape(len(rows), -1)
            logs = (logs[:, :, None] + freed[:, None]).reshape(len(rows), -1)
        for each in braids:
            logs += each.log_chances(sample, each.known, rows, blocks)
        for relation in paired:
            at = np.flatnonzero(self._changes.added[relation][rows])
            without = np.where(
                blocks[at] == homes[at], self._held(sample, relation, rows[at]), np.nan
            )
            values = batch.evidence[relation][rows[at], None]
            keys = batch.keys[:, rows[at]]
            logs[at] += self.ensemble.outcomes[relation].log_added(
                self.ensemble.blocks(sample, relation), blocks[at], values, without, keys
            )
        peaks = logs.max(axis=1, keepdims=True)
        shares = np.exp(logs - peaks)
        sums = shares.sum(axis=1, keepdims=True)
        return (peaks + np.log(sums))[:, 0], shares / sums, blocks

    def _pull(
        self, sample: int, paired: list[int], rows: Ints, blocks: Ints, homes: Ints
    ) -> Floats:
        """The log probability of the removed cells, were they in each of these blocks."""
        logs = np.zeros(blocks.shape)
        for relation in paired:
            at = np.flatnonzero(self._changes.removed[relation][rows])
            held = self._held(sample, relation, rows[at])
            without = np.where(blocks[at] == homes[at], held, np.nan)
            logs[at] += self.ensemble.outcomes[relation].log_stored(
                self.ensemble.blocks(sample, relation), blocks[at], held, without
            )
        return logs

    def _held(self, sample: int, relation: int, rows: Ints) -> Floats:
        values, positions = self._changes.stored[relation]
        return self.ensemble.blocks(sample, relation).held(values[rows], positions[rows])[:, None]
