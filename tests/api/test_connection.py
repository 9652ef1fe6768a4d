import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import QUICK, create_pets, rows, scalar

import hirmdb
from hirmdb.base.quoting import literal

DECOYS = ["; CREATE MODEL m FROM t;", "show models", "(DESCRIBE MODEL m)", "PREDICT(x)", "\n", "é"]


@given(st.lists(st.sampled_from(DECOYS) | st.text(st.characters(codec="utf-8", min_codepoint=1))))
def test_plain_sql_reaches_duckdb_byte_for_byte(db, pieces):
    sql = f"/* DROP MODEL m */ select  current_query() /* a */, {literal(''.join(pieces))} model"
    assert rows(db, sql) == db._duckdb.execute(sql).fetchall()


def test_duckdbs_errors_pass_through(db):
    with pytest.raises(duckdb.CatalogException, match="query does not exist"):
        db.execute("FROM query")
    with pytest.raises(duckdb.ParserException):
        db.execute("SELECT 'show models")


def test_a_table_may_be_named_model(db):
    assert rows(db, "CREATE TABLE model (fit INT); DESCRIBE model")[0][0] == "fit"


def test_statements_run_in_order_and_the_last_gets_the_parameters(db):
    create_pets(db)
    script = f"""CREATE MODEL m FROM pets {QUICK}; SELECT 1; -- nothing; here
        CREATE TABLE names AS SELECT model FROM (SHOW MODELS); SELECT model || ? AS x FROM names;"""
    assert db.execute(script, ["!"]).fetchone() == ("m!",)
    assert db.description[0][0] == "x"


def test_a_script_stops_at_its_first_error(db):
    with pytest.raises(duckdb.InvalidInputException, match="late"):
        db.execute(
            "SHOW MODELS; SELECT if(i < 900_000, i, error('late')) FROM range(1_000_000) t(i);"
            "CREATE TABLE t (a INT)"
        )
    assert rows(db, "SHOW TABLES") == []


def test_executemany_runs_plain_statements_and_ours(db):
    create_pets(db)
    db.executemany("INSERT INTO pets (id) VALUES (?)", [[100], [101]])
    assert scalar(db, "SELECT count(*) FROM pets") == 42
    create = "CREATE OR REPLACE MODEL m FROM pets WITH (sweeps = 4, chains = ?)"
    db.executemany(create, [[1], [3]])
    assert scalar(db, "SELECT count(DISTINCT chain) FROM hirm_posterior.samples") == 3


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_are_tables_by_registration_or_by_variable(db, kind):
    frame = kind({"size": [1.5, 2.5, 9.0], "heavy": [False, False, True]})
    assert db.register("known", frame) is db
    assert db.sql("FROM frame").fetchall() == rows(db, "FROM known")
    db.execute(f"CREATE MODEL a FROM known {QUICK}; CREATE MODEL b FROM frame {QUICK}")
    frame = kind({"size": [1.5, 2.5], "heavy": [False, True]})
    db.execute("FIT MODEL b WITH (sweeps = 2)")
    assert rows(db, "SELECT cells FROM (SHOW MODELS)") == [(6,), (4,)]
    assert rows(db, "SHOW TABLES") == [("known",)]


def test_a_table_comes_before_a_variable(db):
    create_pets(db)
    pets = pd.DataFrame({"a": [True]})
    assert db.execute(f"CREATE MODEL m FROM pets {QUICK}").fetchone()[1] == 3 != pets.shape[1]


def test_a_half_read_result_blocks_nothing(db):
    assert db.execute("FROM range(100_000)").fetchone() == (0,)
    assert db.sql("SELECT $a", params={"a": 1}).fetchall() == [(1,)]
    assert db.execute("SELECT 2 AS b").df().b.tolist() == [2]
    assert db.execute("SELECT 3").fetchone() == (3,)
    assert db.begin().execute("CREATE TABLE t (a INT)").rollback().sql("SHOW TABLES").shape[0] == 0


def test_a_half_read_result_costs_no_transaction(db):
    db.execute("CREATE SEQUENCE ids; BEGIN; SELECT nextval('ids') FROM range(9999)").fetchone()
    assert db.sql("SHOW MODELS").fetchall() == []
    with pytest.raises(duckdb.InvalidInputException):
        db.execute("SELECT error('no')").fetchall()
    assert db.rollback().sql("SELECT 1").fetchall() == [(1,)]


def test_cursors_share_the_session_and_keep_their_own_results(db):
    db.execute("CREATE TEMP TABLE t AS FROM range(5)")
    first, second = db.cursor(), db.cursor()
    assert first.execute("FROM t").fetchmany(2) == [(0,), (1,)]
    assert second.execute("SHOW MODELS").fetchone() is None
    assert (first.description[0][0], second.description[0][0]) == ("range", "model")
    assert list(first) == [(2,), (3,), (4,)]
    first.close()
    assert len(second.execute("FROM t").df()) == 5


def test_a_long_result_is_never_cut_short_in_silence(db):
    cursor = db.cursor().execute("FROM range(1_000_000_000_000)")
    db.execute("SELECT 1")
    assert cursor.fetchone() == (0,)
    with pytest.raises(hirmdb.Error, match="Fetch them all first"):
        cursor.fetchall()


def test_a_cursor_on_another_thread_has_its_own_connection(db):
    db.execute("CREATE TABLE t (a INT); BEGIN; INSERT INTO t VALUES (1)")
    with db.cursor() as cursor, ThreadPoolExecutor(1) as pool:
        assert pool.submit(rows, cursor, "FROM t").result() == []


def test_closing_leaves_a_borrowed_connection_open(tmp_path):
    with hirmdb.connect(tmp_path / "a.duckdb") as own:
        own.execute("CREATE TABLE t AS SELECT 1; SHOW MODELS")
    own.close()
    with pytest.raises(duckdb.ConnectionException):
        own.execute("FROM t")
    with duckdb.connect(tmp_path / "a.duckdb") as raw:
        with hirmdb.connect(raw) as borrowed:
            raw.execute("FROM t").fetchone()
            assert borrowed.sql("FROM t").fetchall() == [(1,)]
            assert rows(borrowed, "SHOW MODELS; FROM t") == [(1,)]
        assert rows(raw, "FROM t") == [(1,)]


def test_connect_explains_a_wrong_argument():
    with pytest.raises(hirmdb.Error, match="register"):
        hirmdb.connect(pd.DataFrame())


def test_a_model_object_follows_the_database(db):
    create_pets(db)
    model = db.execute(f"CREATE MODEL m FROM pets {QUICK}").model("memory.M")
    assert "3 relations" in repr(model)
    db.execute(f"CREATE OR REPLACE MODEL m FROM pets IGNORE (mass) {QUICK}")
    assert "2 relations" in repr(model)


def test_every_public_name_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8")
    methods = {*vars(hirmdb.Connection), *vars(hirmdb.Model)} - set(dir(duckdb.DuckDBPyConnection))
    public = {name for name in (*dir(hirmdb), *methods) if not name.startswith("_")}
    assert {"connect", "load", "report"} <= public
    assert [name for name in public if not re.search(rf"[`.]{name}[`(]", manual)] == []
