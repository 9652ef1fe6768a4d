"""The braids of a model, and what each sample says of a pair in one."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from hirmdb._ext.pair_chances import Chances, Pairs
from hirmdb.base.errors import Error
from hirmdb.core.effects.braids import GATES, LINK_TRAITS, SAYS, WEIGHTS, Braid, unpacked
from hirmdb.core.effects.unfolding import UNKNOWN, Known, unfolded
from hirmdb.core.likelihoods.boolean.gated import Gated
from hirmdb.core.posterior.batch import NEW
from hirmdb.core.posterior.cache import Cache
from hirmdb.core.predictive.grid import Grid
from hirmdb.core.predictive.listed import Cells
from hirmdb.core.system import Floats, Ints, Sample, System

_UNLISTED = -2  # in place of a position, as in ext/posterior/pair_chances.pyx


class Braided:
    """One braid in all samples. `observed` has its members' cells."""

    def __init__(
        self,
        system: System,
        samples: Sequence[Sample],
        braid: Braid,
        observed: list[Cells],
        cache: Cache,
    ) -> None:
        self.system, self.braid, self._samples = system, braid, samples
        self._observed, self._cache = observed, cache

    @cached_property
    def cells(self) -> list[Cells]:
        """(member): those that the blocks hold."""
        held = unfolded(self.system, self.braid).relations
        return [
            seen if seen.relation is own else Cells(own, self.system.sizes)
            for seen, own in zip(self._observed, held, strict=True)
        ]

    def at(self, sample: int) -> "Snapshot":
        key = "braid", sample, self.braid.members[0]
        return self._cache.get(
            key, lambda: Snapshot(self.system, self.braid, self.cells, self._samples[sample])
        )

    def pairs(self, keys: Ints, alone: int | None = None) -> tuple[Pairs, Known, Ints]:
        """The rows for the kernel, (row, node) their stored values, and the direction of each.

        They may be wanted for one member `alone`, given the stored values.
        """
        ordered, turned = self.braid.oriented(keys)
        shape = keys.shape[1], len(self.cells), self.braid.directions
        places, stored = np.empty(shape, np.int32), np.empty(shape, np.int8)
        for direction, own in enumerate([ordered, ordered[::-1]][: shape[2]]):
            for member, (seen, held) in enumerate(zip(self._observed, self.cells, strict=True)):
                values, found = seen.observed(own)
                found = found if held is seen else held.find(own)
                stored[:, member, direction] = np.nan_to_num(values, nan=UNKNOWN)
                places[:, member, direction] = np.where(
                    (found < 0) & (values == 0), _UNLISTED, found
                )
        looped = ordered[0] == ordered[1]
        places[looped, :, 1:], stored[looped, :, 1:] = -1, UNKNOWN
        flat = shape[0], shape[1] * shape[2]
        known, directions, idle = stored.reshape(flat), turned.astype(np.int32), None
        if alone is not None and len(self.cells) > 1:
            idle = _idle(self.braid, known, alone * shape[2] + directions) & ~looped[:, None]
            idle[:, : 2 * self.braid.echoes(self.system)] = False
        return Pairs(ordered, turned, places.reshape(flat), idle), known, directions

    def totals(self, relation: int, keys: Ints) -> Floats:
        """(row, value) for cells about stored entities, given all other stored cells."""
        member = self.braid.members.index(relation)
        pairs, stored, _ = self.pairs(keys, member)
        totals = np.zeros((len(stored), 2))
        for sample in range(len(self._samples) if len(stored) else 0):
            self.at(sample).chances.add_totals(pairs, stored, member, totals)
        return totals


def _idle(braid: Braid, known: Known, asked: Ints) -> NDArray[np.bool_]:
    """(row, node): those that a node of known state cuts off from the one that is asked about."""
    near = np.arange(known.shape[1]) == asked[:, None]
    passing = near | (known == UNKNOWN) | ((known == 0) & np.array(braid.rivals))
    ties = [(node, parent) for node, parent in enumerate(braid.wiring[0].tolist()) if parent >= 0]
    for node, parent in reversed(ties):
        near[:, parent] |= near[:, node] & passing[:, parent]
    needed = near.copy()
    for node, parent in ties:
        needed[:, node] |= near[:, parent]
        near[:, node] |= near[:, parent] & passing[:, node]
    return np.asarray(~needed)


class Snapshot:
    """One braid in one sample."""

    def __init__(self, system: System, braid: Braid, held: list[Cells], sample: Sample) -> None:
        relation, home = held[0].relation, int(sample.subsystems[braid.members[0]])
        clusters = [
            np.ascontiguousarray(sample.partitions[home, d].clusters) for d in relation.domains
        ]
        shape, traits = [int(each.max()) + 2 for each in clusters], LINK_TRAITS.of(sample)
        self.blocks: dict[int, Gated] = {}
        members = []
        for number, cells in zip(braid.members, held, strict=True):
            bits, count = SAYS.of(sample)[number], cells.relation.cells
            if len(bits) != -(-count // 4):
                raise Error(
                    "The model is damaged: its links differ from its samples. Create it again."
                )
            grid = Grid(cells, number, sample, shape)
            blocks = self.blocks[number] = Gated(grid, unpacked(bits, count))
            own, weights = traits[number].astype(np.float32), WEIGHTS.of(sample)[number]
            sides = [own, own[len(own) - len(clusters[1]) * len(weights) :]]
            members.append((blocks.counts, blocks.says, GATES.of(sample)[number], sides, weights))
        self.chances = Chances(
            members, braid.wiring, braid.rivals,
            clusters, shape[1],
            repeated=relation.domains[0] == relation.domains[1], symmetric=relation.symmetric,
            echoes=braid.echoes(system),
        )  # fmt: skip
        self.nbytes = sum(each.nbytes + 2 * traits[n].nbytes for n, each in self.blocks.items())
        self.joint = partial(_joint, braid, self.chances, shape[0] * shape[1])
        for number, blocks in self.blocks.items():
            blocks.chances = partial(self.joint, number)


def _joint(
    braid: Braid,
    chances: Chances,
    count: int,
    relation: int,
    given: int | None = None,
    value: int = 0,
) -> Floats:
    """(block, value): the chance of a cell about new entities, and of a `given` one's value."""
    known = np.full((1, len(braid.rivals)), UNKNOWN, np.int8)
    pairs = Pairs(
        np.full((2, 1), NEW, np.int32), np.zeros(1, np.uint8), np.full(known.shape, -1, np.int32)
    )
    if given is not None:
        known[0, braid.members.index(given) * braid.directions] = value
    blocks = np.arange(count, dtype=np.int32)
    return chances.either(pairs, known, braid.members.index(relation), 0 * blocks, blocks)
