"""What the move of effects leaves for the other moves is a draw from its conditional.

On tables small enough to enumerate, these variables matter too little for a fault in them to show.
"""

import numpy as np
from posterior_systems import column
from scipy import stats

from hirmdb._ext.partition import Partition
from hirmdb._ext.subsystem import Subsystem
from hirmdb.core.effects.predictors import Predictors
from hirmdb.core.sampler import Settings
from hirmdb.core.sampler.layout import Layout
from hirmdb.core.sampler.screening import Choice
from hirmdb.core.sampler.state import State
from hirmdb.core.system import Kind, System

ROWS = 2000


def one_cluster(columns, edges, factors=None):
    """A state with these edges on, as (driver, target), and its subsystem."""
    system, shortlist = System((ROWS,), tuple(columns)), {}
    for driver, target in edges:
        choice = Choice(Predictors(system)[driver], 1.0, 50.0, 50.0)
        shortlist.setdefault(target, []).append(choice)
    state = State(Layout(system, Settings(), shortlist=shortlist), 0, 0)
    whole = Partition(state.context, 0, np.zeros(ROWS, np.int32), 1.0, factors)
    return state, Subsystem(state.context, state.relations(list(range(len(columns)))), [whole])


def test_a_cells_exponential_variable_has_the_sum_of_its_odds_for_a_rate():
    rng = np.random.default_rng(0)
    first, second = rng.integers(4, size=(2, ROWS))
    logs = 2 * (rng.normal(size=(4, 3))[first] + rng.normal(size=(4, 3))[second])
    levels = np.argmax(logs + rng.gumbel(size=logs.shape), axis=1)
    columns = [column(Kind.CATEGORY, 1.0 * each) for each in (first, second, levels)]
    state, subsystem = one_cluster(columns, [(0, 2), (1, 2)])
    state.layout.swaying.move(state.context, subsystem)
    target = subsystem.relations[2]
    odds = target.sway.tables[0][first] * target.sway.tables[1][second] * columns[2].shares
    scaled = target.exposures * (odds @ target.sway.drawn_rates[0])
    assert stats.kstest(scaled / scaled.mean(), "expon").pvalue > 0.01


def test_factors_follow_a_missing_level_that_changes():
    """The level shifts the numbers along their factor, so either can stand in for the other."""
    rng, gaps = np.random.default_rng(0), np.arange(ROWS) % 2 == 0
    level, factor = rng.integers(2, size=ROWS), rng.normal(size=(ROWS, 1)).astype(np.float32)
    numbers = level + factor.T + rng.normal(0, 0.1, (2, ROWS))
    columns = [column(Kind.CATEGORY, np.where(gaps, np.nan, level))]
    columns += [column(Kind.REAL, each) for each in numbers]
    state, subsystem = one_cluster(columns, [(0, 1), (0, 2)], factor)
    for _ in range(30):
        state.update([subsystem])
    number, factors = subsystem.relations[1], subsystem.partitions[0].factors
    residuals = number.observed - factors @ number.loadings
    assert residuals[gaps].std() < 1.2 * residuals[~gaps].std() < 0.2
