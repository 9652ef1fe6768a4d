"""Obeying a rule leaves each column's shares as they are, though the model knows nothing of it."""

import numpy as np
import pytest
from planted_rules import breaking, fitted, listed, with_gaps
from support import rows

from hirmdb.rules import balance

SHARES = np.array([0.35, 0.25, 0.15, 0.1, 0.15])


def apart(names):
    return f"WITH (chains = 2, sweeps = 4, threads = 1, independent = [{list(names)}])"


def flags():
    """Dummies for a regression, which leave out the last level."""
    rng = np.random.default_rng(0)
    whole = np.eye(5)[rng.choice(5, 1500, p=SHARES)]
    columns = {f"f{i}": whole[:, i] for i in range(4)}
    return fitted(with_gaps(rng, columns, 0.3), options=apart(columns)), whole[:, :4].mean(axis=0)


@pytest.mark.parametrize("table", ["IMPUTE(t, draws := 4)", "SIMULATE(t, 6000)"])
def test_flags_that_exclude_each_other_keep_their_shares(table):
    db, shares = flags()
    with db:
        [rule] = listed(db)
        assert not breaking(db, rule, table)
        [drawn] = rows(db, f"SELECT avg(COLUMNS('^f')) FROM {table}")
        assert drawn == pytest.approx(shares, abs=0.025)


def test_without_the_weights_they_would_not(monkeypatch):
    monkeypatch.setattr(balance, "measure", lambda *_: [])
    db, shares = flags()
    with db:
        [drawn] = rows(db, "SELECT avg(COLUMNS('^f')) FROM SIMULATE(t, 6000)")
        assert sum(drawn) < shares.sum() - 0.2


def test_a_part_and_its_whole_keep_their_means():
    rng = np.random.default_rng(0)
    tries = rng.integers(0, 30, 1500)
    columns = {"tries": tries, "hits": rng.binomial(tries, 0.5)}
    with fitted(with_gaps(rng, columns, 0.2), options=apart(columns)) as db:
        assert listed(db) == ["hits <= tries"]
        [drawn] = rows(db, "SELECT avg(tries), avg(hits) FROM SIMULATE(t, 6000)")
        assert drawn == pytest.approx([tries.mean(), columns["hits"].mean()], rel=0.05)
