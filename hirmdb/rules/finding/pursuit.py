"""Finding the few columns of which another is a linear function, among many that have gaps."""

from collections.abc import Iterator

import numpy as np

from hirmdb.core.system import Floats
from hirmdb.rules.cells import Mask, Rows

EXACT = 1e-6  # a residual, in standard deviations of the column
_ROUGH = 0.1  # the greatest residual that rounding may explain
_CELLS, _ROWS = 400_000, (400, 4_000)  # to search
_CORRELATED, _NEIGHBOURS = 24, 40  # how many columns may be terms
_ROUNDS = 4
_REDUNDANT = 1e7  # a term's variance, over what the other terms leave of it
_NEEDED = 25.0  # the square of a term's t statistic


def pursue(values: Floats, errors: Floats) -> Iterator[tuple[int, Rows]]:
    """Columns and their terms, from the last column back. Each is no term of those after it.

    `values` is (column, row), and `errors` the standard deviation of each column's rounding.
    """
    values = values[:, : int(np.clip(_CELLS // len(values), *_ROWS))]
    seen = np.isfinite(values)
    counts = np.maximum(seen.sum(axis=1, keepdims=True), 1)
    scores, sizes = centred(values)
    spreads = np.sqrt((scores**2).sum(axis=1, keepdims=True) / counts)
    usable = spreads[:, 0] > 0
    scores, errors = scores / (spreads + 1e-300), errors / (spreads * sizes + 1e-300)[:, 0]
    likeness = np.abs(scores @ scores.T) / np.sqrt(counts * counts.T)
    for target in np.flatnonzero(usable)[::-1]:
        others = np.flatnonzero(usable & (np.arange(len(values)) != target))
        alike = others[np.argsort(-likeness[target, others])[:_CORRELATED]]
        pool = np.union1d(alike, others[np.argsort(np.abs(others - target))[:_NEIGHBOURS]])
        own = [*pool, target]
        terms = _terms(scores[own][:, seen[target]], seen[pool][:, seen[target]], errors[own])
        if len(terms):
            usable[target] = False
            yield int(target), pool[terms]


def centred(values: Floats) -> tuple[Floats, Floats]:
    """Each column over its greatest size, less its mean, and 0 in its gaps; and those sizes."""
    seen = np.isfinite(values)
    values = np.where(seen, values, 0)
    sizes = np.abs(values).max(axis=1, keepdims=True) + 1e-300
    scores, counts = values / sizes, np.maximum(seen.sum(axis=1, keepdims=True), 1)
    return (scores - scores.sum(axis=1, keepdims=True) / counts) * seen, sizes


def _terms(scores: Floats, seen: Mask, errors: Floats) -> Rows:
    """Fit as many terms as leave enough whole rows; then swap the useless for others, and again.

    The target is the last of `scores` and of `errors`.
    """
    pool, target = scores[:-1], scores[-1]
    kept: list[int] = []
    rows: Mask = np.ones(len(target), np.bool_)
    residual, before = target, 0.9
    for _ in range(_ROUNDS if len(pool) else 0):
        promise = np.abs(pool[:, rows] @ residual) / np.sqrt(seen[:, rows].sum(axis=1) + 1)
        terms, rows = _affordable(list(dict.fromkeys([*kept, *np.argsort(-promise)])), seen)
        if not len(terms):
            break
        factors, strengths, residual = _fit(pool[terms][:, rows], target[rows])
        left = np.sqrt((residual**2).sum() / (len(residual) - len(terms) - 1))
        rounding = np.sqrt(errors[-1] ** 2 + ((factors * errors[terms]) ** 2).sum())
        if left < EXACT or left < min(1.5 * rounding, _ROUGH):
            while len(terms) and strengths.min() < _NEEDED:
                terms = np.delete(terms, strengths.argmin())
                rows = np.asarray(seen[terms].all(axis=0))
                _, strengths, residual = _fit(pool[terms][:, rows], target[rows])
            if residual.std() < max(3 * left, EXACT):
                return terms
            break
        if left > before or len(terms) == len(pool):
            break
        kept = [terms[at] for at in np.argsort(-strengths) if strengths[at] > 4]
        before = 0.9 * left
    return np.empty(0, np.intp)


def _affordable(wanted: list[int], seen: Mask) -> tuple[Rows, Mask]:
    """As many of the terms, the first ones first, as leave enough rows that have them all."""
    terms: list[int] = []
    rows, misses = np.ones(seen.shape[1], np.bool_), 0
    for term in wanted:
        left = rows & seen[term]
        if np.count_nonzero(left) >= 2 * len(terms) + 12:
            terms.append(term)
            rows = left
        elif (misses := misses + 1) > 4:
            break
    return np.array(terms, np.intp), rows


def _fit(terms: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
    """By least squares: the factors, their squared t statistics, and the residual."""
    terms, target = terms - terms.mean(axis=1, keepdims=True), target - target.mean()
    inverse = np.linalg.inv(terms @ terms.T + 1e-10 * len(target) * np.eye(len(terms)))
    factors = inverse @ (terms @ target)
    factors += inverse @ (terms @ (target - factors @ terms))  # undoes the rounding of the inverse
    residual = target - factors @ terms
    variance = max((residual**2).sum() / (len(target) - len(terms) - 1), EXACT**2 / 4)
    inflation = np.abs(np.diag(inverse)) * len(target)
    strengths = factors**2 * len(target) / inflation / variance
    return factors, np.where(inflation < _REDUNDANT, strengths, 0), residual
