"""Cutting a batch into questions that fit in memory, and gathering their answers."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hirmdb.core.posterior.batch import Batch
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.posterior.entities import Entities
from hirmdb.core.posterior.question import COARSE, Mask, Question, Wanted
from hirmdb.core.posterior.stack import Stack
from hirmdb.core.posterior.tuples import Changes, Tuples
from hirmdb.core.predictive.mixture import Part
from hirmdb.core.system import Floats

Rows = NDArray[np.intp]
OfParts = Callable[[Iterable[Part], Floats], Floats]

_MOST_ROWS = 2048  # in one question
_MOST_ENTRIES = 1 << 22  # in one of its arrays
_MARGINAL_SAMPLES = 12


def questions(
    ensemble: Ensemble, batch: Batch, targets: Sequence[int], *, anew: bool = False, width: int = 1
) -> Iterator[tuple[Rows, Question]]:
    """`width` is how many numbers the caller keeps per row."""
    width = max(width, sum(ensemble.outcomes[relation].width for relation in targets))
    if len(batch.domains) == 1:
        for rows in _pieces(np.arange(len(batch)), width):
            some = batch.take(rows)
            yield (
                rows,
                Entities(
                    ensemble, batch.domains[0], some.keys[0], some.evidence, anew, some.features
                ),
            )
        return
    changes = Changes(ensemble, batch, anew)
    changes.doubt_scant(ensemble, batch, targets or list(changes.stored))
    patterns, which = np.unique(changes.unsure, axis=1, return_inverse=True)
    for index, unsure in enumerate(patterns.T):
        blocks = math.prod(ensemble.most_clusters[d] for d in np.array(batch.domains)[unsure])
        for rows in _pieces(np.flatnonzero(which.ravel() == index), width * blocks):
            yield rows, Tuples(ensemble, batch.take(rows), unsure, anew)


def totals(
    ensemble: Ensemble, batch: Batch, wanted: Wanted
) -> Iterator[tuple[int, Rows, Floats, Mask]]:
    """Piece by piece: a relation, some wanted rows, their totals, and which have no evidence."""
    left = np.flatnonzero(np.logical_or.reduce(list(wanted.values())))
    if len(batch.domains) > 1 and len(wanted) == 1:
        (relation,) = wanted
        quick, found = _looked_up(ensemble, relation, batch.take(left))
        if len(found):
            yield relation, left[quick], found, np.zeros(len(found), np.bool_)
        left = left[~quick]
    if not len(left):
        return
    for rows, question in questions(ensemble, batch.take(left), list(wanted)):
        rows = left[rows]
        masks = {relation: mask[rows] for relation, mask in wanted.items()}
        sums, uninformed = question.totals(masks), question.uninformed()
        for relation, mask in masks.items():
            yield relation, rows[mask], sums[relation][mask], uninformed[mask]


def marginal(ensemble: Ensemble, relation: int) -> Iterator[Part]:
    """Some samples' parts in one cell about new entities of which nothing is known."""
    blank = Batch.blank(ensemble.cells[relation].domains, 1).without([relation])
    [(_, question)] = questions(ensemble, blank, [relation])
    visits = [
        (plan, sample, own)
        for plan, samples, weights in question.visits({relation: np.ones(1, np.bool_)})
        for sample, own in zip(samples, weights, strict=True)
    ]
    for plan, sample, weights in visits[:: -(-len(visits) // _MARGINAL_SAMPLES)]:
        yield from (part for _, part in plan.parts(sample, weights, COARSE))


def _looked_up(ensemble: Ensemble, relation: int, batch: Batch) -> tuple[Mask, Floats]:
    """The rows that need no more than their blocks' tables, and their totals."""
    stack = Stack.of(ensemble, relation)
    if not stack.usable:
        return np.zeros(len(batch), np.bool_), np.empty(0)
    changes = Changes(ensemble, batch, anew=False)
    changes.doubt_scant(ensemble, batch, [relation])
    slow: Mask = np.logical_or.reduce(changes.unsure)
    for other, removed in changes.removed.items():
        if other != relation or not stack.removes:
            slow |= removed | changes.added[other]
    quick = ~slow
    return quick, stack.totals(
        batch.keys.compress(quick, axis=1), changes.stored[relation][0][quick]
    )


def _pieces(rows: Rows, width: int) -> list[Rows]:
    step = min(max(_MOST_ENTRIES // width, 1), _MOST_ROWS)
    return [rows[start : start + step] for start in range(0, len(rows), step)]
