"""Would another run give other answers? One half of the chains is set beside the other half."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from hirmdb.core.insight.stored import (
    Places,
    arguments,
    cells,
    quick_columns,
    spread,
    spread_samples,
)
from hirmdb.core.posterior import Batch, Posterior, Prediction, spare
from hirmdb.core.sampler import diagnostics
from hirmdb.core.sampler.diagnostics import AGREE, DISAGREE, DOUBTFUL, UNKNOWN, Diagnosis
from hirmdb.core.system import Fit, Floats, System

_SAMPLES, _WORK = 8, 20_000_000  # of a half: the most, and about the most cells times samples
_ROWS, _HIDDEN, _COLUMNS = 400, 0.2, 24  # of a table: rows, the share of them hidden, and columns
_LINKS, _LINK_CELLS = 4, 100  # relations of several keys that are tried, and the cells of each
_CONFIDENT = 0.7
_ACCIDENTS = 3  # changed predictions that are overlooked
_MANY, _SOME = 0.05, 0.02  # shares of the confident predictions that change
_APART = 0.3  # the typical difference in DEPENDENCE between two runs, from which it misleads
_MOST_RELATIONS = 300  # whose pairs are compared
_NAMED = 3
_FEWEST_SWEEPS = 4
_CLIMBING, _WANDER = 0.05, 50  # nats per cell, and in all, that the log score may still gain
_LEAST_SWEEPS = 60  # that are advised
# Samples may be spared while that adds less than this to the columns' relative squared errors, in
# all. An error counts as at least that of a level that is all but sure.
_EXCESS, _SURE, _FEWEST_NEEDED = 0.005, 0.01, 4
_FEWEST_ASKED = 200  # cells, to judge that by


class Agreement(NamedTuple):
    predictions: Diagnosis
    changed: float  # the share of the confident predictions on which the halves differ
    unsteady: list[int]  # if too many do, the relations that have most of them
    undecided: list[int]  # if DEPENDENCE would differ much, the relations for which it would most
    sweeps: int  # of a chain
    needed: float = math.inf  # samples, for predictions that are as good as those of all

    def warning(self, names: Sequence[str]) -> str | None:
        """What another run would answer otherwise, and what to do about it."""

        def listed(relations: list[int]) -> str:
            return ", ".join(names[relation] for relation in relations[:_NAMED])

        advice = f"Run FIT MODEL with (sweeps = {max(4 * self.sweeps, _LEAST_SWEEPS)})."
        if self.predictions.verdict == UNKNOWN:
            return f"The chains stopped too soon: more sweeps may well change predictions. {advice}"
        what = [f"predictions of {listed(self.unsteady)}"] * bool(self.unsteady)
        what += [f"the DEPENDENCE of {listed(self.undecided)}"] * bool(self.undecided)
        if not what:
            return None
        return (
            f"The chains disagree: another run would change {', and '.join(what)}. {advice} "
            "If this remains, create the model with more chains."
        )


class _Comparison(NamedTuple):
    """Of one relation's predictions by the two halves."""

    relation: int
    confident: float
    changed: float
    between: float  # the sum of the squared differences
    within: float  # the sum of the predictions' own variances, in the same units
    cells: int


def judge(system: System, fit: Fit, threads: int = 1) -> Agreement:
    sweeps = max(len(trace.log_score) for trace in fit.traces)
    if len(fit.samples) < 2 or _unsettled(system, fit):
        return Agreement(Diagnosis("predictions", None, None, UNKNOWN), 0.0, [], [], sweeps)
    halves = _halves(system, fit)
    with ThreadPoolExecutor(min(threads, len(halves))) as pool:
        found = sorted(_compare(system, halves, pool), key=lambda each: -each.changed)
    _, confident, changed, between, within, asked = np.sum([(0,) * 6, *found], axis=0, dtype=float)
    share = max(changed - _ACCIDENTS, 0) / max(confident, 1)
    verdict = DISAGREE if share > _MANY else DOUBTFUL if share > _SOME else AGREE
    ratio = between / (within or 1)
    row = Diagnosis("predictions", float(np.sqrt(1 + ratio / 2)), 4 / max(ratio, 1e-6), verdict)
    unsteady = [each.relation for each in found if each.changed and verdict == DISAGREE]
    noises = [each.between / (each.within + _SURE * each.cells) for each in found if each.cells]
    noise = float(np.mean(noises)) * len(system.relations) if asked >= _FEWEST_ASKED else math.inf
    needed = noise * len(halves[0].samples) / 2 / _EXCESS
    return Agreement(row, changed / max(confident, 1), unsteady, _undecided(fit), sweeps, needed)


def with_spares(system: System, fit: Fit, agreement: Agreement) -> Fit:
    """A model with cells of several keys has none: those are quick to look up in all samples."""
    needed = max(agreement.needed, _FEWEST_NEEDED)
    if 2 * needed <= len(fit.samples) and all(len(arguments(r)) == 1 for r in system.relations):
        return spare.marked(fit, set(spread(len(fit.samples), math.ceil(needed)).tolist()))
    return fit


def diagnose(fit: Fit, agreement: Agreement) -> list[Diagnosis]:
    """The rows of DIAGNOSE(). That of dependence says `disagree` only if the fit warned."""
    *rows, dependence = diagnostics.diagnose(fit)
    if agreement.undecided or dependence.verdict == DISAGREE:
        dependence = replace(dependence, verdict=DISAGREE if agreement.undecided else DOUBTFUL)
    return [*rows, dependence, agreement.predictions]


def _unsettled(system: System, fit: Fit) -> bool:
    """Chains that start alike agree at first, so they must have run, and have stopped climbing."""
    scores = [trace.log_score[trace.burn_in :] for trace in fit.traces]
    if max(len(trace.log_score) for trace in fit.traces) < _FEWEST_SWEEPS:
        return True
    halves = [np.array_split(each, 2) for each in scores if len(each) > 1]
    climbs = np.array([late.mean() - early.mean() for early, late in halves] or [0.0])
    sure = climbs.mean() - 3 * climbs.std() / np.sqrt(len(climbs)) - _WANDER
    return bool(sure > _CLIMBING * sum(relation.cells for relation in system.relations))


def _halves(system: System, fit: Fit) -> list[Posterior]:
    """Samples are in order of chain, so a single chain is cut into its earlier and later part."""
    size = sum(relation.cells for relation in system.relations)
    most, middle = int(np.clip(_WORK // max(size, 1), 1, _SAMPLES)), len(fit.samples) // 2
    return [
        Posterior(system, spread_samples(half, most))
        for half in (fit.samples[:middle], fit.samples[middle:])
    ]


def _compare(system: System, halves: list[Posterior], pool: Executor) -> Iterator[_Comparison]:
    random = np.random.default_rng(0)
    for domain, size in enumerate(system.sizes):
        columns = quick_columns(system, domain)
        columns = [columns[place] for place in spread(len(columns), _COLUMNS)]
        keys = spread(size, _ROWS).astype(np.int32)[None]
        kept = {r: halves[0].observed(r, keys) for r in columns}
        for values in kept.values():
            values[random.random(len(values)) < _HIDDEN] = np.nan
        one, two = pool.map(methodcaller("fill", columns, Batch((domain,), keys, kept)), halves)
        for r in columns:
            yield _of_relation(system, r, one[r], two[r], np.flatnonzero(np.isnan(kept[r])))
    links = [
        r for r, each in enumerate(system.relations) if len(arguments(each)) > 1 and each.cells
    ]
    for r in (links[place] for place in spread(len(links), _LINKS)):
        keys = cells(system.relations[r])[0]
        batch = Batch(arguments(system.relations[r]), keys[:, spread(keys.shape[1], _LINK_CELLS)])
        first, second = pool.map(methodcaller("predict", r, batch), halves)
        yield _of_relation(system, r, first, second, np.arange(len(batch)))


def _of_relation(
    system: System, number: int, one: Prediction, two: Prediction, asked: Places
) -> _Comparison:
    """A number has changed if it moves by half its column's deviation, and beyond its own."""
    values, sure = np.array([one, two])[:, :, asked].transpose(1, 0, 2)
    if system.relations[number].kind.has_levels:
        changed = values[0] != values[1]
        apart = np.maximum(changed * (sure.sum(axis=0) - 1), np.abs(sure[0] - sure[1]))
        variances = (sure * (1 - sure)).mean(axis=0)
    else:
        apart = (values[0] / 2 - values[1] / 2) / _half_deviation(
            cells(system.relations[number])[1]
        )
        variances = 1 - sure.mean(axis=0)
        changed = apart**2 > np.maximum(variances, 0.25)
    confident = (sure >= _CONFIDENT).mean(axis=0)
    squares = np.minimum(apart**2, 4).sum()
    return _Comparison(
        number, confident.sum(), confident @ changed, squares, variances.sum(), len(asked)
    )


def _half_deviation(values: Floats) -> float:
    some = values[:: len(values) // 10_000 + 1] / 2
    reach = np.abs(some).max() or 1.0  # squares of numbers near 1e300 would overflow
    return float((some / reach).std() * reach) or np.inf


def _undecided(fit: Fit) -> list[int]:
    """By the scatter of the chains' own answers, over the pairs that any of them ties together."""
    chains = np.array([sample.chain for sample in fit.samples])
    relations = spread(len(fit.samples[0].subsystems), _MOST_RELATIONS)
    homes = np.stack([sample.subsystems[relations] for sample in fit.samples])
    if len(np.unique(chains)) < 2:
        return []
    answers = np.array(
        [
            np.mean([home[:, None] == home for home in homes[chains == chain]], axis=0)
            for chain in np.unique(chains)
        ]
    )
    squares = 2 * answers.var(axis=0, ddof=1) / len(answers)  # of two runs' difference
    pairs = (answers.max(axis=0) > 0).sum() - len(relations)
    if squares.sum() <= _APART**2 * pairs:
        return []
    totals = squares.sum(axis=0)
    return [int(relations[p]) for p in np.argsort(-totals, kind="stable") if totals[p] > 0]
