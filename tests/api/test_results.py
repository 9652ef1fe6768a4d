"""Results, cursors and Python's variables behave as in DuckDB and the DB-API."""

import duckdb
import pandas as pd
import pytest
from support import QUICK, create_pets, rows

import hirmdb
from hirmdb.engine.vocabulary import may_be_ours


@pytest.fixture(scope="module")
def pets():
    with hirmdb.connect() as db:
        create_pets(db)
        yield db.execute(f"CREATE MODEL m FROM pets {QUICK}")


def test_a_fetch_loop_goes_on_past_other_work(pets):
    pets.execute("FROM range(4) t(i)")
    seen = []
    while row := pets.fetchone():
        seen += [*row, *pets.sql("SELECT count(PREDICT(mass)) FROM pets").fetchall()[0]]
    assert seen == [0, 40, 1, 40, 2, 40, 3, 40]
    assert pets.description[0][0] == "i"


def test_rows_that_were_not_kept_are_an_error(pets):
    pets.execute("FROM range(1_000_000)").model("m")
    assert pets.fetchmany(2) == [(0,), (1,)]
    with pytest.raises(hirmdb.Error, match="Fetch them all first"):
        pets.fetchall()
    with pytest.raises(hirmdb.Error, match="right after execute"):
        pets.df()


def test_an_error_in_the_rest_of_a_result_goes_to_its_reader(db):
    query = "SELECT if(i < 60_000, i, error('late')) FROM range(70_000) t(i)"
    db.execute("SET threads = 1; SET streaming_buffer_size = '1kB'")
    cursor = db.cursor().execute(query)
    assert rows(db, "SELECT 1") == [(1,)]
    with pytest.raises(duckdb.InvalidInputException, match="late"):
        cursor.fetchall()


def test_a_cursor_and_its_connection_keep_their_own_rows(pets):
    pets.execute("SELECT 1")
    cursor = pets.cursor().execute("SELECT 2")
    assert (pets.fetchall(), cursor.fetchall()) == ([(1,)], [(2,)])


@pytest.mark.parametrize("statement", ["FIT MODEL m WITH (sweeps = 2)", "SHOW MODELS"])
def test_our_statements_leave_no_result_in_the_way(pets, statement):
    relation = pets.sql("SELECT PREDICT(mass) FROM pets")
    pets.execute(statement)
    assert len(relation.fetchall()) == 40
    assert duckdb.__version__ < "2" or pets.fetchone()[0] == "m"


def test_what_is_closed_refuses_work():
    with duckdb.connect() as raw:
        db = hirmdb.connect(raw)
        closed, orphan = db.cursor().execute("SELECT 1"), db.cursor()
        with pytest.raises(hirmdb.Error, match="execute"):
            orphan.fetchone()
        for _ in range(2):
            closed.close()
        for work in (closed.fetchall, closed.df, lambda: closed.execute("SELECT 1")):
            with pytest.raises(duckdb.ConnectionException, match="cursor is closed"):
                work()
        db.close()
        for work in (db.cursor, db.commit, db.fetchone, lambda: orphan.execute("SELECT 1")):
            with pytest.raises(hirmdb.Error, match="connection is closed"):
                work()


@pytest.mark.skipif(duckdb.__version__ < "2", reason="DuckDB counts rows since version 2")
def test_executemany_counts_all_its_rows_and_repeats_only_the_last_statement(pets):
    script = "CREATE TEMP TABLE o (p DOUBLE); INSERT INTO o VALUES (PREDICT(mass(?)))"
    cursor = pets.cursor().executemany(script, iter([(1,), (2,), (3,)]))
    assert rows(pets, "SELECT count(p) FROM o") == [(3,)]
    assert cursor.rowcount == 3
    assert pets.execute("DELETE FROM o WHERE p = PREDICT(mass(1))").rowcount == 1
    assert cursor.executemany("INSERT INTO o VALUES (PREDICT(mass(?)))", []).rowcount == 0


def test_a_relation_in_a_variable_is_a_table(pets):
    few = pets.sql("FROM pets LIMIT 3")
    filled = pets.sql("FROM IMPUTE(few)")
    assert pets.execute("SELECT count(PREDICT(mass)) FROM filled").fetchall() == [(3,)]
    assert len(filled.fetchall()) == len(few.fetchall())
    assert pets.execute(f"CREATE MODEL other FROM few {QUICK}").fetchone()[0] == "other"
    pets.execute("DROP MODEL other")


def test_a_variable_that_is_not_used_as_a_table_is_left_alone(pets):
    mass = other = sweeps = pd.DataFrame()  # noqa: F841
    assert pets.execute("SELECT count(PREDICT(mass)) FROM pets").fetchall() == [(40,)]
    pets.execute(f"CREATE MODEL other FROM pets IGNORE (mass) {QUICK}; DROP MODEL other")


@pytest.mark.parametrize(
    "sql",
    [
        "INSERT INTO a VALUES ('probability (approx)'), (e'\\' predict('), ($x$ show models $x$)",
        'SELECT "predict(x)" /* IMPUTE(t) */ -- DROP MODEL m',
        "INSERT INTO clusters (a) SELECT jaro_similarity(a, b), s.predict(c) FROM t",
    ],
)
def test_sql_that_only_mentions_our_words_is_not_read(sql):
    assert not may_be_ours(sql)
    assert may_be_ours(f"{sql}\n, /* /* ' */ */ PREDICT(x), ''")
