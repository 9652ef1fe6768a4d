"""What a batch knows of its pairs in a braid: the stored cells, and those that replace them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from hirmdb.core.effects.unfolding import UNKNOWN, Known
from hirmdb.core.likelihoods.boolean.gated import Tabulated
from hirmdb.core.posterior.batch import Batch
from hirmdb.core.posterior.braided import Braided
from hirmdb.core.posterior.chance import Seeds, uniforms
from hirmdb.core.posterior.question import Plan, Question, Wanted
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.system import Floats, Ints

_LINK = 16  # the purpose of some random numbers


class PairEvidence:
    def __init__(self, braided: Braided, batch: Batch) -> None:
        self._braided = braided
        self._pairs, self.stored, self._turned = braided.pairs(batch.keys)
        self.known = self.stored.copy()  # (row, node)
        rows = np.arange(len(batch), dtype=np.int32)
        for relation in set(braided.braid.members) & batch.evidence.keys():
            values = batch.evidence[relation]
            possible = (values == 0) | (values == 1)
            self.known[rows, self._nodes(relation, rows)] = np.where(possible, values, UNKNOWN)
        self._changed = (self.known != self.stored).any(axis=1)

    def log_chances(self, sample: int, known: Known, rows: Ints, blocks: Ints) -> Floats:
        """Of `stored` or `known` in (row, candidate) blocks; 0 for rows in which they are equal."""
        logs, at = np.zeros(blocks.shape), np.flatnonzero(self._changed[rows])
        if len(at):
            each, flat = rows[at].repeat(blocks.shape[1]), blocks[at].ravel()
            found = self._braided.at(sample).chances.either(self._pairs, known, -1, each, flat)
            logs[at] = np.log(np.maximum(found[:, 0], 1e-300)).reshape(len(at), -1)
        return logs

    def given(
        self, sample: int, relation: int, part: Part, known: Known, chances: Floats | None
    ) -> Part:
        """The part with its pairs' other cells as evidence.

        With `chances` each cell is drawn here, and entered in `known` for the next relation's.
        """
        starts = part.membership.starts
        counts = np.diff(starts)[part.picks]
        ends = counts.cumsum(dtype=np.int32)
        at = np.arange(ends[-1]) + (starts[part.picks] - (ends - counts)).repeat(counts)
        member = self._braided.braid.members.index(relation)
        table = self._braided.at(sample).chances.either(
            self._pairs, known, member, part.rows.repeat(counts), part.membership.blocks[at]
        )
        table /= table.sum(axis=1, keepdims=True)
        if chances is not None:
            drawn = chances < table[:, 1]
            known[part.rows, self._nodes(relation, part.rows)] = drawn
            table = np.stack([~drawn, drawn], axis=1).astype(np.float64)
        membership = part.membership._replace(
            starts=np.append(0, ends).astype(np.int32),
            blocks=np.arange(len(at), dtype=np.int32),
            shares=part.membership.shares[at],
        )
        blocks, picks = Tabulated(part.blocks.grid), np.arange(len(ends), dtype=np.int32)
        blocks.count, blocks.table = len(table), table
        return replace(part, blocks=blocks, membership=membership, picks=picks, own=None)

    def _nodes(self, relation: int, rows: Ints) -> Ints:
        braid = self._braided.braid
        return braid.members.index(relation) * braid.directions + self._turned[rows]


class PairPlan(Plan):
    def __init__(
        self, question: Question, subsystem: int, wanted: Wanted, pairs: Mapping[int, PairEvidence]
    ) -> None:
        """`pairs` has the relations that are in braids."""
        super().__init__(question, subsystem, wanted)
        self._pairs = pairs

    def parts(
        self, sample: int, weights: Floats, cutoff: float, seeds: Seeds | None = None
    ) -> Iterator[tuple[int, Part]]:
        known = {
            pairs: pairs.known if seeds is None else pairs.known.copy()
            for pairs in set(self._pairs.values())
        }
        for relation, part in super().parts(sample, weights, cutoff, seeds):
            if pairs := self._pairs.get(relation):
                chances = None if seeds is None else uniforms(seeds[part.rows], _LINK, relation)
                yield relation, pairs.given(sample, relation, part, known[pairs], chances)
            else:
                yield relation, part
