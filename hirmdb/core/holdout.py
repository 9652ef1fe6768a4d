"""Hides cells of a system, refits, and scores the predictions of them. Knows no SQL."""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hirmdb.core import sampler
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.predictive.listed import Cells
from hirmdb.core.sampler.settings import Settings
from hirmdb.core.system import Floats, Ints, Relation, System

Mask = NDArray[np.bool_]

_MOST_SCORED = 100_000  # cells per relation
_UNLISTED_PER_LINK = 10


class Score(NamedTuple):
    relation: int
    metric: str
    model: float
    baseline: float


def evaluate(
    system: System,
    settings: Settings,
    share: float,
    seed: int,
    shown: Container[int],
    amounts: Mapping[int, Floats],
) -> list[Score]:
    """A relation keeps at least one cell, so one that has no more is not scored.

    Nor are those that are `shown`, which keep all. Those whose levels stand for `amounts` are
    scored as numbers.
    """
    random = np.random.default_rng(seed)
    hidden = [_hide(r, share, random) & (n not in shown) for n, r in enumerate(system.relations)]
    kept = [_keep(r, ~mask) for r, mask in zip(system.relations, hidden, strict=True)]
    training = System(system.sizes, tuple(kept))
    posterior = Posterior(training, sampler.fit(training, settings).samples)
    scores = []
    for number, (relation, mask) in enumerate(zip(system.relations, hidden, strict=True)):
        if mask.any():
            asked = random.permutation(np.flatnonzero(mask))[:_MOST_SCORED]
            if number in amounts:
                scores.append(_score_amounts(posterior, number, relation, asked, amounts[number]))
            else:
                scores.append(score(posterior, number, relation, asked, random))
    return scores


def score(
    posterior: Posterior,
    number: int,
    relation: Relation,
    asked: NDArray[np.intp],
    random: np.random.Generator,
) -> Score:
    """How well the posterior's relation `number` predicts the cells `asked` of `relation`."""
    if relation.closed and relation.kind.is_binary:
        return _score_links(posterior, number, relation, asked, random)
    return _score_values(posterior, number, relation, asked)


def _hide(relation: Relation, share: float, random: np.random.Generator) -> Mask:
    count = min(max(round(share * relation.cells), 1), relation.cells - 1)
    return np.asarray(random.permutation(relation.cells) < count)


def _keep(relation: Relation, mask: Mask) -> Relation:
    """The scale too is fitted anew, so that nothing is learnt from the hidden cells."""
    values = relation.values[mask]
    scale = relation.kind.scale(values)
    keys = np.ascontiguousarray(relation.keys[:, mask])
    return replace(relation, keys=keys, values=values, scale=scale)


def _score_values(
    posterior: Posterior, number: int, relation: Relation, asked: NDArray[np.intp]
) -> Score:
    system = posterior.system
    cells = Cells(relation, system.sizes)
    truth = cells.values[asked].astype(np.float64)
    known = Cells(system.relations[number], system.sizes).values
    predicted = posterior.predict(number, Batch(cells.domains, cells.keys[:, asked])).value
    return score_values(number, relation, known, truth, predicted)


def _score_amounts(
    posterior: Posterior, number: int, relation: Relation, asked: NDArray[np.intp], amounts: Floats
) -> Score:
    batch = Batch(relation.domains, relation.keys[:, asked])
    predicted = posterior.predict_amount(number, batch, amounts).value
    known, truth = (
        amounts[posterior.system.relations[number].values],
        amounts[relation.values[asked]],
    )
    return score_values(number, replace(relation, levels=0), known, truth, predicted)


def score_values(
    number: int, relation: Relation, known: Floats, truth: Floats, predicted: Floats
) -> Score:
    """Beside the mode or the mean of the `known` values."""
    if relation.levels:
        mode = np.bincount(known.astype(np.intp)).argmax()
        return Score(number, "accuracy", np.mean(predicted == truth), np.mean(mode == truth))
    mean = (known / len(known)).sum()
    return Score(
        number, "rmse", _root_mean_square(predicted - truth), _root_mean_square(mean - truth)
    )


def _root_mean_square(errors: Floats) -> float:
    largest = np.abs(errors).max() or 1.0  # squares of numbers near 1e300 would overflow
    return float(np.sqrt(np.mean((errors / largest) ** 2)) * largest)


def _score_links(
    posterior: Posterior,
    number: int,
    relation: Relation,
    asked: NDArray[np.intp],
    random: np.random.Generator,
) -> Score:
    """The chance that a hidden link ranks above an unlisted pair. The mode ranks them alike."""
    unlisted = _unlisted(posterior.system, relation, _UNLISTED_PER_LINK * len(asked), random)
    if not unlisted.size:
        return Score(number, "auc", np.nan, 0.5)
    true, false = (
        posterior.probability(number, Batch(relation.domains, keys), np.ones(keys.shape[1]))
        for keys in (relation.keys[:, asked], unlisted)
    )
    false.sort()
    below = np.searchsorted(false, true, "left") + np.searchsorted(false, true, "right")
    return Score(number, "auc", below.mean() / 2 / len(false), 0.5)


def _unlisted(system: System, relation: Relation, count: int, random: np.random.Generator) -> Ints:
    """Up to `count` random cells of a closed relation that are false."""
    sizes = [system.sizes[domain] for domain in relation.domains]
    keys = np.array([random.integers(size, size=count) for size in sizes], np.int32)
    if relation.listed is not None:
        keys[relation.listed] = random.choice(np.unique(relation.keys[relation.listed]), count)
    if relation.symmetric:
        keys.sort(axis=0)
    links = np.ravel_multi_index(tuple(relation.keys), sizes)
    false = ~np.isin(np.ravel_multi_index(tuple(keys), sizes), links)
    return keys[:, false & (relation.diagonal or keys[0] != keys[-1])]
