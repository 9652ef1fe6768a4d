"""Structure that was put into the data is found, wherever the search begins."""

import pytest

from benchmarks import planted


@pytest.mark.parametrize("start", ["together", "apart"])
@pytest.mark.parametrize(("shape", "sweeps"), [("unary", 60), ("binary", 24)])
def test_independent_groups_and_their_clusters_are_found(shape, sweeps, start):
    found = planted.recover(planted.SHAPES[shape](300), start=start, chains=2, sweeps=sweeps)
    assert found.within >= 0.9
    assert found.across <= 0.1
    assert found.noise < 0.9
    assert sum(found.rand) / len(found.rand) > 0.9
