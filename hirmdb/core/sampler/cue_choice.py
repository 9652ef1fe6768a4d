"""Which links take their cues from which. It is chosen once from the data, and then held fixed.

Rough clusters explain what they can, and the correlation of what is left decides. A cue keeps its
two relations in one subsystem, so only a strong one is taken.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from hirmdb.core.effects.braids import MOST_MEMBERS, Braid, Cue, braids_from, form, is_reversible
from hirmdb.core.sampler.embedding import link_clusters
from hirmdb.core.system import Floats, Relation, System

_STRONG = 0.3  # the share of the variance left that a cue must explain
_STRONG_MIRROR = 0.05  # which binds no two relations
_EVIDENT = 30.0  # and that share times the pairs: a chi-square
# Or so large a share of the rarer links coincide with the others, and so many times as often as the
# clusters expect.
_COINCIDING, _LIFT = 0.1, 10
_LEAST_COMMON = 4  # pairs in which each value of either relation occurs
_OVERLAP = 0.02  # the share of the rarer of two rivals that may coincide with the other
_RIVALRY = 0.7  # the variance of rivals' sum, over the sum of their variances, is below this
_MOST_RELATIONS = 1000  # of one form; the commonest are considered
_MOST_CLUSTERS = 30

Join = Callable[[list[int]], bool]
Groups = tuple[tuple[int, ...], ...]


class _Moments(NamedTuple):
    """Each is (column, column). The columns are the relations, and then those of reversed pairs."""

    left: Floats  # the summed products of what the clusters leave
    both: Floats  # pairs for which both are true
    pairs: float  # that any column has


class _Bonds:
    """Which relations are kept in one subsystem, within the user's constraints."""

    def __init__(self, relations: int, together: Groups, apart: Groups) -> None:
        self._labels = np.arange(relations)
        self._apart: Groups = ()
        for group in together:
            self.join(list(group))
        self._apart = apart

    def join(self, numbers: list[int]) -> bool:
        """Keep these together if that is allowed, and say whether it is."""
        joined = np.isin(self._labels, self._labels[numbers])
        if any(joined[list(set(group))].sum() > 1 for group in self._apart):
            return False
        self._labels[joined] = joined.argmax()
        return True


def choose_braids(system: System, together: Groups, apart: Groups) -> list[Braid]:
    """Every boolean relation of two arguments is in one, be it alone."""
    join = _Bonds(len(system.relations), together, apart).join
    families: dict[object, list[int]] = {}
    for number, relation in enumerate(system.relations):
        if form(relation) is not None:
            families.setdefault(form(relation), []).append(number)
    rows = {number: (-1, Cue.NONE) for family in families.values() for number in family}
    for family in families.values():
        ones = {number: int(system.relations[number].values.sum()) for number in family}
        common = [number for number in family if _varies(system.relations[number], ones[number])]
        common = sorted(common, key=lambda number: -ones[number])[:_MOST_RELATIONS]
        first = system.relations[family[0]]
        if first.listed is None and len(common) * (1 + is_reversible(first)) > 1:
            rows |= _Forest(common, _moments(system, common), join).grow()
    return braids_from({number: np.array(row, np.int32) for number, row in rows.items()})


def _varies(relation: Relation, ones: int) -> bool:
    return ones >= _LEAST_COMMON and (relation.closed or relation.cells - ones >= _LEAST_COMMON)


class _Forest:
    """Sets of rivals first, and then the strongest cues, at most one for each relation."""

    def __init__(self, numbers: list[int], moments: _Moments, join: Join) -> None:
        self.numbers, self.moments, self.join = numbers, moments, join
        self.trees = [[at] for at in range(len(numbers))]  # (place): its tree's places
        self.firsts: dict[int, Cue] = {}  # those that must come first in their trees
        self.edges: dict[int, dict[int, Cue]] = {at: {} for at in range(len(numbers))}

    def grow(self) -> dict[int, tuple[int, Cue]]:
        for seed in range(len(self.numbers)):
            rivals = self._rivals(seed) if len(self.trees[seed]) == 1 else []
            if rivals and self.join([self.numbers[at] for at in rivals]):
                self.firsts[rivals[0]] = Cue.NONE
                for earlier, later in pairwise(rivals):
                    self._add(earlier, later, Cue.RIVAL)
        for one, other, cue in self._candidates():
            led = [any(at in self.firsts for at in self.trees[each]) for each in (one, other)]
            if cue is Cue.MIRROR:
                if one in self.firsts or not led[0]:
                    self.firsts[one] = cue
            elif (
                one not in self.trees[other]
                and not all(led)
                and len(self.trees[one]) + len(self.trees[other]) <= MOST_MEMBERS
                and self.join([self.numbers[one], self.numbers[other]])
            ):
                self._add(one, other, cue)
        rows: dict[int, tuple[int, Cue]] = {}
        for first in [*self.firsts, *range(len(self.numbers))]:
            waiting = [(first, -1, self.firsts.get(first, Cue.NONE))]
            for at, parent, cue in waiting:  # which grows
                if self.numbers[at] not in rows:
                    rows[self.numbers[at]] = parent, cue
                    waiting += [(to, self.numbers[at], how) for to, how in self.edges[at].items()]
        return rows

    def _add(self, one: int, other: int, cue: Cue) -> None:
        self.edges[one][other] = self.edges[other][one] = cue
        tree = self.trees[one] + self.trees[other]
        for at in tree:
            self.trees[at] = tree

    def _rivals(self, seed: int) -> list[int]:
        """Three or more relations that hardly ever hold together, the commonest first; or none."""
        count = len(self.numbers)
        left, both = (each[:count, :count] for each in self.moments[:2])
        apart = both <= _OVERLAP * np.minimum.outer(both.diagonal(), both.diagonal())
        free = np.array([len(tree) == 1 for tree in self.trees]) & apart[seed]
        group, shared = [seed], left[seed].copy()
        while len(group) < MOST_MEMBERS and (free & (shared < 0)).any():
            best = int(np.where(free, shared / (left.diagonal() + 1e-9), np.inf).argmin())
            group.append(best)
            free &= apart[best]
            shared += left[best]
        within = left[np.ix_(group, group)]
        ratio = within.sum() / (within.trace() + 1e-9)
        evident = (1 - ratio) ** 2 * min(self.moments.pairs, 4 * within.trace()) > _EVIDENT
        return sorted(group) if len(group) > 2 and ratio < _RIVALRY and evident else []

    def _candidates(self) -> list[tuple[int, int, Cue]]:
        (left, both, _), count = self.moments, len(self.numbers)
        spreads = np.sqrt(np.maximum(left.diagonal(), 1e-9))
        shares = (left / np.outer(spreads, spreads))[:count] ** 2
        least = np.full(shares.shape, _STRONG)
        least[:, count:][np.diag_indices(len(left) - count)] = _STRONG_MIRROR
        excess, ones = left[:count], both.diagonal()
        # Between rare links, a coincidence or two make a great correlation.
        strong = (shares > np.maximum(least, _EVIDENT / self.moments.pairs)) & (np.abs(excess) >= 2)
        # And a small one may multiply the odds many times over.
        telling = excess > np.maximum(_COINCIDING * np.minimum.outer(ones[:count], ones), _LIFT)
        found = np.argwhere(strong | (telling & (both[:count] > _LIFT * (both[:count] - excess))))
        found = found[np.argsort(-shares[tuple(found.T)], kind="stable")].tolist()
        kinds = Cue.SAME, Cue.REVERSED
        return [
            (one, at % count, Cue.MIRROR if at == one + count else kinds[at // count])
            for one, at in found
            if at % count >= one and at != one
        ]


def _moments(system: System, numbers: list[int]) -> _Moments:
    from scipy import sparse

    own = [system.relations[number] for number in numbers]
    first, rng = own[0], np.random.default_rng(0)
    clusters = {}
    for domain in dict.fromkeys(first.domains):
        count = int(np.clip(system.sizes[domain] ** 0.5, 1, _MOST_CLUSTERS))
        clusters[domain] = link_clusters(own, domain, system.sizes, count, rng)
    rows, columns = (clusters[domain] for domain in first.domains)
    listed = [(each.keys, each.values) for each in own]
    if is_reversible(first):  # a cell (e, e) is its own reverse, and would only seem to be a cue
        apart = [keys[0] != keys[1] for keys, _ in listed]
        listed = [
            (keys[:, at], values[at]) for (keys, values), at in zip(listed, apart, strict=True)
        ]
        listed += [(keys[::-1], values) for keys, values in listed]
    keys, values = (np.concatenate(each, axis=-1) for each in zip(*listed, strict=True))
    column = np.repeat(np.arange(len(listed)), [len(each) for _, each in listed])
    pairs, pair = np.unique(keys[0] * np.int64(2**31) + keys[1], return_inverse=True)
    ends = rows[keys[0]], columns[keys[1]]
    if first.symmetric:
        ends = np.minimum(*ends), np.maximum(*ends)
    block = (ends[0] * _MOST_CLUSTERS + ends[1]) * len(listed) + column
    size = _MOST_CLUSTERS**2 * len(listed)
    ones = np.bincount(block, values, size)

    def products(amounts: Any) -> Floats:
        at = np.flatnonzero(amounts)
        table = sparse.csr_array((amounts[at], (pair[at], column[at])), (len(pairs), len(listed)))
        if table.nnz > 0.1 * len(pairs) * len(listed):
            table = table.toarray()
        gram = table.T @ table
        return np.asarray(gram.toarray() if sparse.issparse(gram) else gram)

    both = products(values * 1.0)
    if not first.closed:
        means = ones / np.maximum(np.bincount(block, minlength=size), 1)
        return _Moments(products(values - means[block]), both, len(pairs))
    cells = np.outer(*(np.bincount(each, minlength=_MOST_CLUSTERS) for each in (rows, columns)))
    cells = np.maximum(cells * (1 - first.symmetric * np.eye(_MOST_CLUSTERS) / 2), 1).reshape(-1, 1)
    totals = ones.reshape(len(cells), -1)
    left = both - totals.T @ (totals / np.maximum(cells, totals.max(axis=1, keepdims=True)))
    return _Moments(left, both, len(rows) * len(columns))
