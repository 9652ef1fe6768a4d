"""One chain's state of a braid. It begins after the search, and takes what the clusters leave."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hirmdb._ext.braid_gibbs import BraidMover
from hirmdb._ext.cells import Cells
from hirmdb._ext.context import Context
from hirmdb._ext.link_traits import LinkTraits
from hirmdb._ext.relation import Relation as Compiled
from hirmdb._ext.strand import Strand
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.effects.braids import CUES, GATES, LINK_TRAITS, SAYS, WEIGHTS, Braid, Cue, packed
from hirmdb.core.effects.unfolding import Unfolded, unfolded
from hirmdb.core.likelihoods.base import Recipe, possible_cells
from hirmdb.core.system import Array, Key, Relation, System

GATE_PRIOR = 0.5  # of each way
POPULARITY_SHAPE, TASTE_SHAPE = 1.0, 0.2
WEIGHT_SHAPE, _WEIGHT_SHARE = 0.5, 0.1  # together the weights' means are that share of the density
_FIRST_SHARE = 0.5  # of the links, for the traits to begin with
_LINKS_PER_TASTE, _MOST_TASTES = 4, 10
_FIRST_MOVES, _FIRST_ROUNDS = 12, 4


class Laid(NamedTuple):
    """What chains share of a braid. Lists are (member)."""

    unfolded: Unfolded
    cells: list[Cells]
    widths: list[int]  # how many traits
    weights: list[float]  # the mean of each trait's weight

    @classmethod
    def of(cls, system: System, braid: Braid, lay_out: Callable[[Relation], Cells]) -> "Laid":
        own, whole = [system.relations[member] for member in braid.members], unfolded(system, braid)
        ones = [int(np.count_nonzero(relation.values)) for relation in own]
        entities = sum(system.sizes[domain] for domain in own[0].domains) / (1 + own[0].symmetric)
        widths = [1 + min(int(n / (_LINKS_PER_TASTE * entities)), _MOST_TASTES) for n in ones]
        weights = [
            _WEIGHT_SHARE * (n + 1) / (possible_cells(relation, system.sizes) + 2) / width
            for relation, n, width in zip(own, ones, widths, strict=True)
        ]
        return cls(whole, [lay_out(each) for each in whole.relations], widths, weights)


class Member:
    def __init__(self, context: Context, sizes: tuple[int, ...], laid: Laid, at: int) -> None:
        whole, width = laid.unfolded, laid.widths[at]
        relation, cue = whole.relations[at], whole.braid.cues[at]
        self.cells = laid.cells[at]
        # (cell): with missing cells drawn, and with a link that is an echo as false.
        self.values, self.cues = relation.values.copy(), whole.cues[at].copy()
        self.says = relation.values.astype(np.float64)
        self.gates = _first_gates(relation, cue)
        self.weights = np.full(width, laid.weights[at] * _FIRST_SHARE / _WEIGHT_SHARE)
        self.traits = [
            np.ones((sizes[domain], width), np.float32)
            for domain in relation.domains[: 2 - relation.symmetric]
        ]
        shapes = [POPULARITY_SHAPE] + [TASTE_SHAPE] * (width - 1)
        own, prior = (self.traits[0], self.traits[-1]), (WEIGHT_SHAPE, laid.weights[at])
        traits = LinkTraits(context, self.cells, own, self.weights, shapes, prior)
        guided = cue is not Cue.NONE or len(whole.gaps[0]) > 0
        self.strand = Strand(
            context, self.cells, self.values, self.cues, self.says,
            self.gates, GATE_PRIOR, traits, guided,
        )  # fmt: skip

    def relation(self, context: Context, recipe: Recipe, number: int) -> Compiled:
        """A new state of the relation, which reads what the blocks say."""
        made = recipe.make(context, number, self.cells, self.says)
        self.strand.attach(made)
        return made


def _first_gates(relation: Relation, cue: Cue) -> Array:
    """A gate that is wholly free never moves. So it is in a closed relation for a false cue."""
    gates = np.array(
        [[0.02, 0.02, 0.96], [0.98, 0.01, 0.01] if cue is Cue.RIVAL else [0.1, 0.1, 0.8]]
    )
    gates[: 2 if cue is Cue.NONE else int(relation.closed)] = 0, 0, 1
    return gates


class Braiding:
    def __init__(self, context: Context, sizes: tuple[int, ...], laid: Laid) -> None:
        whole = laid.unfolded
        self.braid = braid = whole.braid
        self.members = {n: Member(context, sizes, laid, at) for at, n in enumerate(braid.members)}
        self._mover = BraidMover(
            context, [each.strand for each in self.members.values()], braid.wiring, braid.rivals,
            whole.gaps, whole.mutual, whole.lone,
        )  # fmt: skip

    def start(self, subsystems: list[Subsystem]) -> None:
        """No move. The subsystems' relations must already read the members' `says`."""
        for _ in range(_FIRST_MOVES):
            self.move(subsystems, _FIRST_ROUNDS)

    def move(self, subsystems: list[Subsystem], rounds: int = 1) -> None:
        for subsystem in subsystems:
            found = {r.number: r for r in subsystem.relations if r.number in self.members}
            if found:
                self._mover.move(subsystem, [found[number] for number in self.members], rounds)

    def keep(self, arrays: dict[str, dict[Key, Array]]) -> None:
        """Add to a sample's arrays."""
        arrays[CUES.name] |= self.braid.rows()
        for number, member in self.members.items():
            arrays[GATES.name][number] = member.gates.flatten()
            arrays[WEIGHTS.name][number] = member.weights.copy()
            arrays[SAYS.name][number] = packed(member.says)
            traits = np.concatenate(member.traits, axis=None)
            arrays[LINK_TRAITS.name][number] = np.minimum(traits, 60_000).astype(np.float16)
