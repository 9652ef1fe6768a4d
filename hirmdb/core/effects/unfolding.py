"""The cells of a braid that a chain keeps track of. They follow from the data and the braid."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.effects.braids import Braid, Bytes, Cue
from hirmdb.core.system import Ints, Relation, System

UNKNOWN = -1
NO_CUE = 2
_FALSE, _TRUE, _BARRED = range(3)  # a node's states, as in ext/effects/cues.pxd

Known = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Unfolded:
    """Beside the observed cells, a member has the missing ones that lead to an observed one. If it
    is closed, it has the false ones whose cue is true. Missing cells count as false here."""

    braid: Braid
    relations: list[Relation]  # (member)
    cues: list[Bytes]  # (member)(cell): 0, 1 or NO_CUE
    # Of the pairs that have missing cells among those: whether each is one entity twice, and
    # (pair, node) the cells' positions or -1, and their values or UNKNOWN.
    gaps: tuple[Bytes, Ints, Known]
    mutual: Ints | None = None  # (pair, direction), where links echo: those that are returned
    lone: int = 0  # and how many are not


def unfolded(system: System, braid: Braid) -> Unfolded:
    own = [system.relations[member] for member in braid.members]
    if braid.cues == (Cue.NONE,):
        gaps = np.empty(0, np.uint8), np.empty((0, 1), np.int32), np.empty((0, 1), np.int8)
        return Unfolded(braid, own, [np.full(own[0].cells, NO_CUE, np.uint8)], gaps)
    pairs, known = _table(system, braid)
    looped = (pairs[0] == pairs[1]) & (own[0].domains[0] == own[0].domains[1])
    parents = braid.wiring.T[:, looped.astype(np.intp)]
    cues, echoes = _cues(braid, parents, known), braid.echoes(system)
    if echoes:
        cues[:2] = NO_CUE
    if own[0].closed:
        kept = (known == 1) | (cues == 1)
    else:
        kept = known != UNKNOWN
        for node in range(len(known) - 1, 0, -1):
            at = np.flatnonzero(kept[node] & (parents[node] >= 0))
            kept[parents[node, at], at] = True
    places, relations, cell_cues = np.full(known.shape, -1, np.int32), [], []
    for member, relation in enumerate(own):
        turned, at = kept.reshape(len(own), braid.directions, -1)[member].nonzero()
        keys = np.stack([pairs[turned, at], pairs[1 - turned, at]])
        order = np.argsort(keys[0] * np.int64(2**31) + keys[1])
        cells = member * braid.directions + turned[order], at[order]
        places[cells] = np.arange(len(order))
        values = (known[cells] == 1).astype(np.uint8)
        relations.append(replace(relation, keys=keys.take(order, axis=1), values=values))
        cell_cues.append(cues[cells])
    at = np.flatnonzero((kept & (known == UNKNOWN)).any(axis=0) & (not own[0].closed))
    gaps = looped[at].astype(np.uint8), places.T[at].copy(), known.T[at].copy()
    if not echoes:
        return Unfolded(braid, relations, cell_cues, gaps)
    links = (known[:2] == 1).sum(axis=0) * ~looped
    mutual = places[:2].T[links == 2].copy()
    return Unfolded(braid, relations, cell_cues, gaps, mutual, int((links == 1).sum()))


def _table(system: System, braid: Braid) -> tuple[Ints, Known]:
    """(argument, pair) the pairs that any member lists, and (node, pair) the listed values."""
    own = [system.relations[member] for member in braid.members]
    oriented = [braid.oriented(relation.keys) for relation in own]
    codes = [keys[0] * np.int64(2**31) + keys[1] for keys, _ in oriented]
    every = np.unique(np.concatenate(codes))
    known = np.full((len(own), braid.directions, len(every)), UNKNOWN, np.int8)
    for member, relation in enumerate(own):
        known[member, oriented[member][1], every.searchsorted(codes[member])] = relation.values
    return np.array(np.divmod(every, 2**31), np.int32), known.reshape(-1, len(every))


def _cues(braid: Braid, parents: Ints, known: Known) -> Bytes:
    """(node, pair)"""
    states = np.where(known == 1, _TRUE, _FALSE).astype(np.int8)
    cues, pairs = np.empty(known.shape, np.uint8), np.arange(known.shape[1])
    for node, rival in enumerate(braid.rivals):
        above = np.where(parents[node] < 0, _FALSE, states[parents[node], pairs])
        cued = above != _FALSE if rival else above == _TRUE
        cues[node] = np.where(parents[node] < 0, NO_CUE, cued)
        if rival:
            states[node, cued & (states[node] == _FALSE)] = _BARRED
    return cues
