"""Braids of every shape, and their model written out cell by cell."""

from itertools import product
from typing import NamedTuple

import numpy as np
from sampler_systems import BOOLEAN, links, relation, system

from hirmdb.core.effects.braids import Braid, Cue


class Shape(NamedTuple):
    braid: Braid
    closed: bool = False
    symmetric: bool = False
    domains: tuple = (0, 0)

    def cells(self, size):
        every = product(range(size), repeat=2)
        return [(a, b) for a, b in every if not (self.symmetric and a > b)]

    def system(self, size, values):
        """`values` has a dict of cells for each member."""
        options = {"symmetric": self.symmetric}
        made = [
            links(self.domains, [cell for cell in own if own[cell]], **options)
            if self.closed
            else relation(BOOLEAN, self.domains, own, **options)
            for own in values
        ]
        return system([size] * len(set(self.domains)), *made)

    def is_first(self, cell):
        return not self.braid.oriented(np.array(cell, np.int32)[:, None])[1][0]

    def cue(self, member, cell, values):
        """Given the values of the earlier members, and of its own that come first; or None."""
        how, parent = self.braid.cues[member], self.braid.parents[member]
        if how is Cue.MIRROR and not self.closed and not self.is_first(cell):
            return int(values[member][cell[::-1]])
        if parent < 0:
            return None
        barred = how is self.braid.cues[parent] is Cue.RIVAL and self.cue(parent, cell, values)
        return int(values[parent][cell[::-1] if how is Cue.REVERSED else cell] or barred)


def _braid(*rows):
    return Braid(tuple(range(len(rows))), *map(tuple, zip(*rows, strict=True)))


_ALONE = _braid((-1, Cue.NONE))
_RIVALS = _braid((-1, Cue.NONE), (0, Cue.RIVAL), (1, Cue.RIVAL), (1, Cue.SAME))
_TURNS = _braid((-1, Cue.MIRROR), (0, Cue.REVERSED), (0, Cue.RIVAL))
SHAPES = {
    "alone": Shape(_ALONE, domains=(0, 1)),
    "alone, closed": Shape(_ALONE, closed=True, domains=(0, 1)),
    "rivals, symmetric": Shape(_RIVALS, symmetric=True),
    "rivals, symmetric and closed": Shape(_RIVALS, closed=True, symmetric=True),
    "turns": Shape(_TURNS),
    "turns, closed": Shape(_TURNS, closed=True),
}
