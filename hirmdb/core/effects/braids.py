"""Boolean relations of two arguments whose cells have traits, or cues from the same pair.

A braid is a tree of such relations, or one alone. For a pair of entities each member has a node in
every direction that matters, and a node's parent is its cue.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.family import ArrayFamily, Axis
from hirmdb.core.system import Ints, Relation, Sample, System

Bytes = NDArray[np.uint8]

SILENT = 2  # in place of what a block says of a cell that something else decided
MOST_MEMBERS = 128  # beyond which a pair's probability might underflow


class Cue(IntEnum):
    """What a cell r(a, b) looks at, given its relation's parent s."""

    NONE = 0
    MIRROR = 1  # r(b, a); only the first member
    SAME = 2  # s(a, b)
    REVERSED = 3  # s(b, a)
    RIVAL = 4  # whether s(a, b) or any earlier rival is true


@dataclass(frozen=True)
class Braid:
    members: tuple[int, ...]  # relations, each after its parent
    parents: tuple[int, ...]  # (member): a member, or -1 for the first
    cues: tuple[Cue, ...]

    @property
    def directions(self) -> int:
        return 2 if {Cue.MIRROR, Cue.REVERSED} & set(self.cues) else 1

    @property
    def rivals(self) -> list[bool]:
        """(node)"""
        return [cue is Cue.RIVAL for cue in self.cues for _ in range(self.directions)]

    @cached_property
    def wiring(self) -> Ints:
        """(whether the pair is one entity twice, node): its parent, or -1."""
        each = np.arange(self.directions)
        wiring = np.full((2, len(self.members), len(each)), -1, np.int32)
        for member, (parent, cue) in enumerate(zip(self.parents, self.cues, strict=True)):
            if cue is Cue.MIRROR:
                wiring[0, member, 1] = 0
            elif parent >= 0:
                wiring[0, member] = parent * len(each) + (each ^ (cue is Cue.REVERSED))
                wiring[1, member, 0] = parent * len(each)
        return wiring.reshape(2, -1)

    def echoes(self, system: System) -> bool:
        """In a closed relation neither direction comes first: each link may be returned."""
        return self.cues[0] is Cue.MIRROR and system.relations[self.members[0]].closed

    def oriented(self, keys: Ints) -> tuple[Ints, Bytes]:
        """The pairs as direction 0 takes them, and each cell's direction.

        Which way round a pair comes first is as by a coin, so that all blocks have their share.
        """
        if self.directions == 1:
            return np.ascontiguousarray(keys), np.zeros(keys.shape[1], np.uint8)
        low, high = (np.sort(keys, axis=0) + 1).astype(np.uint64)
        mixed = (low << np.uint64(32) | high) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xFF51AFD7ED558CCD)
        turned = ((keys[0] < keys[1]) == (mixed >> np.uint64(63))) & (low != high)
        return np.ascontiguousarray(np.where(turned, keys[::-1], keys)), turned.astype(np.uint8)

    def rows(self) -> dict[int, Ints]:
        """As `CUES` holds it."""
        numbers = (*self.members, -1)
        each = zip(self.members, self.parents, self.cues, strict=True)
        return {member: np.array([numbers[up], cue], np.int32) for member, up, cue in each}


def braids_from(rows: Mapping[int, Ints]) -> list[Braid]:
    """A relation that no first member leads to is left out."""
    children: dict[int, list[int]] = {}
    for relation in sorted(rows):
        children.setdefault(int(rows[relation][0]), []).append(relation)
    found = []
    for first in children.get(-1, ()):
        members, parents = [first], [-1]
        for place, member in enumerate(members):  # which grows
            members += children.get(member, ())
            parents += [place] * len(children.get(member, ()))
        cues = tuple(Cue(rows[member][1]) for member in members)
        found.append(Braid(tuple(members), tuple(parents), cues))
    return found


def form(relation: Relation) -> tuple[object, ...] | None:
    """What the members of a braid have in common, or None for a relation that can be in none."""
    if not relation.kind.is_binary or relation.arity != 2:
        return None
    if relation.symmetric and relation.listed is not None:
        return None
    return relation.domains, relation.symmetric, relation.closed, relation.diagonal, relation.listed


def is_reversible(relation: Relation) -> bool:
    return relation.domains[0] == relation.domains[1] and not relation.symmetric


def _sound(system: System, sample: Sample) -> bool:
    rows, gates, traits, weights = (each.of(sample) for each in (CUES, GATES, LINK_TRAITS, WEIGHTS))
    if not rows.keys() == gates.keys() == traits.keys() == weights.keys() == SAYS.of(sample).keys():
        return False
    for number, row in rows.items():
        own, (parent, cue) = system.relations[number], row.tolist() if len(row) == 2 else (0, 0)
        entities = sum(system.sizes[domain] for domain in own.domains[: 2 - own.symmetric])
        if (
            form(own) is None
            or not 0 <= cue < len(Cue)
            or (parent == -1) != (cue <= Cue.MIRROR)
            or (cue in (Cue.MIRROR, Cue.REVERSED) and not is_reversible(own))
            or (len(gates[number]), len(traits[number])) != (6, entities * len(weights[number]))
        ):
            return False
        if parent != -1 and not (
            parent in rows
            and form(system.relations[parent]) == form(own)
            and sample.subsystems[parent] == sample.subsystems[number]
        ):
            return False
    amounts = np.concatenate(
        [[0], *gates.values(), *traits.values(), *weights.values()], dtype=np.float32
    )
    return amounts.min() >= 0 and sum(len(each.members) for each in braids_from(rows)) == len(rows)


# All are packed, and a chain that goes on from a sample starts them anew.
# A relation's parent, or -1, and its `Cue`. The same in all samples.
CUES = ArrayFamily("cues", (Axis.RELATION,), np.int32, uniform=True, complete=_sound)
# For a cue that is false, then true: the probabilities that it makes the cell false, makes it true,
# and leaves it free.
GATES = ArrayFamily("gates", (Axis.RELATION,), np.float64)
# A free cell is true if its block says so, or if it has any of a Poisson number of sparks. Their
# rate is the sum over the traits of a weight times the two entities' own. The traits are (entity,
# trait) for the first argument and then, unless the relation is symmetric, for the second.
LINK_TRAITS = ArrayFamily("link_traits", (Axis.RELATION,), np.float16)
WEIGHTS = ArrayFamily("link_weights", (Axis.RELATION,), np.float64)
# What the blocks say of the cells that `unfolded` lists, in two planes of bits.
SAYS = ArrayFamily("says", (Axis.RELATION,), np.uint8)


def packed(says: NDArray[np.float64]) -> Bytes:
    return np.packbits(np.concatenate([says == 1, np.isnan(says)]))


def unpacked(bits: Bytes, cells: int) -> Bytes:
    """0, 1 or SILENT for each cell."""
    ones, silent = np.unpackbits(bits, count=2 * cells).reshape(2, cells)
    return np.where(silent, np.uint8(SILENT), ones)
