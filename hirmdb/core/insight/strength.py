"""How strongly every pair of relations goes together, in the observed cells.

Asking the model for the mutual information of each pair would take longer than the fit. Here the
values are put in bins, all pairs are counted in one product of matrices, and what shuffled columns
would show is taken off. Linfoot's transform then brings the nats to the scale of a correlation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.insight.stored import arguments, cells, columns_of, spread
from hirmdb.core.posterior import Posterior
from hirmdb.core.system import Floats, Ints

_ROWS = 4000
_BINS, _ALL_BINS = (3, 64), 1500  # of a column, least and most, and of a table
_PER_BIN = 6  # rows that a pair of bins of numbers is to have
_GENERATIONS = 2  # of parents whose columns are joined to a row
_DOUBT = 2  # standard errors that are taken off


class _Column(NamedTuple):
    relation: int
    values: Floats  # (row)
    through: int | None  # the row's own foreign key that led to it


def strengths(posterior: Posterior, relations: list[int]) -> Floats:
    """(relation, relation), from 0 to 1. NaN where two never meet in a row or by its keys."""
    system, places = posterior.system, {relation: p for p, relation in enumerate(relations)}
    found = np.full((len(relations), len(relations)), np.nan)
    for domains in dict.fromkeys(arguments(system.relations[r]) for r in relations):
        own = [r for r in relations if arguments(system.relations[r]) == domains]
        keys = _rows(posterior, own)
        columns = {r: _Column(r, posterior.observed(r, keys), None) for r in own}
        for column in _joined(posterior, domains, keys):
            if column.relation in places:
                columns.setdefault(column.relation, column)
        table = _of_table(posterior, list(columns.values()))[: len(own)]
        for place, column in enumerate(columns.values()):
            if column.through in own:  # a key fixes all the columns of its parent
                table[own.index(column.through), place] = np.nan
        block = np.ix_([places[r] for r in own], [places[r] for r in columns])
        found[block] = np.fmax(found[block], table)
    np.fmax(found, found.T, out=found)
    np.fill_diagonal(found, 1)
    return np.asarray(found, np.float64)


def _rows(posterior: Posterior, relations: list[int]) -> Ints:
    """Some keys at which these have cells. Where absence is false, as many more at random."""
    system, own = posterior.system, [posterior.system.relations[r] for r in relations]
    domains = arguments(own[0])
    if len(domains) == 1:
        return spread(system.sizes[domains[0]], _ROWS).astype(np.int32)[None]
    keys = np.hstack([cells(each)[0][:, spread(each.cells, _ROWS)] for each in own])
    keys = np.unique(keys, axis=1)
    if any(each.closed for each in own):
        random = np.random.default_rng(0)
        others = [random.integers(system.sizes[d], size=keys.shape[1]) for d in domains]
        keys = np.unique(np.hstack([keys, others]), axis=1).astype(np.int32)
    return np.ascontiguousarray(keys[:, spread(keys.shape[1], _ROWS)])


def _joined(posterior: Posterior, domains: tuple[int, ...], keys: Ints) -> Iterator[_Column]:
    """The columns of a row's keys, then of their parents, and so on."""
    system = posterior.system
    reached: list[tuple[int, Ints, int | None]] = list(
        zip(domains, keys, [None] * len(keys), strict=True)
    )
    for _ in range(_GENERATIONS + 1):
        parents: list[tuple[int, Ints, int | None]] = []
        for domain, entities, through in reached:
            for number in columns_of(system, domain):
                values = posterior.observed(number, entities[None])
                yield _Column(number, values, through)
                if (relation := system.relations[number]).kind.refers:
                    targets = np.nan_to_num(values, nan=-1).astype(np.int32)
                    parents.append(
                        (relation.domains[-1], targets, number if through is None else through)
                    )
        reached = parents


def _of_table(posterior: Posterior, columns: list[_Column]) -> Floats:
    most = int(np.clip(_ALL_BINS // len(columns), *_BINS))
    relations = posterior.system.relations
    codes = np.array(
        [_bins(c.values, relations[c.relation].kind.has_levels, most) for c in columns]
    )
    found, entropy, rows = _information(codes)
    chance = _information(_shuffled(codes))[0]
    chance += _DOUBT * np.sqrt(chance.clip(0.5 / rows) / rows)
    with np.errstate(divide="ignore", invalid="ignore"):
        whole = np.minimum(entropy, entropy.T) - chance
        squares = np.expm1(-2 * (found - chance).clip(0)) / np.expm1(-2 * whole)
    return np.asarray(np.sqrt(np.where(whole > 0, squares, 0).clip(0, 1)), np.float64)


def _bins(values: Floats, has_levels: bool, most: int) -> NDArray[np.intp]:
    """From 0, or -1 for unknown. Of many levels only the commonest are kept."""
    codes, known = np.full(len(values), -1), ~np.isnan(values)
    _, places, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    bins = int(np.clip(np.sqrt(len(places) / _PER_BIN), 2, min(most, 12)))
    if has_levels or len(counts) <= bins:
        ranks = np.argsort(np.argsort(-counts, kind="stable"))
        codes[known] = np.where(ranks < most, ranks, -1)[places]
    else:
        middles = (counts.cumsum() - counts / 2) / len(places)
        codes[known] = np.unique((middles * bins).astype(int), return_inverse=True)[1][places]
    return codes


def _shuffled(codes: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each column's known values in another order. Its gaps stay where they are."""
    shuffled, random = codes.copy(), np.random.default_rng(0)
    for column in shuffled:
        column[column >= 0] = random.permutation(column[column >= 0])
    return shuffled


def _information(codes: NDArray[np.intp]) -> tuple[Floats, Floats, Floats]:
    """For each pair, over the rows that have both: its nats, the first's entropy, and the rows."""
    widths = codes.max(axis=1, initial=0) + 1
    starts = widths.cumsum() - widths
    ones = np.zeros((widths.sum(), codes.shape[1]), np.float32)
    columns, rows = np.nonzero(codes >= 0)
    ones[starts[columns] + codes[columns, rows], rows] = 1
    known = (codes >= 0).astype(np.float32)

    def summed(counts: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.add.reduceat(counts * np.log(counts.clip(1)), starts, axis=0)

    both = (known @ known.T).clip(1).astype(np.float64)
    joint = np.log(both) - np.add.reduceat(summed(ones @ ones.T), starts, axis=1) / both
    first = np.log(both) - summed(ones @ known.T) / both
    return first + first.T - joint, first, both
