"""The strength of every pair of relations as a picture, and the strongest pairs in words."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.report import strength, wording
from hirmdb.report.findings import Findings
from hirmdb.report.page import drawing

_NAMED, _SPELT = 64, 16  # the most relations that are named, and whose figures are written out
_PAIRS, _CELLS_PER_LEVEL = 12, 5
_WORDS = ((0.9, "very strong"), (0.6, "strong"), (0.3, "moderate"), (0.1, "weak"))


class Pair(NamedTuple):
    first: str
    second: str
    strength: float
    word: str


class Ties(NamedTuple):
    size: int  # of the relations in the picture
    picture: str
    names: list[str]  # unless they are too many
    figures: list[tuple[int, int, float]]  # likewise: row, column and strength
    edges: list[int]  # where the relations of one table end
    pairs: list[Pair]
    alone: list[str]  # the relations that go with no other


def describe(findings: Findings) -> Ties:
    shown, table = strength.ordered(findings, None)
    names = [findings.name(relation) for relation in shown]
    apart = np.nan_to_num(table) - np.eye(len(shown))
    # A column of many levels fixes much, and in a few rows anything does. Neither is news.
    relations = [findings.system.relations[relation] for relation in shown]
    news = np.array([r.cells / (r.cells + _CELLS_PER_LEVEL * max(r.levels, 2)) for r in relations])
    chosen = islice(_forest(apart, apart * np.minimum.outer(news, news)), _PAIRS)
    pairs = [
        Pair(names[a], names[b], apart[a, b], next(w for x, w in _WORDS if apart[a, b] >= x))
        for a, b in sorted(chosen, key=lambda pair: -apart[pair])
    ]
    spelt = np.argwhere(apart >= 0.005).tolist() if len(shown) <= _SPELT else []
    sources = [findings.catalog.relations[relation].source for relation in shown]
    return Ties(
        len(shown),
        drawing.shades(table),
        wording.shorten_all(names, 26) if len(names) <= _NAMED else [],
        [(row, column, apart[row, column]) for row, column in spelt],
        (np.flatnonzero(np.diff(sources)) + 1).tolist(),
        pairs,
        [names[place] for place in np.flatnonzero(apart.max(axis=0) < _WORDS[-1][0])],
    )


def _forest(table: Floats, rank: Floats) -> Iterator[tuple[int, int]]:
    """The best pairs, but for those that better ones connect already."""
    first, second = np.nonzero(np.triu(table >= _WORDS[-1][0]))
    trees = np.arange(len(table))
    for place in np.argsort(-rank[first, second], kind="stable"):
        if trees[a := first[place]] != trees[b := second[place]]:
            trees[trees == trees[a]] = trees[b]
            yield a, b
