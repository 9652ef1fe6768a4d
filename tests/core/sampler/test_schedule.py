"""How much work a fit gets."""

import numpy as np
import pytest
from posterior_systems import column

from hirmdb.core.sampler import Settings, schedule
from hirmdb.core.system import Kind, System


def chains(rows, gaps):
    shops = np.where(np.arange(rows) < gaps, np.nan, np.arange(rows) % 8)
    key = column(Kind.REFERENCE, shops, target=1, levels=8)
    system = System((rows, 8), (key, column(Kind.REAL, np.sin(np.arange(rows)))))
    return schedule.plan(system, Settings()).chains


def test_a_key_with_many_gaps_gets_more_chains():
    assert chains(1000, 200) >= 2 * chains(1000, 0)


@pytest.mark.parametrize(("rows", "gaps"), [(40, 20), (1000, 50)])
def test_a_few_gaps_in_a_key_cost_nothing(rows, gaps):
    assert chains(rows, gaps) == chains(rows, 0)
