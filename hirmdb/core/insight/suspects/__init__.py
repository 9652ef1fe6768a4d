"""Observed cells that are probably wrong: misspelt, far out, against a rule, or just odd."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hirmdb.core.insight.stored import Places, thinned
from hirmdb.core.insight.suspects import misfits, outliers, spelling
from hirmdb.core.insight.suspects.misfits import Column, hidden
from hirmdb.core.insight.suspects.spelling import Texts
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.system import Floats

__all__ = ["SAMPLES", "Breach", "Suspects", "Texts", "find"]

_LISTED = 0.05  # the least probability of a suspect
SAMPLES = 16
_SCREENING = 4  # one in so many of the samples serve for a first look
_PRECEDENTS = 3  # far numbers from which the model may have learnt where they belong
_SHIFTS = np.array([1e-3, 1e-2, 0.1, 10, 100, 1000, -1])  # slips of the point or the sign
_DECISIVE = 10.0  # nats
_PLAUSIBLE = np.log(0.2)  # the density of a shifted number beside the median's


class Suspects(NamedTuple):
    """Each is (cell), the likeliest to be wrong first."""

    relations: Places
    rows: Places
    probability: Floats
    suggestion: Floats  # coded as in a Batch

    def take(self, cells: Places) -> "Suspects":
        return Suspects(
            self.relations[cells], self.rows[cells], self.probability[cells], self.suggestion[cells]
        )


class Breach(NamedTuple):
    """Rows that break a rule."""

    rows: Places
    certainty: float  # that one of the rule's cells is then wrong
    relations: Sequence[int]
    # From one of those, and (row) a guess at it, to a value that mends the rule, or else NaN.
    mend: Callable[[int, Floats], Floats]


def find(
    posterior: Posterior,
    batch: Batch,
    relations: Sequence[int],
    texts: Mapping[int, Texts],
    breaches: Sequence[Breach] = (),
    samples: int = SAMPLES,
) -> Suspects:
    """Among the batch's evidence in these relations. `texts` has those that may be misspelt."""
    posterior = thinned(posterior, samples)
    quick = thinned(posterior, max(samples // _SCREENING, 1))
    columns = {relation: Column(posterior, relation) for relation in relations}
    columns = {r: c for r, c in columns.items() if len(c.known) and np.ptp(c.known / 2) > 0}
    found = [_none()]
    for relation, (rows, chances, meant) in spelling.find(posterior, batch, dict(texts)).items():
        found.append(Suspects(np.full(len(rows), relation), rows, chances, meant))
    found += [_far(posterior, batch, c) for c in columns.values() if not c.has_levels]
    blatant = _merged(found, 0.5)
    cleaned = hidden(batch, blatant.relations, blatant.rows)
    for breach in breaches:
        found += _blamed(posterior, batch, cleaned, breach, columns)
    blatant = _merged(found, 0.5)
    cleaned = hidden(batch, blatant.relations, blatant.rows)
    odd = misfits.find(quick, posterior, cleaned, columns)
    suspects = _merged([*found, Suspects(*odd, np.full(len(odd.rows), np.nan))], _LISTED)
    likely = suspects.probability > 0.5
    cleaned = hidden(batch, suspects.relations[likely], suspects.rows[likely])
    useful = np.ones(len(likely), np.bool_)
    for relation in np.unique(suspects.relations[np.isnan(suspects.suggestion)]).tolist():
        at = np.flatnonzero((suspects.relations == relation) & np.isnan(suspects.suggestion))
        values = batch.evidence[relation][suspects.rows[at]]
        best = _suggest(posterior, cleaned.take(suspects.rows[at]), columns[relation], values)
        suspects.suggestion[at], useful[at] = best, best != values
    return suspects.take(np.flatnonzero(useful))


def _none() -> Suspects:
    return Suspects(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0))


def _far(posterior: Posterior, batch: Batch, column: Column) -> Suspects:
    """A far number is cleared if others are as far, and its row is the kind that has them."""
    values = batch.evidence[column.relation]
    odds = outliers.odds(column.known, values)
    rows = np.flatnonzero(odds > _LISTED / 2)
    if not len(rows):
        return _none()
    middle = np.median(column.known / 2)
    company = column.as_extreme(values[rows] / 2 + middle)
    fit = column.fit(posterior, batch.take(rows), values[rows])
    cleared = (company >= _PRECEDENTS) & (fit > np.sqrt(len(column.known) / company.clip(1)))
    odds = np.where(cleared, 0, odds[rows] / fit.clip(0.5, None))
    unknown = np.full(len(rows), np.nan)
    return Suspects(np.full(len(rows), column.relation), rows, odds / (1 + odds), unknown)


def _blamed(
    posterior: Posterior, batch: Batch, cleaned: Batch, breach: Breach, columns: dict[int, Column]
) -> list[Suspects]:
    """The blame goes to the cells that would be much likelier if they were mended."""
    relations, rows = [r for r in breach.relations if r in columns], batch.take(breach.rows)
    logs, mended = np.empty((2, len(relations), len(rows)))
    for place, relation in enumerate(relations):
        values = rows.evidence[relation]
        guess = _suggest(posterior, rows, columns[relation], values)
        mends = breach.mend(relation, guess)
        mended[place] = np.where(np.isnan(mends), guess, mends)
        new, old = (posterior.log_density(relation, rows, x) for x in (mended[place], values))
        known = np.isnan(cleaned.evidence[relation][breach.rows])  # to be wrong already
        gain = np.nan_to_num(new.clip(-1e6) - old.clip(-1e6)).clip(-_DECISIVE, _DECISIVE)
        logs[place] = gain + _DECISIVE * (2 * known - np.isnan(mends))
        logs[place, np.isnan(values) | (mended[place] == values)] = -np.inf
    shares = np.exp(logs) / np.exp(logs).sum(axis=0).clip(1e-300) * breach.certainty
    return [
        Suspects(np.full(len(rows), relation), breach.rows, share, values)
        for relation, share, values in zip(relations, shares, mended, strict=True)
    ]


def _merged(found: Sequence[Suspects], least: float) -> Suspects:
    """A cell's odds add up over the ways of being wrong. The likeliest way makes the suggestion."""
    every = Suspects(*map(np.concatenate, zip(*found, strict=True)))
    every = every.take(np.argsort(-every.probability, kind="stable"))
    cells = every.rows * (every.relations.max(initial=0) + 1) + every.relations
    _, first, cell = np.unique(cells, return_index=True, return_inverse=True)
    odds = np.bincount(cell, every.probability / (1 + 1e-9 - every.probability), len(first))
    order = np.argsort(-odds, kind="stable")[: (odds > least / (1 - least)).sum()]
    return every.take(first[order])._replace(probability=odds[order] / (1 + odds[order]))


def _suggest(posterior: Posterior, batch: Batch, column: Column, values: Floats) -> Floats:
    """The likeliest level. For a far number, itself with its point moved, or else the median."""
    relation = column.relation
    if column.has_levels:
        return posterior.predict(relation, batch).value
    best = posterior.quantile(relation, batch, np.full(len(batch), 0.5))
    if len(far := np.flatnonzero(outliers.odds(column.known, values) > _LISTED)):
        tried = np.column_stack([best[far], values[far, None].clip(-1e300, 1e300) * _SHIFTS])
        each = batch.take(far.repeat(tried.shape[1]))
        logs = posterior.log_density(relation, each, tried.ravel()).reshape(tried.shape)
        logs[:, 0] += _PLAUSIBLE
        best[far] = tried[np.arange(len(far)), logs.argmax(axis=1)]
    return _rounded(best, column.known)


def _rounded(values: Floats, known: Floats) -> Floats:
    """To as many decimals as the column has, and to its steps if those are larger: whole days."""
    some = known[:: len(known) // 1000 + 1]
    if np.abs(some).max() < 2**53 and (some == some.round()).all():
        step = np.gcd.reduce(some.astype(np.int64)) or 1
        return np.asarray((values / step).round() * step)
    with np.errstate(over="ignore"):
        for decimals in range(7):
            if np.allclose(some.round(decimals), some, rtol=2e-7, atol=0):
                return values.round(decimals)
    return np.array([float(f"{value:.6g}") for value in values])
