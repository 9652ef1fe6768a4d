"""A repeated statement is translated no more, and yet never gives a stale answer."""

import gc
import weakref

import duckdb
import pandas as pd
import pytest
from support import QUICK, create_pets, rows, scalar

import hirmdb
from hirmdb.api import recall
from hirmdb.engine.rewriter import Rewriter

QUERY = "SELECT PREDICT(mass) FROM asked WHERE n = ?"


@pytest.fixture(params=["own", "borrowed"])
def pets(request, monkeypatch):
    monkeypatch.setattr(recall, "_SECONDS", 1e9)
    borrowed = request.param == "borrowed"
    with duckdb.connect() as raw, hirmdb.connect(raw if borrowed else ":memory:") as db:
        create_pets(db)
        db.execute("CREATE TABLE asked AS SELECT 1 AS n, 'dog' AS kind")
        yield db.execute(f"CREATE MODEL m FROM pets {QUICK}")


def settled(db, sql, parameters=None):
    return [scalar(db, sql, parameters) for _ in range(4)][-1]


@pytest.mark.skipif(duckdb.__version__ < "2", reason="DuckDB 1 numbers its queries otherwise")
def test_a_repeated_statement_is_not_translated_again(pets, monkeypatch):
    query = "SELECT PREDICT(mass(?), model := ?), SIMILARITY(?, 2) FROM asked"
    expected = [rows(pets, f"{query} -- {n}", [n, "m", n]) for n in range(3)]
    for _ in range(2):
        rows(pets, query, [9, "m", 9])
    monkeypatch.delattr(Rewriter, "rewrite")
    assert [rows(pets, query, [n, "m", n]) for n in range(3)] == expected


def test_a_change_made_past_hirmdb_is_seen_at_once(pets):
    other = pets._duckdb.cursor()
    assert settled(pets, QUERY, [1]) < 20
    other.execute("ALTER TABLE asked RENAME kind TO species")
    assert settled(pets, QUERY, [1]) > 20
    other.execute("DELETE FROM hirm_posterior._models")
    with pytest.raises(hirmdb.Error, match="needs a model"):
        pets.execute(QUERY, [1])


def test_a_new_fit_a_rollback_and_a_macro_are_seen_at_once(pets):
    other = pets.duplicate()
    other.execute("UPDATE pets SET mass = mass + 1000; BEGIN; FIT MODEL m WITH (sweeps = 2)")
    pets.begin()
    assert settled(pets, QUERY, [1]) < 100
    (pets if pets._session._owned else pets._duckdb).rollback()
    assert settled(pets, QUERY, [1]) < 100
    other._duckdb.commit()
    assert scalar(pets, QUERY, [1]) > 900
    assert settled(pets, "SELECT similarity(1, 1)") == 1
    other.execute("CREATE MACRO similarity(a, b) AS a + b")
    assert scalar(pets, "SELECT similarity(1, 1)") == 2


def test_what_a_translation_took_from_parameters_and_frames_is_checked(pets):
    given = "SELECT PREDICT(mass, given := ?)"
    assert settled(pets, given, [{"tagged": True}]) < 20 < scalar(pets, given, [{"species": "dog"}])
    assert settled(pets, "SELECT count(*) FROM SIMULATE(pets, ?)", [2]) == 2
    assert scalar(pets, "SELECT count(*) FROM SIMULATE(pets, ?)", [3]) == 3
    for column in ["tagged"] * 4 + ["species"]:
        frame = pd.DataFrame({column: ["dog" if column == "species" else True]})  # noqa: F841
        (found,) = pets.execute("SELECT PREDICT(mass) FROM frame").fetchone()
        assert (found > 20) == (column == "species")


def test_each_repetition_has_its_effects_and_warnings_once(pets):
    pets.execute("CREATE SEQUENCE s")
    query = "SELECT PREDICT(mass) FROM (SELECT 'eel' AS species, nextval('s') AS n) WHERE n > 0"
    with pytest.warns(hirmdb.DataWarning, match="eel") as warned:
        settled(pets, query)
    assert (len(warned), scalar(pets, "SELECT currval('s')")) == (4, 4)


def test_nothing_holds_the_callers_frames(pets):
    def ask():
        frame = pd.DataFrame({"species": ["dog"]})
        for _ in range(3):
            pets.execute("SELECT PREDICT(mass(1))").fetchall()
        return weakref.ref(frame)

    frame = ask()
    gc.collect()
    assert frame() is None
