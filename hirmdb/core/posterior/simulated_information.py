"""Mutual information between two cells of one new entity, where effects have a part in it."""

from functools import partial

import numpy as np
import scipy

from hirmdb.core.posterior.batch import NEW
from hirmdb.core.posterior.chance import Seeds
from hirmdb.core.posterior.ensemble import Ensemble
from hirmdb.core.posterior.entities import Entities
from hirmdb.core.posterior.question import COARSE, Plan, Wanted
from hirmdb.core.predictive import Levels
from hirmdb.core.system import Floats

_MOST_SAMPLES = 16
_DRAWS = 1 << 12  # over all samples
_MOST_ENUMERATED = 1 << 9  # pairs of levels


def has_effects(ensemble: Ensemble, first: int, second: int) -> bool:
    """Whether these are two cells of one row, in a table where some relation has effects."""
    cells = ensemble.cells
    domains = cells[first].domains
    return (
        first != second
        and len(domains) == 1
        and domains == cells[second].domains
        and any(cells[target].domains == domains for own in ensemble.edges for target in own)
    )


def mutual_information(ensemble: Ensemble, first: int, second: int) -> float:
    """The mean over the samples. Only a key can tell of a cell in another subsystem."""
    keyed = not ensemble.given_drivers.isdisjoint((first, second))
    together = [
        index
        for index, sample in enumerate(ensemble.samples)
        if keyed or sample.subsystems[first] == sample.subsystems[second]
    ]
    chosen = together[:: max(-(-len(together) // _MOST_SAMPLES), 1)]
    each = [_in_sample(ensemble, s, (first, second), _DRAWS // len(chosen)) for s in chosen]
    return max(sum(each), 0.0) / max(len(each), 1) * len(together) / len(ensemble.samples)


def _in_sample(ensemble: Ensemble, sample: int, pair: tuple[int, int], draws: int) -> float:
    logs = partial(_log_evidence, ensemble, sample, pair)
    counts = [o.count for r in pair if isinstance(o := ensemble.outcomes[r], Levels)]
    if len(counts) == 2 and counts[0] * counts[1] <= _MOST_ENUMERATED:
        every = np.indices(counts, np.float64).reshape(2, -1)
        joint = scipy.special.softmax(logs(dict(zip(pair, every, strict=True)))).reshape(counts)
        apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
        return float(scipy.special.rel_entr(joint, apart).sum())
    drawn = _draw(ensemble, sample, pair, draws)
    return float((logs(drawn) - sum(logs({r: drawn[r]}) for r in pair)).mean())


def _blank(ensemble: Ensemble, relation: int, rows: int, given: dict[int, Floats]) -> Entities:
    (domain,) = ensemble.cells[relation].domains
    return Entities(ensemble, domain, np.full(rows, NEW, np.int32), given, anew=True)


def _log_evidence(
    ensemble: Ensemble, sample: int, pair: tuple[int, int], given: dict[int, Floats]
) -> Floats:
    rows = len(next(iter(given.values())))
    question, logs = _blank(ensemble, pair[0], rows, given), np.zeros(rows)
    for subsystem in set(ensemble.samples[sample].subsystems[list(pair)].tolist()):
        logs[question.moved] += question.log_ratios([sample], subsystem)[0]
    return logs


def _draw(ensemble: Ensemble, sample: int, pair: tuple[int, int], rows: int) -> dict[int, Floats]:
    question, subsystems = _blank(ensemble, pair[0], rows, {}), ensemble.samples[sample].subsystems

    def draw(wanted: Wanted, seeds: Seeds) -> dict[int, Floats]:
        drawn = {}
        for subsystem in set(subsystems[list(wanted)].tolist()):
            inside = {r: mask for r, mask in wanted.items() if subsystems[r] == subsystem}
            plan = Plan(question, subsystem, inside)
            for relation, part in plan.parts(sample, np.ones(rows), COARSE, seeds):
                drawn[relation] = question.draw_values(relation, part, seeds)
        return drawn

    seeds = np.arange(sample * rows, (sample + 1) * rows, dtype=np.uint64)
    return question.keys_first(dict.fromkeys(pair, np.ones(rows, np.bool_)), seeds, draw)
