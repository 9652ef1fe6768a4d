"""The recipe of docs/architecture.md, followed for a likelihood that hirmdb does not have."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support import rows, scalar

import hirmdb
from hirmdb._ext.blocks import Blocks
from hirmdb.core.kind import KINDS, Kind
from hirmdb.core.likelihoods.base import Likelihood
from hirmdb.core.likelihoods.count import poisson
from hirmdb.core.likelihoods.count.blocks import GammaPoisson
from hirmdb.core.likelihoods.count.outcome import Counts


class Tens(GammaPoisson):
    def __init__(self, grid):
        super().__init__(grid)
        self.sums /= 10

    def parameters(self, blocks, without):
        return super().parameters(blocks, without / 10)


class InTens(Counts):
    def possible(self, values):
        return super().possible(values / 10)

    def log_likelihood(self, blocks, at, values, without):
        return super().log_likelihood(blocks, at, values / 10, without)

    def point(self, totals):
        mean, variance = super().point(totals)
        return 10 * mean, variance

    def cdf(self, parts, values, strict):
        return super().cdf(parts, values / 10, strict)

    def quantile(self, parts, shares):
        return 10 * super().quantile(parts, shares)


class Decade(Likelihood):
    """Ten times a Poisson count."""

    blocks, outcome = Tens, InTens

    def rejects(self, values):
        return (values < 0) | (values % 10 != 0)

    def recipe(self, relation, sizes):
        return poisson(replace(relation, values=relation.values / 10), sizes, Blocks)


@pytest.fixture
def registered():
    Decade.register("DECADE")
    yield
    KINDS.pop("DECADE", None)


def test_it_is_fitted_stored_loaded_and_predicts(registered, tmp_path):
    with hirmdb.connect(tmp_path / "a.duckdb") as db:
        db.execute("""
            CREATE TABLE t AS SELECT i AS id, i % 2 = 0 AS big,
                CASE WHEN i > 9 THEN 10 * (i % 3 + 20 * big::INT) END AS n FROM range(90) t(i);
            CREATE MODEL m FROM t TYPES (n DECADE) WITH (chains = 2, sweeps = 20);
            FIT MODEL m WITH (sweeps = 4)""")
        with pytest.raises(hirmdb.Error, match="value true, which is no decade"):
            db.execute("CREATE MODEL no FROM t KEY (id) TYPES (big DECADE)")
    with hirmdb.connect(tmp_path / "a.duckdb") as db:
        means = rows(db, "SELECT PREDICT(n) FROM t WHERE id < 2 ORDER BY id")
        np.testing.assert_allclose(means, [[210], [10]], atol=12)
        assert scalar(db, "SELECT PREDICT(big, given := {n: 200}) FROM (SELECT 99 id)")
        assert scalar(db, "SELECT PROBABILITY(n = 205) FROM t WHERE id = 0") == 0
        assert scalar(db, "SELECT bool_and(n % 10 = 0) FROM IMPUTE(t, draws := 3)")


def test_a_kind_is_itself_after_a_journey_to_a_worker():
    assert all(pickle.loads(pickle.dumps(kind)) is kind is Kind(str(kind)) for kind in Kind)
