"""Predictions pass over samples that would add nothing, and nothing else does."""

import numpy as np
import pyarrow as pa
import pytest
from support import rows, scalar

import hirmdb
from hirmdb.core.posterior import planner, spare
from hirmdb.engine.statements import fitting


def table(count):
    rng = np.random.default_rng(0)
    kind = rng.integers(3, size=count)
    x, y = rng.normal([2.0 * kind, 1.0 * (kind == 1)])
    return pa.table({"id": np.arange(count), "k": np.array(list("abc"))[kind], "x": x, "y": y})


def answering(db):
    samples = db.model("m")._stored().fit.samples
    return len(spare.answering(samples)), len(samples)


@pytest.fixture(scope="module")
def long():
    with hirmdb.connect() as db:
        db.register("t", table(3000)).execute("CREATE MODEL m FROM t")
        yield db


def test_a_few_samples_of_a_long_table_answer_as_all_do(long, db, monkeypatch):
    used, stored = answering(long)
    assert used <= stored / 4
    monkeypatch.setattr(fitting, "with_spares", lambda _, fit, __: fit)
    db.register("t", table(3000)).execute("CREATE MODEL m FROM t")
    query = "SELECT PREDICT(x), PROBABILITY(k = 'b') FROM t WHERE id < 300 ORDER BY id"
    gaps = np.array(rows(long, query)) - rows(db, query)
    assert 0 < np.abs(gaps).mean() < 0.015
    for query in ("FROM SIMILARITY(0, context := x) LIMIT 50", "FROM SIMULATE(t, 50)"):
        assert rows(long, query) == rows(db, query)


def test_conditionals_still_agree_with_joints(long):
    new = "(SELECT unnest(['a', 'b', 'c']) AS k, 1.2 AS x) n"
    joints, conditionals = np.array(
        rows(long, f"SELECT exp(-SURPRISE(n)), exp(-SURPRISE(k)) FROM {new}")
    ).T
    assert joints / joints.sum() == pytest.approx(conditionals, abs=1e-5)


@pytest.mark.parametrize(("count", "options"), [(60, ""), (3000, "WITH (samples = 16)")])
def test_none_is_spare_on_few_rows_or_if_their_number_was_asked_for(db, count, options):
    db.register("t", table(count)).execute(f"CREATE MODEL m FROM t {options}")
    used, stored = answering(db)
    assert used == stored


def test_calls_on_the_same_rows_share_their_work(long, monkeypatch):
    worked, totals = [], planner.totals

    def counted(*arguments):
        worked.append(1)
        yield from totals(*arguments)

    monkeypatch.setattr(planner, "totals", counted)
    chances = " + ".join(f"PROBABILITY(k = '{level}')" for level in "abc")
    query = f"SELECT avg({chances}) FROM (SELECT range / 7 AS x FROM range(?))"
    assert scalar(long, query, [20]) == pytest.approx(1)
    assert len(worked) == 1
    assert scalar(long, query, [21]) == pytest.approx(1)
    assert len(worked) == 2
