"""Random numbers that depend on a row's seed alone, and not on its place in a batch."""

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.system import Floats

Seeds = NDArray[np.uint64]


def uniforms(seeds: Seeds, *purpose: int) -> Floats:
    """One number strictly between 0 and 1 per seed; independent ones for each purpose."""
    return chances(streams(seeds, *purpose))


def streams(seeds: Seeds, *purpose: int) -> Seeds:
    """The state from which `uniforms` takes its number."""
    state = _scrambled(seeds)
    for word in purpose:
        state = followed(state, word)
    return state


def followed(state: Seeds, word: int) -> Seeds:
    """The state for a purpose that has one more word."""
    return _scrambled(state + np.uint64(word + 1))


def chances(state: Seeds) -> Floats:
    return ((state >> np.uint64(12)) + 0.5) / 2.0**52


def choose(shares: Floats, marks: Floats) -> NDArray[np.intp]:
    """For each column of `shares`, the row that its uniform number picks."""
    cumulative = shares.cumsum(axis=0)
    return np.asarray((cumulative[:-1] < marks * cumulative[-1]).sum(axis=0))


def _scrambled(state: Seeds) -> Seeds:
    """The finaliser of MurmurHash3."""
    for multiplier in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        state = (state ^ (state >> np.uint64(33))) * np.uint64(multiplier)
    return state ^ (state >> np.uint64(33))
