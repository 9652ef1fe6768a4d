"""Which effects a fit considers at all: for each relation, a shortlist of predictors.

They are picked greedily, each by its Bayes factor given those before it, with no clusters. That is
generous, and the sampler then switches each on or off.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hirmdb.core.effects.predictors import Predictor, Predictors
from hirmdb.core.sampler.screening.candidates import Candidates
from hirmdb.core.sampler.screening.trials import LevelTrial, NumberTrial, Trial
from hirmdb.core.system import Floats, System

_MOST_CELLS = 40_000  # of a relation, that are looked at
_MOST_CHOSEN = 16
_MOST_NESTED = 6  # features of one parent that go before the parent's own effect
_ROUNDS = 3
_LEAST_ODDS = -2.0  # the log of the posterior odds that make the list
_MOST_REGRESSORS = 256


class Choice(NamedTuple):
    predictor: Predictor
    strength: float
    log_prior: float  # of its odds of being on
    log_posterior: float


Shortlist = dict[int, list[Choice]]  # by relation


def screen(system: System, predictors: Predictors, apart: Callable[[int, int], bool]) -> Shortlist:
    """`apart` says whether two relations must be independent."""
    shortlist: Shortlist = {}
    for domain in range(len(system.sizes)):
        candidates = Candidates(system, predictors, domain, apart)
        offered = {t: found for t in candidates.targets if (found := candidates.of(t))}
        partial = _partial_scores(system, candidates.targets) if offered else {}
        for target, found in offered.items():
            chosen = _choose(_trial(system, target), found, candidates)
            if target in partial:
                # A shift that is slight beside a number's spread may be plain given its fellows.
                in_row = [each for each in found if not each.driver.everywhere]
                again = _choose(_trial(system, target, partial[target]), in_row, candidates)
                for number, choice in again.items():
                    chosen[number] = max(chosen.get(number, choice), choice, key=lambda c: c[3])
            if chosen:
                shortlist[target] = _by_driver(list(chosen.values()))
    return shortlist


def _trial(system: System, target: int, scores: Floats | None = None) -> Trial:
    relation = system.relations[target]
    cells = np.arange(relation.cells)
    if relation.cells > _MOST_CELLS:
        cells = np.sort(np.random.default_rng(0).choice(cells, _MOST_CELLS, replace=False))
    entities, values = relation.keys[0][cells], relation.values[cells]
    if relation.kind.has_levels:
        return LevelTrial(entities, values.astype(np.intp), relation.shares)
    if relation.scale is None:
        return NumberTrial(entities, np.log1p(values), counted=True)
    return NumberTrial(
        entities, relation.scale.forward(values) if scores is None else scores[cells]
    )


def _choose(trial: Trial, offered: list[Predictor], candidates: Candidates) -> dict[int, Choice]:
    chosen: dict[int, Choice] = {}

    def weigh(predictor: Predictor) -> Choice:
        log_factor, strength = trial.weigh(predictor)
        prior = candidates.log_prior(predictor)
        return Choice(predictor, strength, prior, prior + log_factor)

    def best_form(predictor: Predictor) -> Choice | None:
        forms = [f for f in candidates.forms(predictor, trial.slopes) if f.number not in chosen]
        return max(map(weigh, forms), key=lambda c: c.log_posterior, default=None)

    def take(choice: Choice) -> None:
        chosen[choice.predictor.number] = choice
        trial.take(choice.predictor, choice.strength)

    def greedy(pool: list[Predictor], most: int, rough: dict[int, float]) -> None:
        """Only the leader is weighed anew, as the others are unlikely to have gained."""
        queue = [(-rough[each.number], each.number, each) for each in pool]
        heapq.heapify(queue)
        while queue and len(chosen) < most and -queue[0][0] > _LEAST_ODDS - 4:
            _, number, predictor = heapq.heappop(queue)
            if (choice := best_form(predictor)) is None or choice.log_posterior < _LEAST_ODDS:
                continue
            rough[number] = choice.log_posterior
            if queue and choice.log_posterior < -0.9 * queue[0][0] - 1:
                heapq.heappush(queue, (-choice.log_posterior, number, predictor))
                continue
            if predictor.feature is None:
                # A parent's own effect would leave nothing for its columns to explain.
                nested = [p for p in pool if p.driver is predictor.driver and p is not predictor]
                greedy(nested, min(len(chosen) + _MOST_NESTED, most - 1), rough)
            else:
                heapq.heappush(queue, (-choice.log_posterior / 2, number, predictor))
            take(choice)

    for _ in range(_ROUNDS):
        before = len(chosen)
        pool = [each for each in offered if each.feature or each.number not in chosen]
        usual = [candidates.forms(each, trial.slopes)[0] for each in pool]
        rough = {p.number: weigh(form).log_posterior for p, form in zip(pool, usual, strict=True)}
        greedy(pool, _MOST_CHOSEN, rough)
        if len(chosen) in (before, _MOST_CHOSEN):
            break
    return chosen


def _by_driver(choices: list[Choice]) -> list[Choice]:
    """Each driver's together, with its own units last, and otherwise as they were chosen."""
    drivers = [choice.predictor.driver.relation for choice in choices]
    return sorted(
        choices,
        key=lambda c: (drivers.index(c.predictor.driver.relation), c.predictor.feature is None),
    )


def _partial_scores(system: System, targets: list[int]) -> dict[int, Floats]:
    """By relation, (cell): what a regression on the row's other numbers leaves of each score."""
    numbers = [r for r in targets if system.relations[r].scale is not None]
    if not 1 < len(numbers) <= _MOST_REGRESSORS:
        return {}
    entities = system.sizes[system.relations[numbers[0]].domains[0]]
    table = np.zeros((len(numbers), entities), np.float32)
    for row, relation in zip(table, (system.relations[r] for r in numbers), strict=True):
        assert relation.scale is not None
        scores = relation.scale.forward(relation.values)
        row[relation.keys[0]] = scores - scores.mean()
    products = (table @ table.T).astype(np.float64) + len(numbers) * np.eye(len(numbers))
    partial = {}
    for at, number in enumerate(numbers):
        own = system.relations[number].keys[0]
        rows = table[:, own[:: math.ceil(len(own) / _MOST_CELLS)]] if len(numbers) <= 32 else None
        # With few numbers, each is regressed on just the rows that have it.
        moments = products if rows is None else rows @ rows.T + len(numbers) * np.eye(len(numbers))
        weights = np.linalg.solve(moments, np.eye(len(numbers))[at])
        partial[number] = ((weights / weights[at]).astype(np.float32) @ table)[own].astype(float)
    return partial
