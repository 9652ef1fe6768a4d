"""A model is there wholly or not at all, for its own connection and for others."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import QUICK, create_pets, posterior, rows, scalar

import hirmdb
from hirmdb.core import sampler
from hirmdb.store import arrays

SMALLER = f"CREATE OR REPLACE MODEL m FROM pets IGNORE (mass) {QUICK}"
LARGER = f"CREATE OR REPLACE MODEL m FROM pets {QUICK}"


@pytest.fixture(autouse=True)
def pets(db):
    create_pets(db)


def relations(db):
    return len(db.model("m")._stored().system.relations)


def test_rollback_undoes_the_first_model_and_its_schema(db):
    db.execute(f"BEGIN; {LARGER}; ROLLBACK")
    assert rows(db, "SELECT table_name FROM information_schema.tables") == [("pets",)]


@pytest.mark.parametrize("statement", [SMALLER, "FIT MODEL m WITH (seed = 2)", "DROP MODEL m"])
def test_rollback_undoes_a_statement_that_nobody_else_saw(db, statement):
    before, other = posterior(db.execute(LARGER)), db.duplicate()
    db.execute(f"BEGIN; {statement}")
    assert posterior(other) == before != posterior(db)
    db.rollback()
    assert (posterior(db), relations(db)) == (before, 3)


@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_write_that_is_cut_short_cannot_be_committed(db, monkeypatch, in_transaction):
    def interrupted(*_):
        raise KeyboardInterrupt

    before = posterior(db.execute(LARGER))
    monkeypatch.setattr(arrays, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        db.execute("BEGIN;" * in_transaction + SMALLER)
    db.execute("COMMIT" if in_transaction else "SELECT 1")
    assert posterior(db) == before
    assert rows(db, "SHOW TABLES") == [("pets",)]


def test_another_connections_change_is_seen_at_once(db):
    other = db.duplicate()
    assert relations(db.execute(LARGER)) == 3
    other.execute(SMALLER)
    assert relations(db) == 2
    other.execute("DROP MODEL m")
    with pytest.raises(hirmdb.Error, match="no model named"):
        relations(db)


def test_a_refit_does_not_bring_back_a_model_that_was_dropped_meanwhile(db, monkeypatch):
    db.execute(LARGER)
    fit = sampler.fit

    def slow(*arguments, **keywords):
        db.duplicate().execute("DROP MODEL m")
        return fit(*arguments, **keywords)

    monkeypatch.setattr(sampler, "fit", slow)
    with pytest.raises(hirmdb.Error, match="Another connection dropped"):
        db.execute("FIT MODEL m WITH (sweeps = 2)")
    assert rows(db, "SHOW MODELS") == []


def test_threads_that_write_at_once_all_succeed(db, monkeypatch):
    together, fit = threading.Barrier(3, timeout=60), sampler.fit

    def in_step(*arguments, **keywords):
        result = fit(*arguments, **keywords)
        together.wait()
        return result

    monkeypatch.setattr(sampler, "fit", in_step)
    statements = [LARGER, SMALLER, f"CREATE MODEL n FROM pets {QUICK}"]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda statement: db.duplicate().execute(statement), statements))
    assert rows(db, "SELECT model FROM (SHOW MODELS)") == [("m",), ("n",)]
    assert relations(db) in (2, 3)


def test_a_reader_never_sees_half_a_model(db):
    writer, reader = db.execute(LARGER).duplicate(), db.duplicate()
    whole = "SELECT count(*) / (SELECT count(*) FROM hirm_posterior.samples) "
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(writer.execute, ";".join([SMALLER, LARGER] * 2))
        while not writing.done():
            assert relations(reader) in (2, 3)
            assert scalar(reader, whole + "FROM hirm_posterior.relation_clusters") in (2, 3)
        writing.result()
