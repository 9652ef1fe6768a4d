"""The weights by which relations with loadings change subsystem are unbiased.

Geweke's test sees a wrong weight only faintly, so here its mean is set beside a quadrature.
"""

import numpy as np
import pytest
import sampler_oracle as oracle
from sampler_systems import REAL, empty_state, hyperparameters, relation, system
from scipy import stats

from hirmdb._ext.entity_gibbs import allocate
from hirmdb._ext.partition import Partition
from hirmdb._ext.subsystem import Subsystem

COLUMN = relation(REAL, (0,), [-1.6, 0.3, 1.9, 0.9])
SYSTEM = system([4], COLUMN)
[HYPER] = hyperparameters(SYSTEM)
FACTORS = np.array([[-1.5], [0.2], [1.4], [0.3]], np.float32)
CLUSTERS, CONCENTRATION = (0, 1, 0, 0), 0.8


def marginal(clusters, spread):
    """The cells' probability, with the one loading integrated out."""
    loadings, step = np.linspace(-5 * spread, 5 * spread, 61, retstep=True)
    fits = [
        oracle.log_likelihood(COLUMN, (4,), HYPER, [clusters], COLUMN.values - each * FACTORS[:, 0])
        for each in loadings
    ]
    return np.exp(fits) @ stats.norm.pdf(loadings, 0, spread) * step


def assert_mean_weight(weigh, expected):
    state = empty_state(SYSTEM, factors=1)
    partition = Partition(state.context, 0, np.array(CLUSTERS), CONCENTRATION, FACTORS)
    (made,) = state.relations([0])
    subsystem = Subsystem(state.context, [state.given(made, list(HYPER))], [partition])
    weights = np.exp([weigh(subsystem) for _ in range(20_000)])
    assert weights.mean() == pytest.approx(expected(state.layout.loading_spread), rel=0.05)


def test_the_weight_in_a_given_subsystem():
    assert_mean_weight(
        lambda subsystem: subsystem.weigh(subsystem.relations, current=False),
        lambda spread: marginal(CLUSTERS, spread),
    )


def test_the_weight_of_a_subsystem_allocated_anew():
    assert_mean_weight(
        lambda subsystem: allocate(subsystem, replay=False),
        lambda spread: sum(
            np.exp(oracle.log_crp(clusters, CONCENTRATION)) * marginal(clusters, spread)
            for clusters in oracle.partitions(4)
        ),
    )
